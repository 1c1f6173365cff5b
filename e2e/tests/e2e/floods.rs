//! One client that would take all of a miner: by asking for too much, or by being slow.

use crate::support::*;
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::{Request, StatusCode};
use hyper_util::rt::TokioIo;
use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};
use tacet_core::{Miner, MinerId, PoolId, api};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

/// More than the places in a miner's queue.
const CONNECTIONS: usize = 80;

/// Sends a query again and again, from another address than `tacet`'s. Counts answers and refusals.
async fn flood(miner: Miner, path: String, query: Bytes, counts: Arc<[AtomicUsize; 2]>) {
    let stream = TokioIo::new(dial_as_stranger(&miner).await.unwrap());
    let (mut sender, connection) = hyper::client::conn::http1::handshake(stream).await.unwrap();
    tokio::spawn(connection);
    loop {
        sender.ready().await.unwrap();
        let request = Request::post(&path).header("host", "miner").body(Full::new(query.clone()));
        let reply = sender.send_request(request.unwrap()).await.unwrap();
        let is_refused = reply.status() != StatusCode::OK;
        reply.into_body().collect().await.unwrap();
        counts[usize::from(is_refused)].fetch_add(1, Relaxed);
        if is_refused {
            tokio::time::sleep(Duration::from_millis(200)).await;
        }
    }
}

#[test]
fn under_a_flood_of_queries_another_client_reads_and_no_audit_is_missed() {
    let node = Node::dev();
    let (chain, alice, content) = (Chain::at(&node.url()), node.user("//Alice"), bytes(1, 900_000));
    at_once(["a", "b", "c", "d"], |name| alice.put(name, &content, &["--pool", "0"]));
    let (miner, root) = (
        chain.view(api::miners(MinerId(0))).remove(0),
        chain.view(api::shelves(PoolId(0)))[0].1.root(),
    );

    let (counts, query) =
        (Arc::new([0, 0].map(AtomicUsize::new)), Bytes::from(vec![0; 4 * 12_800]));
    let path = format!("/v1/shelves/{}", hex::encode(root));
    let start = |_| ASYNC.spawn(flood(miner.clone(), path.clone(), query.clone(), counts.clone()));
    let floods = Vec::from_iter((0..CONNECTIONS).map(start));
    wait_until("the miner answers and is busy", || {
        counts.iter().all(|count| count.load(Relaxed) > 0)
    });

    let standing = || chain.view(api::standing(MinerId(0)));
    let passed = standing().passed;
    for name in ["a", "d", "b"] {
        // A refused query would have been sent again.
        assert_eq!(alice.get(name, &content, &["--via", "pir"])["sent_bytes"], 46 + query.len());
    }
    wait_until("it has passed another audit", || standing().passed > passed);
    assert!(floods.iter().all(|flood| !flood.is_finished()));
    floods.iter().for_each(|flood| flood.abort());
    assert_eq!(standing().missed, 0);
}

/// Sends `head`, and then a byte every second, until the miner closes the connection.
async fn trickle(mut stream: impl AsyncRead + AsyncWrite + Unpin, head: &'static str) {
    let (mut next, mut reply) = (head.as_bytes(), [0; 1024]);
    while stream.write_all(next).await.and(stream.flush().await).is_ok() {
        match tokio::time::timeout(Duration::from_secs(1), stream.read(&mut reply)).await {
            Ok(Ok(0) | Err(_)) => return,
            _ => next = if head.is_empty() { b"" } else { b"x" },
        }
    }
}

/// If the miner takes a slow connection, opens another whenever it is cut off, until `is_over`.
async fn dawdle(
    miner: Miner,
    head: &'static str,
    opened: Arc<AtomicUsize>,
    is_over: Arc<AtomicBool>,
) {
    let Ok(stream) = dial_as_stranger(&miner).await else { return };
    opened.fetch_add(1, Relaxed);
    trickle(stream, head).await;
    while !is_over.load(Relaxed) {
        tokio::time::sleep(Duration::from_millis(200)).await;
        if let Ok(stream) = dial_as_stranger(&miner).await {
            trickle(stream, head).await;
        }
    }
}

#[test]
fn slow_and_idle_connections_are_cut_off_and_keep_nobody_out_meanwhile() {
    let node = Node::quiet_with(&["--dev-miner=0"]).announced();
    let (chain, alice, content) = (Chain::at(&node.url()), node.user("//Alice"), bytes(1, 9000));
    alice.put("file", &content, &["--pool", "0"]);
    let audit = || alice.json(["audit", "file", "--scheme", "matrix"]);
    audit();

    let (miner, opened) = (chain.view(api::miner(MinerId(0))).unwrap(), Arc::new(0.into()));
    let is_over = Arc::new(AtomicBool::new(false));
    let heads = [
        "POST /v1/matrix HTTP/1.1\r\nhost: miner\r\ncontent-length: 9000000\r\n\r\n",
        "GET /v1/shelves/",
        "",
    ];
    // More than the miner has connections, and far more than it has places for audits.
    let start =
        |head| ASYNC.spawn(dawdle(miner.clone(), head, Arc::clone(&opened), is_over.clone()));
    let slow = Vec::from_iter(heads.into_iter().cycle().take(600).map(start));
    let ended = || slow.iter().filter(|connection| connection.is_finished()).count();
    wait_until("each is open or refused", || opened.load(Relaxed) + ended() >= slow.len());

    alice.get("file", &content, &["--via", "pir"]);
    audit();
    assert!(opened.load(Relaxed) < 512 && ended() < slow.len());
    is_over.store(true, Relaxed);
    wait_until("the miner has closed them all", || ended() == slow.len());
}

#[test]
fn stalled_uploads_make_the_server_busy_for_uploads_alone() {
    use std::io::{Read, Write};
    let node = Node::quiet();
    let alice = node.user("//Alice");
    alice.put("file", b"content", &[]);
    let server = Server::start(&alice, &[]);
    let address = &server.url["http://".len()..];
    let stall = |number| {
        let mut stream = std::net::TcpStream::connect(address).unwrap();
        let head = format!(
            "host: {address}\r\nauthorization: Bearer {}\r\ncontent-length: 99",
            server.token
        );
        write!(stream, "PUT /v1/files/{number} HTTP/1.1\r\n{head}\r\n\r\nhalf").unwrap();
        stream
    };
    let (mut stalled, mut reply) = (Vec::from_iter((0..520).map(stall)), String::new());
    stalled[519].read_to_string(&mut reply).unwrap();
    assert_says(&reply, &["503", "retry-after", "\"busy\""]);
    assert_eq!(server.send("GET /v1/files/file", &[], b"").body, b"content");
    drop(stalled);
    wait_until("it takes uploads again", || {
        server.send("PUT /v1/files/next", &[], b"a").status == 201
    });
}

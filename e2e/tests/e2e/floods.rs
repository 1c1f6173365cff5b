//! One client that asks for far more reads than a miner can serve.

use crate::support::*;
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::{Request, StatusCode};
use hyper_util::rt::TokioIo;
use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};
use tacet_core::{Miner, MinerId, PoolId, api};
use tacet_wire::tls;
use tokio::net::TcpSocket;

/// More than the places in a miner's queue.
const CONNECTIONS: usize = 80;

/// Sends a query again and again, from another address than `tacet`'s. Counts answers and refusals.
async fn flood(miner: Miner, path: String, query: Bytes, counts: Arc<[AtomicUsize; 2]>) {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.2:0".parse().unwrap()).unwrap();
    let stream = socket.connect(miner.endpoint.unwrap().as_str().parse().unwrap()).await.unwrap();
    let stream = TokioIo::new(tls::secure(stream, miner.key).await.unwrap());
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
            tokio::time::sleep(std::time::Duration::from_millis(200)).await;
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

    let status = || alice.json(["miner", "status", "0"]);
    let passed = status()["passed"].as_u64().unwrap();
    for name in ["a", "d", "b"] {
        // A refused query would have been sent again.
        assert_eq!(alice.get(name, &content, &["--via", "pir"])["sent_bytes"], query.len());
    }
    wait_until("it has passed another audit", || status()["passed"].as_u64() > Some(passed));
    assert!(floods.iter().all(|flood| !flood.is_finished()));
    floods.iter().for_each(|flood| flood.abort());
    assert_eq!(status()["missed"], 0);
}

//! Waits of minutes come to an end.

use crate::support::*;
use serde_json::json;
use std::{
    fs,
    io::{ErrorKind, Read, Write},
    net::{TcpListener, TcpStream},
};

fn on_own_clock(url: &str) -> (User, Clock) {
    let (mut user, clock) = (User::new(url, Some("//Alice")), Clock::new());
    user.variables = clock.variables();
    (user, clock)
}

/// Starts a command, puts its clock forward by `seconds` once it `is_waiting`, and returns its error.
fn after(seconds: u64, url: &str, args: &[&str], is_waiting: impl FnMut() -> bool) -> String {
    let (user, mut clock) = on_own_clock(url);
    let mut process = Process::logging_to(&mut user.command(args), &user.path("log"));
    wait_until("it waits", is_waiting);
    clock.advance(seconds);
    let status = wait_for("it gives up", || {
        // The kernel times its sleep by the true clock, so these signals wake it to look at its own.
        signal(process.0.id(), rustix::process::Signal::STOP);
        signal(process.0.id(), rustix::process::Signal::CONT);
        process.0.try_wait().unwrap()
    });
    assert_eq!(status.code(), Some(1));
    fs::read_to_string(user.path("log")).unwrap()
}

#[test]
fn a_command_gives_up_on_a_silent_miner_and_on_a_chain_that_finalizes_nothing() {
    let mut node = Node::quiet();
    node.user("//Alice").put("file", b"content", &["--pool", "0"]);
    let miner = MinerProxy::before(&node.url(), 0);
    miner.behave(Tamper::Stall);
    let is_asked = || !miner.take().is_empty();
    for (seconds, args, cause) in [
        (21, &["put", "/dev/null", "--pool", "0"][..], "timed out after 20 s"),
        (330, &["get", "file", "--via", "pir"], "timed out after 3"),
    ] {
        assert_says(&after(seconds, &node.url(), args, is_asked), &[cause]);
    }

    node.restart(&["--no-grandpa"]);
    let (rpc, mut polls) = (NodeProxy::before(&node.url()), 0);
    let is_polling = || {
        polls += rpc.take().iter().filter(|message| message.contains("getFinalizedHead")).count();
        polls > 20
    };
    assert_says(&after(301, &rpc.url, &["rm", "file"], is_polling), &["300 s"]);
}

#[test]
fn the_server_gives_up_on_an_idle_client_a_paused_upload_and_a_silent_gateway() {
    let (node, gateway) = (Node::quiet(), TcpListener::bind("127.0.0.1:0").unwrap());
    let (user, mut clock) = on_own_clock(&node.url());
    let server =
        Server::start(&user, &["--gateway", &format!("http://{}", gateway.local_addr().unwrap())]);
    let (address, bearer) =
        (&server.url["http://".len()..], format!("authorization: Bearer {}", server.token));
    let pin = json!({ "cid": small_dag(b"absent").0.to_string() }).to_string();
    http(&server.url, "POST /pins", &[&bearer], pin.as_bytes());
    let _unanswered = gateway.accept().unwrap();

    let [idle, mut upload] = [(); 2].map(|()| TcpStream::connect(address).unwrap());
    let head = format!("host: {address}\r\n{bearer}\r\ncontent-length: 9\r\nexpect: 100-continue");
    write!(upload, "PUT /v1/files/x HTTP/1.1\r\n{head}\r\n\r\n").unwrap();
    upload.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();

    // The request wakes the server, which then notices that its clock has moved.
    let mut has_failed = false;
    let mut ended = || {
        let queued = http(&server.url, "GET /pins?status=queued,pinning", &[&bearer], b"").json();
        has_failed |= queued.to_string().contains("will be tried again");
        let [idle, upload] = [&idle, &upload].map(|stream| {
            stream.set_nonblocking(true).unwrap();
            !stream.peek(&mut [0]).is_err_and(|error| error.kind() == ErrorKind::WouldBlock)
        });
        [idle, has_failed, upload]
    };
    for (seconds, expected) in
        [(31, [true, false, false]), (90, [true, true, false]), (180, [true; 3])]
    {
        clock.advance(seconds);
        wait_until("one more wait has ended", || ended() == expected);
    }
    assert_eq!(node.user("//Alice").json(["ls"]), json!([]));
}

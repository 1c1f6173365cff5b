//! The `tacet_*` methods, used well and badly.

use crate::support::*;
use serde_json::{Value, json};
use std::{
    io::{Read, Write},
    net::TcpStream,
    time::Instant,
};
use tacet_core::{MinerId, api};

#[test]
fn queries_agree_with_the_command() {
    let node = Node::dev();
    let (chain, alice) = (Chain::at(&node.url()), node.user("//Alice"));
    let ask = |method: &str, params: Value| {
        chain.rpc(&format!("tacet_{method}"), params.as_array().unwrap()).unwrap()
    };
    let text = lines(1, 500).join("\n");
    let first = alice.put("notes", text.as_bytes(), &["--public", "--keep", "1d", "-m", "First"]);
    let before = ask("parameters", json!([]));
    assert_eq!(json!([before["slotMillis"], before["auditPeriod"]]), json!([1000, 10]));
    let second = alice.put("notes", format!("{text}\nmore").as_bytes(), &["--public"]);

    let quote = ask("quote", json!([1, first["stored_bytes"], 24 * 3600]));
    let cost: f64 = first["rent"].as_str().unwrap().parse().unwrap();
    assert_eq!(
        (&quote["rent"], &quote["fits"]),
        (&json!((cost * 1e12).round().to_string()), &json!(true))
    );
    assert_eq!(ask("quote", json!([1, 1u64 << 35, 1 << 30]))["fits"], false);

    let pools = ask("pools", json!([1]));
    assert_eq!(
        json!([pools["items"][0]["records"], pools["items"][1], pools["next"]]),
        json!([2, null, null])
    );
    assert_eq!(ask("pools", json!([1, before["block"]["hash"]]))["items"][0]["records"], 1);

    let (record, shelf) = (&second["records"][0], ask("shelves", json!([1]))["items"][0].take());
    let index = ask("shelfIndex", json!([1, shelf["id"]]));
    assert_eq!((&index["root"], &index["items"][1]["fid"]), (&shelf["root"], &record["fid"]));
    let witness = ask("witness", json!([1, shelf["id"], record["index"]]));
    assert_eq!((&witness["leaf"], &witness["trees"]), (&index["items"][1], &index["trees"]));

    let file = ask("files", json!([first["owner"]]))["items"][0].take();
    assert_eq!(json!([file["name"], file["latest"]]), json!(["notes", 2]));
    let versions = ask("versions", json!([file["id"]]))["items"].take();
    assert_eq!(versions[0]["details"]["message"], "First");
    assert_eq!(versions[1]["parents"], json!([{ "file": file["id"], "number": 1 }]));
    assert_eq!(ask("recoveryPlan", json!([file["id"], 2]))["items"], versions);
    assert_eq!(
        ask("table", json!([1, 2]))["items"],
        json!([{ "entry": 2, "version": versions[1] }])
    );

    let pages = alice.path("pages");
    commit_many(&pages, 260);
    alice.json(["import-git", "pages", "--name", "long", "--pool", "0"]);
    let all = |method: &str, of: &Value| {
        let (mut counts, mut from) = (Vec::new(), Value::Null);
        while counts.is_empty() || !from.is_null() {
            let mut page = ask(method, json!([of, from]));
            counts.push(page["items"].as_array().unwrap().len());
            from = page["next"].take();
        }
        counts
    };
    assert_eq!(all("table", &json!(0)), [128, 128, 5]);
    assert_eq!(all("versions", &ask("table", json!([0]))["items"][0]["file"]["id"]), [256, 4]);

    wait_until("miner 1 has passed", || {
        ask("audits", json!([1]))["history"][0]["outcome"] == "passed"
    });
    assert!(ask("miners", json!([1]))["items"][0]["score"].as_f64().unwrap() > 0.0);
}

#[test]
fn bad_requests_get_errors_while_blocks_and_audits_go_on() {
    let node = Node::with(&["--dev-miner=0"]).announced();
    let (chain, zeros) = (Chain::at(&node.url()), format!("0x{}", "0".repeat(64)));
    node.user("//Alice").put("kept", &bytes(1, 200_000), &["--pool", "0"]);
    let post = |body: &[u8]| http(&node.url(), "POST /", &["content-type: application/json"], body);
    let call = |method: &str, params: &Value| {
        let request = json!({ "jsonrpc": "2.0", "id": 1, "method": format!("tacet_{method}"), "params": params });
        post(request.to_string().as_bytes()).json()
    };

    let exchange = || call("relayOpen", &json!([0, 3]))["result"].take();
    let (garbled, overlong, (idle, opened)) =
        (exchange(), exchange(), (exchange(), Instant::now()));
    call("relaySend", &json!([garbled, "AAAA"]));
    call("relaySend", &json!([overlong, "AAAAAAAA"]));
    for (method, params, code) in [
        ("pools", json!(["one"]), -32602),
        ("audits", json!([]), -32602),
        ("audits", json!([-1]), -32602),
        ("files", json!(["5Grw".repeat(100_000)]), -32602),
        ("versions", json!(["0x12"]), -32602),
        ("quote", json!([0, u64::MAX, 1]), -32602),
        ("quote", json!([0, 1, 0]), -32602),
        ("relayOpen", json!([0, 1u64 << 40]), -32602),
        ("relaySend", json!([exchange(), "not base 64"]), -32602),
        ("relayReceive", json!([overlong]), -32602),
        ("audits", json!([99]), 9001),
        ("table", json!([u32::MAX, u32::MAX]), 9001),
        ("witness", json!([0, 0, 65_535]), 9001),
        ("recoveryPlan", json!([&zeros[..34], 0]), 9001),
        ("relayOpen", json!([99, 1]), 9001),
        ("pools", json!([0, zeros]), 9002),
        ("relayReceive", json!(["guess"]), 9006),
        ("relayReceive", json!([garbled]), 9008),
    ] {
        assert_eq!(call(method, &params)["error"]["code"], code, "{method} of {params:.80}");
    }
    assert_eq!(post(b"{\"method\": \xff").json()["error"]["code"], -32700);
    assert_eq!(post(&vec![b' '; 16 * MIB]).status, 413);

    let standing = || chain.view(api::standing(MinerId(0)));
    let (passed, floods) = (standing().passed, [(); 4].map(|()| Chain::at(&node.url())));
    let mut refusals = Vec::new();
    wait_until("an audit passes in the flood", || {
        refusals.extend(at_once(&floods, |flood| flood.flood("tacet_miners", 200)).concat());
        standing().passed > passed && !refusals.is_empty()
    });
    refusals.iter().for_each(|refusal| assert_says(refusal, &["9004"]));
    assert_eq!(standing().missed, 0);

    wait_until("an exchange has been idle for 30 s", || opened.elapsed().as_secs() > 32);
    assert_eq!(call("relaySend", &json!([idle, "AAAA"]))["error"]["code"], 9006);

    let codes: Vec<_> =
        (0..260).map(|_| call("relayOpen", &json!([0, 1]))["error"]["code"].take()).collect();
    assert_eq!(json!([codes[0], codes[259]]), json!([null, 9004]));

    let address = node.url().replace("ws://", "");
    let connect = |_| {
        let head = format!(
            "GET / HTTP/1.1\r\nhost: {address}\r\nconnection: upgrade\r\nupgrade: websocket\r\n\
             sec-websocket-version: 13\r\nsec-websocket-key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
        );
        let (mut stream, mut status) = (TcpStream::connect(&address).unwrap(), [0; 12]);
        stream.write_all(head.as_bytes()).and_then(|()| stream.read_exact(&mut status)).unwrap();
        (String::from_utf8_lossy(&status[9..]).into_owned(), stream)
    };
    let sockets = Vec::from_iter((0..=100).map(connect));
    // The test has a few of its own open already.
    assert_eq!([&sockets[80].0, &sockets[100].0], ["101", "429"]);
}

//! `tacet serve` as a pinning service and a trustless gateway.

use crate::support::*;
use serde_json::{Value, json};
use std::{
    io::{BufRead, BufReader, Write},
    net::TcpListener,
    time::{Duration, Instant},
};

fn ask(server: &Server, line: &str, body: &Value) -> Response {
    let bearer = format!("authorization: Bearer {}", server.token);
    http(&server.url, line, &[&bearer], body.to_string().as_bytes())
}

/// The id of the request that `line` makes.
fn request(server: &Server, line: &str, pin: &Value) -> String {
    let response = ask(server, line, pin);
    assert_eq!((response.status, &response.json()["pin"]), (202, pin));
    response.json()["requestid"].as_str().unwrap().into()
}

fn until(server: &Server, id: &str, status: &str, says: &str) {
    wait_until(status, || {
        let found = ask(server, &format!("GET /pins/{id}"), &Value::Null).json();
        found["status"] == status && found["info"].to_string().contains(says)
    });
}

fn listed(server: &Server, query: &str) -> Vec<Value> {
    ask(server, &format!("GET /pins?{query}"), &Value::Null).json()["results"]
        .as_array()
        .unwrap()
        .clone()
}

#[test]
fn pins_come_from_uploads_and_from_the_users_gateway_alone() {
    let node = Node::quiet();
    let (alice, bob) = (node.user("//Alice"), node.user("//Bob"));
    let (root, car) = small_dag(&bytes(1, 9000));
    let origin = TcpListener::bind("127.0.0.1:0").unwrap();
    let origins = [format!("/ip4/127.0.0.1/tcp/{}/http", origin.local_addr().unwrap().port())];
    let pin = json!({ "cid": root.to_string(), "name": "Data <set>", "origins": origins, "meta": { "app": "a" } });

    let id = request(&Server::start(&alice, &[]), "POST /pins", &pin);
    let first = Server::start(&alice, &[]);
    until(&first, &id, "queued", "/v1/cars");
    first.refuses("POST /v1/cars", &[], 400, "not a CAR");
    assert_eq!(first.json("POST /v1/cars", &car)["roots"], json!([root.to_string()]));
    until(&first, &id, "pinned", "dag_size");
    gateway(&first, root, &car);
    filters(&first, &root.to_string());

    let second = Server::start(&bob, &["--gateway", &first.url, "--pool", "0"]);
    let (unknown, _) = small_dag(b"nobody has this");
    let lost =
        request(&second, "POST /pins", &json!({ "cid": unknown.to_string(), "origins": origins }));
    let id = request(&second, "POST /pins", &pin);
    until(&second, &lost, "failed", "404");
    until(&second, &id, "pinned", "");
    origin.set_nonblocking(true).unwrap();
    assert!(origin.accept().is_err());

    // With the gateway gone, a replacement can get its blocks only from the pin that it replaces.
    drop(first);
    let (leaf, _) = extents(&car).into_iter().find(|(cid, _)| cid.codec() == 0x55).unwrap();
    let new = request(&second, &format!("POST /pins/{id}"), &json!({ "cid": leaf.to_string() }));
    assert_eq!(
        ask(&second, &format!("GET /pins/{id}"), &Value::Null).json()["error"]["reason"],
        "NOT_FOUND"
    );
    let files = || {
        bob.json(["ls"])
            .as_array()
            .unwrap()
            .iter()
            .map(|file| file["name"].clone())
            .collect::<Value>()
    };
    wait_until("it is replaced", || files() == json!([format!("ipfs/{leaf}")]));
    assert_eq!(ask(&second, &format!("DELETE /pins/{new}"), &Value::Null).status, 202);
    wait_until("it is removed", || files() == json!([]));
    assert_eq!(listed(&second, "").len(), 0);

    let elsewhere = Server::start(&node.user("//Alice"), &[]);
    assert_eq!(listed(&elsewhere, "")[0]["pin"], json!({ "cid": root.to_string() }));

    // Requests that were made before a deletion still find its blocks.
    let leaves = extents(&car).into_iter().map(|(cid, _)| cid).filter(|cid| cid.codec() == 0x55);
    let pin_leaf = |leaf: tacet_ipfs::Cid| {
        request(&elsewhere, "POST /pins", &json!({ "cid": leaf.to_string() }))
    };
    let ids = Vec::from_iter(leaves.take(2).map(pin_leaf));
    assert_eq!(ask(&elsewhere, &format!("DELETE /pins/{root}"), &Value::Null).status, 202);
    ids.iter().for_each(|id| until(&elsewhere, id, "pinned", ""));

    // An interrupted pin leaves its CAR without an index of the blocks. Pinning again adds one.
    let (root, car) = small_dag(&bytes(2, 3000));
    bob.put(&format!("ipfs/{root}"), &car, &["--public", "--pool", "0"]);
    request(&second, "POST /pins", &json!({ "cid": root.to_string() }));
    let leaf = extents(&car).iter().find(|(cid, _)| *cid != root).unwrap().0.to_string();
    wait_until("it has an index", || {
        bob.run(["ipfs", "export", &leaf, "-o", "-"], b"").status.success()
    });
}

#[test]
fn a_gateway_that_fails_for_a_while_is_asked_again_when_it_says() {
    let (node, gateway) = (Node::quiet(), TcpListener::bind("127.0.0.1:0").unwrap());
    let url = format!("http://{}/hunter2", gateway.local_addr().unwrap());
    let alice = node.user("//Alice");
    let (server, (root, car)) =
        (Server::start(&alice, &["--gateway", &url]), small_dag(&[0; 4096]));
    let id = request(&server, "POST /pins", &json!({ "cid": root.to_string() }));
    let answer = |head: &str, body: &[u8]| {
        let (mut client, _) = gateway.accept().unwrap();
        let heard = Instant::now();
        BufReader::new(&client).lines().find(|line| line.as_ref().unwrap().is_empty());
        write!(client, "HTTP/1.1 {head}\r\ncontent-length: {}\r\n\r\n", body.len()).unwrap();
        client.write_all(body).map(|()| heard).unwrap()
    };
    let refused = answer("429 Too Many Requests\r\nretry-after: 7", b"");
    until(&server, &id, "queued", "429");
    assert!(
        !ask(&server, &format!("GET /pins/{id}"), &Value::Null)
            .json()
            .to_string()
            .contains("hunter2")
    );
    assert!(
        answer("504 Gateway Timeout\r\nretry-after: 0", b"") - refused >= Duration::from_secs(7)
    );
    answer("200 OK", &[&car[..], &[0; 999]].concat());
    until(&server, &id, "pinned", "");

    // The file is one leaf four times over.
    let get = |query: &str, accept: &str| {
        let accept = format!("accept: application/vnd.ipld.car; {accept}");
        http(&server.url, &format!("GET /ipfs/{root}{query}"), &[&accept], b"")
    };
    let [once, each, asked] =
        [get("", "dups=n"), get("", "order=dfs; dups=y"), get("?car-dups=y", "")];
    assert_eq!(((each.body.len() - once.body.len()) / 1024, &asked.body), (3, &each.body));
    assert!(
        each.headers["content-type"].ends_with("dups=y")
            && each.headers["etag"] != once.headers["etag"]
    );
    assert_eq!(
        ["dups=maybe", "order=bfs", "version=2"].map(|accept| get("", accept).status),
        [400; 3]
    );

    let endless = alice.shell("yes | tacet ipfs import -");
    assert_says(&String::from_utf8(endless.stderr).unwrap(), &["not a CAR"]);
}

fn gateway(server: &Server, root: tacet_ipfs::Cid, car: &[u8]) {
    let get = |path: String, headers: &[&str]| {
        http(&server.url, &format!("GET /ipfs/{path}"), headers, b"")
    };
    let blocks = blocks_of(car);
    for (cid, bytes) in &blocks {
        assert_eq!(&get(cid.to_string(), &["accept: application/vnd.ipld.raw"]).body, bytes);
    }
    let whole = get(format!("{root}?format=car"), &[]);
    assert_eq!(
        whole.headers["content-type"],
        "application/vnd.ipld.car; version=1; order=dfs; dups=n"
    );
    assert_eq!((blocks_of(&whole.body), extents(&whole.body)[0].0), (blocks, root));
    let counts = ["dag-scope=block", "entity-bytes=0:1023", "entity-bytes=1023:1024"]
        .map(|query| extents(&get(format!("{root}?format=car&{query}"), &[]).body).len());
    assert_eq!(counts, [1, 3, 4]);

    let known = format!("if-none-match: {}", whole.headers["etag"]);
    let statuses = [
        get("bafkqaaa?format=raw".into(), &[]),
        get(format!("{root}?format=car"), &[&known]),
        get(root.to_string(), &["accept: text/html"]),
        get("bafy?format=car".into(), &[]),
        get(format!("{root}?format=car&entity-bytes=x"), &[]),
        get(format!("{root}?format=car"), &["origin: http://example.invalid"]),
        get(format!("{root}?format=car"), &["sec-fetch-site: cross-site"]),
        get(format!("{root}/nowhere?format=car"), &[]),
        get(format!("{}?format=raw", small_dag(b"other").0), &[]),
    ];
    assert_eq!(
        statuses.map(|response| response.status),
        [200, 304, 400, 400, 400, 403, 403, 404, 404]
    );
}

fn filters(server: &Server, root: &str) {
    for seed in 0..11 {
        request(server, "POST /pins", &json!({ "cid": small_dag(&[seed]).0.to_string() }));
    }
    let counts = [
        "",
        "name=Data+%3Cset%3E",
        "name=data",
        "name=A+%3CS&match=ipartial",
        &format!("cid={root}&status=queued&status=pinned"),
        "meta=%7B%22app%22:%22b%22%7D",
        "status=queued,pinning,pinned&limit=1000",
    ];
    assert_eq!(counts.map(|query| listed(server, query).len()), [1, 1, 0, 1, 1, 0, 12]);
    let page = listed(server, "status=queued,pinned");
    let rest = listed(
        server,
        &format!("status=queued,pinned&before={}", page[9]["created"].as_str().unwrap()),
    );
    assert_eq!((page.len(), rest.len(), &rest[1]["pin"]["cid"]), (10, 2, &json!(root)));

    let refusals = [
        http(&server.url, "GET /pins", &[], b""),
        ask(server, "GET /pins?limit=1001", &Value::Null),
        ask(server, "POST /pins", &json!({ "cid": "nonsense" })),
        ask(server, "POST /pins", &json!({ "cid": root, "name": "n".repeat(256) })),
    ];
    let reasons = refusals.map(|response| response.json()["error"]["reason"].take());
    assert_eq!(reasons, ["UNAUTHORIZED", "BAD_REQUEST", "BAD_REQUEST", "BAD_REQUEST"]);

    let meta = Value::from_iter((0..1001).map(|key| (key.to_string(), "")));
    for (line, body, status) in [
        ("POST /pins?dry_run", json!({ "cid": root }), 400),
        ("GET /pins?limit=0", Value::Null, 400),
        ("POST /pins", json!({ "cid": root, "origins": vec![""; 21] }), 202),
        ("POST /pins", json!({ "cid": root, "meta": meta }), 400),
        ("POST /pins", json!({ "cid": root, "meta": { "a": "a".repeat(64 << 10) } }), 413),
    ] {
        assert_eq!(ask(server, line, &body).status, status, "{line} {:.60}", body.to_string());
    }
}

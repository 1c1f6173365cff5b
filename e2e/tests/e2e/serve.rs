//! The API of `tacet serve`, as a program uses it.

use crate::support::*;
use serde_json::{Value, json};
use std::{fs, io::Write, net::TcpStream, process::Command};

pub const HOSTILE: &str = "<img src=x onerror=alert(1)>\"';\r\nSet-Cookie: é";
const HOSTILE_PATH: &str =
    "/v1/files/%3Cimg%20src=x%20onerror=alert(1)%3E%22';%0D%0ASet-Cookie:%20%C3%A9";

#[test]
fn a_program_keeps_files_through_the_api() {
    let node = Node::dev();
    let alice = node.user("//Alice");
    let server = Server::start(&alice, &[]);
    at_once([versions_and_ranges, folders, hostile_names, refusals], |part| part(&server, &alice));

    let address = server.json("GET /v1/status", b"")["address"].take();
    assert_eq!(address, alice.account("address"));
    assert_eq!(server.json("GET /v1/pools", b"")[1]["members"], json!([1, 2, 3, 4]));
    wait_until("an audit shows", || {
        server.json("GET /v1/miners", b"")[0]["history"][0]["outcome"] == "passed"
    });
    let files = server.json("GET /v1/files", b"");
    assert_eq!(
        json!([files[0]["name"], files[1]["name"], files[2]]),
        json!(["a/big", "site", null])
    );
    let renewal = server.json("POST /v1/renewals/a/big", b"");
    let tokens = |amount: &Value| amount.as_str().unwrap().parse::<f64>().unwrap();
    assert!((tokens(&renewal["rent"]) / tokens(&files[0]["yearly_rent"]) - 1.0).abs() < 1e-4);
}

fn versions_and_ranges(server: &Server, alice: &User) {
    let first = bytes(1, 9 * MIB);
    let second = [&first[..], b"more"].concat();
    let quote = server.json("PUT /v1/files/a/big?dry_run&pool=0", &first);
    let stored = server.json("PUT /v1/files/a/big?pool=0&message=one+%26+only", &first);
    assert_eq!((&stored["version"], &stored["cost"]), (&json!(1), &quote["cost"]));
    let ranged = |headers: &[&str]| server.send("GET /v1/files/a/big", headers, b"");
    let tail = ranged(&["range: bytes=-4"]);
    assert_eq!((tail.status, &tail.body[..]), (206, &first[first.len() - 4..]));

    assert_eq!(server.send("PUT /v1/files/a%2Fbig", &[], &second).status, 201);
    assert_eq!(server.send("PUT /v1/files/a/big", &[], &second).status, 200);
    assert_eq!(ranged(&["range: bytes=-4"]).body, b"more");
    let part = ranged(&["range: bytes=100-699999"]);
    assert!(part.body == second[100..700_000]);
    assert_eq!(part.headers["content-range"], format!("bytes 100-699999/{}", second.len()));
    let stale = ranged(&["range: bytes=5-", &format!("if-range: {}", tail.headers["etag"])]);
    assert!(stale.status == 200 && stale.body == second);
    server.refuses("GET /v1/files/a/big", &["range: bytes=99999999-"], 416, "before the end");

    let old = server.send("GET /v1/files/a/big@1?via=pir", &[], b"");
    assert!(old.body == first);
    assert_eq!(["tacet-version", "tacet-via"].map(|name| &old.headers[name][..]), ["1", "rlwe"]);
    assert_eq!(server.json("GET /v1/log/a/big", b"")[1]["message"], "one & only");
    assert_eq!(server.json("GET /v1/diff?old=a/big@1&new=a/big", b"")[0]["status"], "modified");
    alice.get(server.json("GET /v1/links/a/big@1", b"")["link"].as_str().unwrap(), &first, &[]);
}

fn folders(server: &Server, alice: &User) {
    fs::create_dir_all(alice.path("site/css")).unwrap();
    fs::write(alice.path("site/css/main.css"), "p {}").unwrap();
    std::os::unix::fs::symlink("/etc/hostname", alice.path("site/link")).unwrap();
    alice.json(["put", "site"]);
    assert_eq!(server.send("GET /v1/files/site?path=css/main.css", &[], b"").body, b"p {}");
    server.refuses("GET /v1/files/site?path=nothing", &[], 404, "nothing");

    fs::write(alice.path("site.tar"), server.send("GET /v1/files/site", &[], b"").body).unwrap();
    fs::create_dir(alice.path("copy")).unwrap();
    output_of(Command::new("tar").args(["-xf", "../site.tar"]).current_dir(alice.path("copy")));
    assert_eq!(snapshot(&alice.path("copy")), snapshot(&alice.path("site")));
}

fn hostile_names(server: &Server, _: &User) {
    assert_eq!(server.json(&format!("PUT {HOSTILE_PATH}"), b"<script>")["name"], HOSTILE);
    let Response { headers, body, .. } = server.send(&format!("GET {HOSTILE_PATH}"), &[], b"");
    assert_eq!((&body[..], headers.get("set-cookie")), (&b"<script>"[..], None));
    assert_eq!(
        headers["content-disposition"],
        "attachment; filename=\"_img src_x onerror_alert_1______r_nSet-Cookie_ _\"; filename*=UTF-8''\
         %3Cimg%20src%3Dx%20onerror%3Dalert%281%29%3E%22%27%3B%5Cr%5CnSet-Cookie%3A%20%C3%A9"
    );
    assert_eq!(headers["content-type"], "application/octet-stream");
    assert_says(&headers["content-security-policy"], &["sandbox"]);
    server.refuses(&format!("DELETE {HOSTILE_PATH}?version=1"), &[], 400, "`version`");
    server.json(&format!("DELETE {HOSTILE_PATH}"), b"");
    server.refuses(&format!("GET {HOSTILE_PATH}"), &[], 404, "no file called");
}

fn refusals(server: &Server, alice: &User) {
    let wrong = format!("authorization: Bearer {}0", server.token);
    for (path, methods) in server.openapi["paths"].as_object().unwrap() {
        for (method, operation) in methods.as_object().unwrap() {
            let line = format!("{} {}", method.to_uppercase(), path.replace("{name}", "x"));
            for headers in [&[][..], &[&wrong[..]]] {
                let is_refused = http(&server.url, &line, headers, b"").status == 401;
                assert_eq!(is_refused, operation["security"] != json!([]), "{line}");
            }
            if path.starts_with("/v1") {
                let others = if path == "/v1/diff" { "&old=a&new=b" } else { "" };
                server.refuses(&format!("{line}?typo{others}"), &[], 400, "`typo`");
            }
            for header in [
                "host: rebound.example",
                "host: 127.0.0.1.example:80",
                "origin: null",
                "origin: http://127.0.0.1:1",
            ] {
                server.refuses(&line, &[header], 403, "another site");
            }
        }
    }
    server.refuses("PUT /v1/files/x?pubilc=true", &[], 400, "`pubilc`");
    server.refuses("PUT /v1/files/x?keep=soon", &[], 400, "a number and a unit");
    server.refuses("PUT /v1/files/x?pool=9", &[], 404, "no pool 9");
    server.refuses("PUT /v1/files/x?format=3", &[], 400, "1 or 2");
    server.refuses("PUT /v1/files/x?format=1", &["content-length: 99999999999"], 413, "32 GiB");
    server.refuses("PUT /v1/files/x", &["content-length: 1099511627777"], 413, "Split it");
    server.refuses(&format!("GET /v1/files/{}", "x".repeat(2000)), &[], 400, "1023 bytes");

    // An upload that is cut short must not become a version. The test's listing shows that.
    let address = server.url.trim_start_matches("http://");
    let head =
        format!("host: {address}\r\nauthorization: Bearer {}\r\ncontent-length: 9", server.token);
    write!(
        TcpStream::connect(address).unwrap(),
        "PUT /v1/files/cut HTTP/1.1\r\n{head}\r\n\r\nhalf"
    )
    .unwrap();

    assert_says(&alice.fails(["serve", "--token", "short"]), &["16 or more"]);
    assert_says(&alice.fails(["serve", "--port", address.split(':').nth(1).unwrap()]), &["--port"]);
}

//! What requests are answered with.

use super::*;
use std::collections::BTreeMap;

const FILES: [(&str, &str); 14] = [
    ("index.html", "<link rel=preconnect>größe"),
    ("about.html", "<meta charset=latin1>about"),
    ("docs/index.htm", "docs"),
    ("docs/up", "->../style.css"),
    ("docs/self", "->self"),
    ("docs/out", "->../../index.html"),
    ("docs/root", "->/index.html"),
    ("latest", "->docs"),
    ("files/<b>\"é\" #1?.TXT", "odd"),
    ("files/deep/LICENSE", "terms"),
    ("files/empty", ""),
    ("files/logo.svg", "<svg/>"),
    ("style.css", "0123456789"),
    ("404.html", "lost"),
];

struct Answer {
    status: u16,
    headers: BTreeMap<&'static str, String>,
    text: String,
}

fn ask(site: &Site, request: Request) -> Answer {
    run(site, Pace::Bursts, async {
        let Response { status, headers, body } = site.respond(&request).await;
        let text = String::from_utf8(body.collect().await.unwrap()).unwrap();
        Answer { status, headers: headers.into_iter().collect(), text }
    })
}

#[test]
fn a_path_leads_to_its_file_its_index_or_the_page_for_what_is_missing() {
    let (site, _) = site_of(&FILES, true);
    for (path, status, media_type, text) in [
        ("/", 200, "text/html; charset=utf-8", FILES[0].1),
        ("/about?a=/b", 200, "text/html", FILES[1].1),
        ("//docs/./", 200, "text/html; charset=utf-8", "docs"),
        ("/latest/up", 200, "text/plain; charset=utf-8", "0123456789"),
        ("/latest/../style.css", 200, "text/css; charset=utf-8", "0123456789"),
        ("/files/%3Cb%3E%22%C3%A9%22%20%231%3F.TXT", 200, "text/plain; charset=utf-8", "odd"),
        ("/files/empty", 200, "application/octet-stream", ""),
        ("/files/logo.svg", 200, "image/svg+xml", "<svg/>"),
    ] {
        let answer = ask(&site, request(path, None));
        assert_eq!(
            (answer.status, &*answer.headers["content-type"], &*answer.text),
            (status, media_type, text)
        );
        assert_eq!(answer.headers["content-length"], text.len().to_string());
    }
    for path in
        ["/none", "/style.css/", "/docs/self", "/docs/out", "/docs/root", "/../style.css", "/%ff"]
    {
        let answer = ask(&site, request(path, None));
        assert_eq!((answer.status, &*answer.text), (404, "lost"), "{path}");
    }
    let answer = ask(&site, request("/latest?a=\r\nb", None));
    assert_eq!((answer.status, &*answer.headers["location"]), (302, "./latest/?a=b"));
}

#[test]
fn listings_and_notices_show_names_as_text() {
    let (site, miner) = site_of(&FILES[..13], true);
    let listing = ask(&site, request("/files/", None)).text;
    assert!(listing.contains("href=\"./%3Cb%3E%22%C3%A9%22%20%231%3F.TXT\">&#60;b&#62;&#34;é"));
    assert!(
        listing.contains(">deep/</a>") && listing.contains("6 B") && !listing.contains("<site>")
    );
    assert!(!ask(&site, request("/files/?from=1", None)).text.contains("TXT"));
    let missing = ask(&site, request("/%3Cb%3E", None));
    assert!(missing.status == 404 && missing.text.contains("nothing at /&#60;b"));
    miner.is_down.set(true);
    let failed = ask(&site, request("/", None));
    assert!(failed.status == 424 && failed.text.contains("&#60;down"));
}

#[test]
fn ranges_and_conditions_are_as_in_rfc_9110() {
    let (site, _) = site_of(&FILES, true);
    let (plain, some) = (|| request("/style.css", None), |text: &str| Some(text.to_owned()));
    let etag = &ask(&site, plain()).headers["etag"];
    for (request, status, text) in [
        (Request { method: "HEAD".into(), ..plain() }, 200, ""),
        (Request { range: some("bytes=2-4"), if_range: some(etag), ..plain() }, 206, "234"),
        (Request { range: some("bytes=-3"), ..plain() }, 206, "789"),
        (
            Request { range: some("bytes=2-4"), if_range: some("\"old\""), ..plain() },
            200,
            "0123456789",
        ),
        (Request { range: some("bytes=10-"), ..plain() }, 416, ""),
        (Request { if_none_match: some(&format!("\"a\", W/{etag}")), ..plain() }, 304, ""),
        (Request { if_none_match: some("\"a\""), ..plain() }, 200, "0123456789"),
    ] {
        let answer = ask(&site, request);
        assert_eq!((answer.status, &*answer.text), (status, text));
        assert!(answer.headers["content-security-policy"].contains("form-action 'self'"));
    }
    let part = ask(&site, Request { range: some("bytes=7-"), ..plain() });
    assert_eq!(part.headers["content-range"], "bytes 7-9/10");
    assert_eq!(ask(&site, Request { method: "POST".into(), ..plain() }).status, 405);
}

#[test]
fn a_browser_gets_a_page_disarmed_and_without_scripts_no_xml() {
    for (scripts, svg) in [(true, "image/svg+xml"), (false, "text/html; charset=utf-8")] {
        let (site, _) = site_of(&FILES, scripts);
        let stored = ask(&site, request("/", Some("image"))).headers.remove("etag");
        let ranged = Request { range: Some("bytes=1-".into()), ..request("/", Some("iframe")) };
        let page = ask(&site, Request { if_none_match: stored, ..ranged });
        assert_eq!((page.status, &*page.text), (200, "<link re_=preconnect>größe"));
        assert_eq!(page.headers["content-security-policy"].contains("allow-scripts"), scripts);
        let media_type =
            |to| ask(&site, request("/files/logo.svg", Some(to))).headers.remove("content-type");
        assert_eq!(
            [media_type("document").unwrap(), media_type("image").unwrap()],
            [svg, "image/svg+xml"]
        );
    }
}

#[test]
fn what_a_browser_kept_while_scripts_ran_does_not_do_without_them() {
    for path in ["/", "/files/logo.svg"] {
        let etag = |scripts| {
            ask(&site_of(&FILES, scripts).0, request(path, Some("document"))).headers.remove("etag")
        };
        assert_ne!(etag(true), etag(false));
    }
}

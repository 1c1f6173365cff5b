//! Sites in Chromium and Firefox, from `tacet site` and through the viewer. Screenshots are left in
//! `screenshots`, beside the binaries.

use crate::support::*;
use std::{
    collections::BTreeSet,
    fs,
    net::{TcpListener, UdpSocket},
    path::Path,
    process::Command,
    sync::mpsc::{self, Receiver},
    thread,
};

/// Each way for a page to reach another host. `TRAP` stands for that host.
const MARKUP: [(&str, &str); 13] = [
    ("picture", "<img src=TRAP>"),
    ("style", "<style>@import 'TRAP';</style>"),
    ("script", "<script src=TRAP></script>"),
    ("video", "<video src=TRAP autoplay></video>"),
    ("frame", "<iframe src=TRAP></iframe>"),
    ("object", "<object data=TRAP></object>"),
    ("hint", "<link rel='pre&#99;onnect' href=TRAP>"),
    ("inner hint", "<iframe srcdoc='&lt;link rel=preconnect href=TRAP>'></iframe>"),
    (
        "fetch",
        "<script>fetch('TRAP'); navigator.sendBeacon('TRAP'); new WebSocket('TRAP')</script>",
    ),
    ("hover", "<a href=TRAP style='position:fixed;inset:0'></a>"),
    ("window", "<script>open('TRAP')</script>"),
    ("worker", "<script>new Worker(URL.createObjectTRAP(new Blob([`fetch('TRAP')`])))</script>"),
    (
        "form",
        "<form action=TRAP></form><script>setTimeout(() => document.forms[0].submit(), 1500)</script>",
    ),
];

/// Those that only some browsers let a policy stop, if scripts run.
const SCRIPTED: [(&str, &str); 2] = [
    ("leaving", "<meta http-equiv=refresh content='1;url=TRAP'>"),
    ("made hint", "<script>document.write('<li' + 'nk rel=preconnect href=TRAP>')</script>"),
];

/// What a Content Security Policy alone leaves to a site whose scripts run.
const BEYOND_POLICY: [&str; 6] = ["form", "hover", "leaving", "made hint", "XML hint", "WebRTC"];

/// A host for each way, which nothing should reach.
struct Traps {
    reached: Receiver<&'static str>,
    stun: UdpSocket,
}

impl Traps {
    fn set(folder: &Path) -> Self {
        let ((report, reached), stun) = (mpsc::channel(), UdpSocket::bind("127.0.0.2:0").unwrap());
        let aim = |&(way, markup): &(&'static str, &str)| {
            let (host, report) = (TcpListener::bind("127.0.0.2:0").unwrap(), report.clone());
            let url = format!("http://{}/", host.local_addr().unwrap());
            thread::spawn(move || host.incoming().try_for_each(|_| report.send(way)));
            markup.replace("TRAP", &url)
        };
        let call = format!(
            "<script>const it = new RTCPeerConnection({{ iceServers: [{{ urls: 'stun:{}' }}] }}); \
             it.createDataChannel(''); it.setLocalDescription()</script>",
            stun.local_addr().unwrap()
        );
        let to_host = "<img src=/seen referrerpolicy=no-referrer><iframe src=../../seen></iframe>\
                       <object data=seen></object><embed src=seen><iframe sandbox src=seen></iframe>\
                       <iframe credentialless src=seen></iframe><a download href=seen></a>";
        write(folder.join("hostile.html"), String::from_iter(MARKUP.iter().map(aim)) + to_host);
        write(folder.join("leaving.html"), String::from_iter(SCRIPTED.iter().map(aim)) + &call);
        let drawing = "<svg xmlns='http://www.w3.org/2000/svg' xmlns:h='http://www.w3.org/1999/xhtml'>\
                       <h:link rel='preconnect' href='TRAP'/></svg>";
        write(folder.join("hostile.svg"), aim(&("XML hint", drawing)));
        stun.set_nonblocking(true).unwrap();
        Self { reached, stun }
    }

    /// The ways that have worked since the last call.
    fn sprung(&self) -> BTreeSet<&'static str> {
        let calls = std::iter::from_fn(|| self.stun.recv(&mut [0; 2000]).ok()).count();
        self.reached.try_iter().chain((calls > 0).then_some("WebRTC")).collect()
    }
}

fn run(browser: &str, args: &[&str]) {
    let screenshots = binaries().join("screenshots");
    fs::create_dir_all(&screenshots).unwrap();
    run_script("e2e/js/site.js", &[&[browser, screenshots.to_str().unwrap()], args].concat());
}

fn pages_and_video_work(browser: &str) {
    let node = Node::quiet();
    let (alice, reader) = (node.user("//Alice"), node.user("//Nobody"));
    let index = "<!doctype html><link rel=stylesheet href=/style.css><h1>Größe</h1><img src=logo.svg>\
                 <p><a href=papers>Papers</a></p><script type=module src=main.js></script>";
    for (path, text) in [
        ("index.html", index),
        ("style.css", "h1 { color: rgb(0, 100, 80) }"),
        (
            "logo.svg",
            "<svg xmlns='http://www.w3.org/2000/svg' width='40' height='40'><circle r='40'/></svg>",
        ),
        ("main.js", "document.body.dataset.ran = 'yes'"),
        ("data.json", "{ \"answer\": 42 }"),
        ("papers/<b> 1.txt", "<b>text</b>"),
        ("film.html", "<video src=film.mp4 muted controls></video><p><a href=/missing>Missing</a>"),
    ] {
        write(alice.path("site").join(path), text);
    }
    let making = "-v error -f lavfi -i testsrc=d=24:s=320x240:r=10 -vf noise=alls=30:allf=t -pix_fmt yuv420p \
                  -preset ultrafast -g 10 -b:v 3M";
    output_of(
        Command::new("ffmpeg").args(making.split_whitespace()).arg(alice.path("site/film.mp4")),
    );
    assert!(fs::metadata(alice.path("site/film.mp4")).unwrap().len() > 5 << 20);
    alice.json(["put", "site"]);

    let link = alice.text(["share", "site"]);
    run(browser, &["browse", Site::start(&reader, &[&link]).page()]);
    run(browser, &["browse", &node.url(), link.trim()]);
}

/// `admitted` are the ways that the docs admit to in this browser, while scripts run.
fn a_hostile_site_reaches_nothing_else(browser: &str, admitted: &[&str]) {
    let node = Node::quiet();
    let (alice, reader) = (node.user("//Alice"), node.user("//Nobody"));
    let traps = Traps::set(&alice.path("site"));
    alice.json(["put", "site", "--public"]);
    let target = format!("{}/site", alice.account("address"));
    let visit = |args: &[&str]| {
        run(browser, &[&["visitHostile"], args].concat());
        traps.sprung()
    };
    let unguarded = visit(&[alice.path("site").to_str().unwrap()]);
    assert!(
        ["picture", "hint", "leaving"].iter().all(|it| unguarded.contains(it)),
        "{unguarded:?}"
    );

    let scripted =
        [visit(&[Site::start(&reader, &[&target]).page()]), visit(&[&node.url(), &target])];
    let unscripted = [
        visit(&[Site::start(&reader, &[&target, "--no-scripts"]).page()]),
        visit(&[&node.url(), &format!("{target}?scripts=off")]),
    ];
    assert!(
        scripted.iter().flatten().all(|way| admitted.contains(way))
            && !scripted[1].contains("leaving")
            && unscripted.iter().all(BTreeSet::is_empty),
        "{scripted:?}, and with no scripts {unscripted:?}"
    );
}

#[test]
fn pages_and_video_work_in_chromium() {
    pages_and_video_work("chromium");
}

#[test]
fn pages_and_video_work_in_firefox() {
    pages_and_video_work("firefox");
}

#[test]
fn a_hostile_site_reaches_nothing_else_in_chromium() {
    let said = output_of(Command::new("chromium").arg("--version"));
    let version = said.split("Chromium ").nth(1).and_then(|it| it.split('.').next()?.parse().ok());
    // It knows `Connection-Allowlist` from then on.
    let admitted = if version >= Some(152) { &[][..] } else { &BEYOND_POLICY };
    a_hostile_site_reaches_nothing_else("chromium", admitted);
}

#[test]
fn a_hostile_site_reaches_nothing_else_in_firefox() {
    a_hostile_site_reaches_nothing_else("firefox", &BEYOND_POLICY[1..]);
}

//! A read harms nothing that was there, and leaves nothing but its output.

use crate::support::*;
use rustix::process::Signal;
use std::{fs, path::PathBuf, process::Stdio, time::Instant};

#[test]
fn any_path_that_is_standard_output_acts_as_a_dash() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    alice.put("a", b"content\n", &[]);
    let output = alice.shell(
        "echo old >log
        for path in /dev/stdout /dev/fd/1 /proc/self/fd/1 log; do tacet get a -o $path >>log; done
        tacet get a -o /dev/fd/3 3>>log >/dev/null
        tacet get a -o /dev/stdout | cat >>log
        tacet --json get a -o /dev/null >/dev/null
        cat log",
    );
    assert_eq!(
        String::from_utf8(output.stdout).unwrap(),
        format!("old\n{}", "content\n".repeat(6))
    );
    assert_says(
        &alice.fails(["--json", "get", "a", "-o", "/dev/stdout"]),
        &["both want standard output"],
    );

    let trace = alice.shell("strace -fqq -e trace=fsync,/rename tacet get a -o log").stderr;
    let trace = String::from_utf8(trace).unwrap();
    assert!(trace.find("fsync(").unwrap() < trace.find("/output\"").unwrap(), "{trace}");
}

#[test]
fn a_destination_is_checked_before_any_miner_is_asked() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    write(alice.path("site/a"), "content");
    let long = "n".repeat(300);
    at_once([["site", "site"], ["site/a", "file"], ["site/a", &long]], |[path, name]| {
        alice.json(["put", path, "--name", name, "--pool", "0"])
    });
    write(alice.path("file"), "mine");

    let miner = MinerProxy::before(&node.url(), 0);
    for (line, cause) in [
        ("get file", "already exists"),
        ("get site", "already exists"),
        ("get site -o file", "already exists"),
        ("get site -o -", "is a folder"),
        ("get site --path . -o -", "is a folder"),
        ("get file -o file/", "Not a directory"),
        ("get file -o no/such/", "cannot write in"),
        ("get file -o no/such/.", "cannot write in"),
        ("merge file site -o no/such/file", "cannot write in"),
        ("get file --path a -o new", "not a folder"),
        ("get site --path a -o site", "already exists"),
        (&format!("get {long}"), "too long"),
    ] {
        assert_says(&alice.fails(line.split(' ')), &[cause]);
    }
    assert_eq!(miner.take().len(), 0);

    std::os::unix::fs::symlink("target", alice.path("link")).unwrap();
    alice.json(["get", "file", "-o", "link"]);
    alice.json(["get", "file", "-o", "fresh/"]);
    alice.json(["get", "site", "-o", "fresh tree/"]);
    alice.json(["get", "file", "-o", "dotted/."]);
    for path in ["target", "fresh/file", "dotted/file", "fresh tree/a"] {
        assert_eq!(fs::read(alice.path(path)).unwrap(), b"content");
    }
}

#[test]
fn an_interrupted_restore_leaves_no_plaintext_for_long() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    (0..8000)
        .for_each(|number| write(alice.path(format!("many/{}/{number}", number % 7)), "secret"));
    alice.json(["put", "many", "--pool", "0"]);
    fs::create_dir(alice.path("out")).unwrap();
    let left =
        || Vec::from_iter(fs::read_dir(alice.path("out")).unwrap().map(|it| it.unwrap().path()));

    for which in [Signal::INT, Signal::TERM, Signal::QUIT, Signal::ABORT, Signal::KILL] {
        let mut command = alice.command(["get", "many", "-o", "out"]);
        let mut get = Process(command.stdout(Stdio::null()).spawn().unwrap());
        // The usual pause between looks would be long enough for the whole restore.
        let (deadline, is_begun) =
            (Instant::now() + PATIENCE, |it: &PathBuf| it.join("output/0/0").exists());
        while !left().iter().any(is_begun) && left().len() < 2 && Instant::now() < deadline {
            std::thread::yield_now();
        }
        signal(get.0.id(), which);
        get.0.wait().unwrap();
        // On a busy machine the signal may come too late, and then all of it is there.
        if snapshot(&alice.path("out")) == snapshot(&alice.path("many")) {
            left().iter().for_each(|path| fs::remove_dir_all(path).unwrap());
        } else if which == Signal::KILL {
            assert_says(&alice.warnings(["get", "many", "-o", "out"]), &["a read that was killed"]);
            assert_eq!(snapshot(&alice.path("out")), snapshot(&alice.path("many")));
        } else {
            assert_eq!(left(), [] as [PathBuf; 0], "{which:?}");
        }
    }
}

#[test]
fn the_longest_path_that_can_be_stored_is_restored_anywhere() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    let folders = format!("{}/", "d".repeat(200)).repeat(20);
    let path = format!("{folders}{}", "f".repeat(4090 - folders.len()));
    let line = format!(
        "mkdir t && cd t && mkdir -p {folders} && echo deep >{path} && tacet put . --name t >&2
        rm {path} && tacet get t --path {path} -o {path} >&2 && cat {path}
        cd .. && mkdir {0} && tacet get t -o {0}/copy >&2 && cd {0}/copy && cat {path}",
        "d".repeat(200)
    );
    let output = alice.shell(&line);
    assert_eq!(output.stdout, b"deep\ndeep\n", "{}", String::from_utf8_lossy(&output.stderr));

    let archive = Server::start(&alice, &[]).send("GET /v1/files/t", &[], b"").body;
    let mut archive = tar::Archive::new(&archive[..]);
    let last = archive.entries().unwrap().last().unwrap().unwrap();
    assert_eq!((&last.path_bytes()[..], last.size()), (path.as_bytes(), 5));
}

//! Reads from a replicated pool whose members lie, stall, or lose what they hold.

use crate::support::*;
use serde_json::{Value, json};
use std::{fs, sync::Arc, thread};

const PIR: [&str; 2] = ["--via", "pir"];
const GARBLE: Tamper = Tamper::Replies(|reply| reply.iter_mut().for_each(|byte| *byte ^= 0x55));

fn verdict(report: &Value) -> Value {
    json!([report["liars"], report["silent"]])
}

#[test]
fn liars_and_silent_miners_are_named_within_the_bound_and_fail_the_read_past_it() {
    // Miner 0 is not hosted, or its reads as a verifier would be taken for the reader's.
    let members = ["--dev-miner=1", "--dev-miner=2", "--dev-miner=3", "--dev-miner=4"];
    let mut node = Node::with(&members).announced();
    let alice = node.user("//Alice");
    let content = bytes(1, 1000);
    alice.put("replaced", &bytes(2, 1000), &[]);
    alice.put("file", &content, &[]);
    alice.put("wider", &bytes(3, 50_000), &[]);
    node.until_replicated();
    let miners = at_once(1..=4, |miner| MinerProxy::before(&node.url(), miner));
    let behave =
        |tampers: [Tamper; 4]| miners.iter().zip(tampers).for_each(|(m, tamper)| m.behave(tamper));
    let (honest, stall) = (|| Tamper::Honest, || Tamper::Stall);
    let read = || alice.get("file", &content, &PIR);

    assert_eq!(verdict(&with_none_late(0, read)), json!([[], []]));
    let old_root = miners[0].take()[0].pages().unwrap().1[0];
    alice.json(["rm", "replaced"]);
    alice.put("replacement", &bytes(4, 1000), &[]);
    node.until_replicated();

    // This lie comes first, because miners forget the old state after 120 blocks. That state differs
    // in the first slot only, so its answer is wrong unless that share is 0.
    behave([Tamper::Root(old_root), honest(), honest(), honest()]);
    let report = with_none_late(0, || {
        miners[0].take();
        read()
    });
    let is_wrong = miners[0].take()[0].pages().unwrap().2[0] != 0;
    assert_eq!(report["liars"], if is_wrong { json!([1]) } else { json!([]) });

    let lies = [
        GARBLE,
        Tamper::Replies(|answer| answer[5] ^= 1),
        // This byte is past the wanted record's end, so the lie changes only padding.
        Tamper::Replies(|answer| answer[49_000] ^= 1),
        Tamper::Replies(|answer| answer.truncate(7)),
        Tamper::Replies(|answer| answer.push(0)),
        Tamper::FirstReply(|answer| answer[5] ^= 1),
    ];
    for (seat, lie) in (0..4).cycle().zip(lies) {
        behave([(); 4].map(|()| honest()));
        let report = with_none_late(0, || {
            miners[seat].behave(lie.clone());
            read()
        });
        assert_eq!(verdict(&report), json!([[seat + 1], []]), "{lie:?}");
    }

    behave([honest(), honest(), stall(), honest()]);
    assert_eq!(verdict(&alice.get("file", &content, &PIR)), json!([[], [3]]));

    // No member alone can make a reader ask for whole records, whose number would show.
    behave([honest(), Tamper::NoPages, honest(), honest()]);
    miners[0].take();
    assert_eq!(verdict(&alice.get("file", &content, &PIR)), json!([[], [2]]));
    assert!(miners[0].take().iter().all(|request| request.pages().is_some()));
    behave([(); 4].map(|()| Tamper::NoPages));
    assert_eq!(verdict(&with_none_late(0, read)), json!([[], []]));
    assert_says(&alice.get_fails("file", &["--via", "rlwe"]), &["runs another release"]);

    // Two liars, colluding or not, are past the bound of a pool of four.
    for second in [GARBLE, Tamper::Replies(|answer| answer[0] ^= 1)] {
        behave([GARBLE, second, honest(), honest()]);
        assert_says(&alice.get_fails("file", &PIR), &["too few of pool 1's miners", "--via shelf"]);
    }
    behave([GARBLE, GARBLE, GARBLE, GARBLE]);
    assert_says(&alice.get_fails("file", &PIR), &["too few of pool 1's miners"]);
    assert_says(&alice.get_fails("file", &["--via", "shelf"]), &["miner 4  its reply is wrong"]);

    // A download needs one honest member.
    behave([GARBLE, stall(), GARBLE, honest()]);
    let report = alice.get("file", &content, &["--via", "shelf"]);
    assert!(report["liars"].as_array().unwrap().iter().all(|liar| *liar == 1 || *liar == 3));

    // Two members that are down leave just enough answers.
    behave([(); 4].map(|()| honest()));
    at_once([("//Bob", "1"), ("//Eve", "4")], |(operator, miner)| {
        node.user(operator).json(["miner", "update", miner, "--endpoint", "localhost:1"])
    });
    // With both suspended the pool would close, and puts would fail for that reason instead.
    Chain::at(&node.url()).put_off_suspensions();
    node.restart(&["--dev-miner=2", "--dev-miner=3"]);
    Chain::at(&node.url()).finalize(1);
    assert_eq!(verdict(&alice.get("file", &content, &PIR)), json!([[], [1, 4]]));
    miners[1].behave(Tamper::Replies(|answer| answer[49_000] ^= 1));
    assert_says(&alice.get_fails("file", &PIR), &["miner 1  localhost:1", "miner 4  localhost:1"]);
    wait_until("new files shun the pool", || {
        let quote = alice.run(["put", "-", "--name", "more", "--dry-run"], b"");
        String::from_utf8_lossy(&quote.stderr).contains("sound audits")
    });
    assert_says(
        &alice.fails(["put", "-", "--name", "more", "--pool", "1"]),
        &["2 of its miners signed", "3 must"],
    );
}

#[test]
fn a_miner_mends_damaged_and_missing_records_from_the_honest_members() {
    let node = Node::dev();
    let alice = node.user("//Alice");
    let contents = [1, 2, 3].map(|seed| bytes(seed, 30_000));
    let stored = at_once(0..3, |n| alice.put(&n.to_string(), &contents[n], &["--public"]));
    node.until_replicated();
    let liar = MinerProxy::before(&node.url(), 1);
    liar.behave(GARBLE);

    let paths: Vec<_> = stored.iter().map(|stored| node.record_path(3, stored)).collect();
    damage(&paths[0]);
    fs::write(&paths[1], b"cut short").unwrap();
    fs::remove_file(&paths[2]).unwrap();
    let is_mended =
        |(path, content): (_, &Vec<u8>)| fs::read(path).is_ok_and(|kept| kept == *content);
    wait_until("miner 3 has mended itself", || paths.iter().zip(&contents).all(is_mended));

    assert!(!liar.take().is_empty(), "the first member asked gave wrong bytes");
    liar.behave(Tamper::Honest);
    assert_eq!(verdict(&with_none_late(0, || alice.get("0", &contents[0], &PIR))), json!([[], []]));
    let standing = || alice.json(["miner", "status", "3"]);
    let passed = standing()["passed"].as_u64();
    wait_until("it passes an audit", || standing()["passed"].as_u64() > passed);
    assert_eq!(json!([standing()["slashed"], standing()["pool"]]), json!(["0", 1]));
}

#[test]
fn reads_stay_right_while_the_shelf_changes() {
    let node = Node::quiet();
    let (alice, bob) = (node.user("//Alice"), node.user("//Bob"));
    let content = bytes(1, 20_000);
    at_once(["0", "1"], |pool| alice.put(pool, &content, &["--pool", pool]));
    thread::scope(|scope| {
        // The changes go on at least until this is dropped, after two rounds of reads or a panic.
        let mut owed = Some(Arc::new(()));
        let (debt, bob) = (Arc::downgrade(owed.as_ref().unwrap()), &bob);
        let changes = scope.spawn(move || {
            at_once((0..6).zip(["0", "1"].into_iter().cycle()), |(writer, pool)| {
                for round in (0..).take_while(|&round| round < 3 || debt.strong_count() > 0) {
                    let name = format!("{writer}-{round}");
                    bob.put(&name, &bytes(round, 10_000 * writer + 1), &["--pool", pool]);
                    bob.json(["rm", &name]);
                }
            });
        });
        let mut reads = 0;
        while !changes.is_finished() {
            for (name, via) in [("0", "pir"), ("1", "pir"), ("0", "shelf"), ("1", "shelf")] {
                assert_eq!(alice.get(name, &content, &["--via", via])["liars"], json!([]));
            }
            reads += 1;
            owed.take_if(|_| reads > 1);
        }
        assert!(reads > 1);
    });
}

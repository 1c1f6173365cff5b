//! New versions of a name: what they cost, reading them back, racing, and pruning.

use crate::support::*;
use rand::{Rng, SeedableRng, seq::IteratorRandom};
use rand_chacha::ChaCha8Rng;
use rustix::process::Signal;
use serde_json::json;
use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{Read, Write},
    process::Stdio,
};
use tacet_core::{FileId, VersionId, api};

#[test]
fn text_as_people_save_it_costs_only_its_changes_and_comes_back_bit_for_bit() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    type Spelling = fn(&[String]) -> Vec<u8>;
    let spellings: [(&str, Spelling); 4] = [
        ("utf16", |lines| {
            format!("\u{feff}{}", lines.join("\r\n"))
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        }),
        ("bom-crlf", |lines| format!("\u{feff}{}", lines.join("\r\n")).into()),
        ("latin1", |lines| lines.join("\n").chars().map(|c| u8::try_from(c).unwrap()).collect()),
        ("one-line", |lines| lines.join(" ").into()),
    ];
    at_once(spellings, |(name, spell)| {
        let mut text = lines(1, if name == "one-line" { 80_000 } else { 4000 });
        let versions = [1, 2, 3].map(|version| {
            text[version * 1000] = format!("changed in {version}");
            let (content, message) = (spell(&text), format!("Edit {version}"));
            let stored = alice.put(name, &content, &["-m", &message]);
            assert_eq!(
                (&stored["version"], &stored["size"]),
                (&json!(version), &json!(content.len()))
            );
            assert!(version == 1 || stored["stored_bytes"].as_u64() < Some(300), "{stored}");
            content
        });
        for (number, content) in (1..).zip(&versions) {
            assert_eq!(
                node.user("//Alice").get(&format!("{name}@{number}"), content, &[])["version"],
                number
            );
        }
        let again = alice.put(name, &versions[2], &[]);
        assert_eq!(
            json!([again["unchanged"], again["version"], again["stored_bytes"]]),
            json!([true, 3, 0])
        );
        // Going back to an earlier content is a new version, and still stores nothing.
        let back = alice.put(name, &versions[1], &[]);
        assert_eq!(
            json!([back["unchanged"], back["version"], back["stored_bytes"]]),
            json!([false, 4, 0])
        );
        alice.get(name, &versions[1], &["--via", "pir"]);
    });

    let patch = alice.text(["diff", "utf16@1", "utf16@2"]);
    assert_says(&patch, &["-row 2000: größe", "+changed in 2"]);
    assert_eq!(alice.text(["diff", "latin1@2", "latin1"]), "");
    assert_says(&alice.text(["log", "utf16@3"]), &["* utf16@3", "Edit 3", "* utf16@1"]);
    assert_says(&alice.get_fails("utf16@5", &[]), &["no version 5", "newest 4"]);

    // A dapp gets the plan that the reader worked out for itself.
    let log = alice.json(["log", "latin1"]);
    let file = FileId(hex::FromHex::from_hex(log[0]["file"].as_str().unwrap()).unwrap());
    let plan = Chain::at(&node.url()).view(api::recovery_plan(VersionId { file, number: 3 }));
    assert_eq!(Vec::from_iter(plan.unwrap().iter().map(|step| step.id.number)), [1, 2, 3]);
}

#[test]
fn a_file_has_one_term_and_pruning_deletes_old_versions_for_good() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    let (old, kept) = (bytes(1, 400_000), bytes(2, 100_000));
    let versions = [[&old[..], &kept].concat(), kept.clone(), [&kept[..], b"more"].concat()];
    let first = alice.put("file", &versions[0], &["--pool", "0", "--keep", "10d"]);
    let second = alice.put("file", &versions[1], &[]);
    assert_eq!(second["expires"], first["expires"]);

    // It pays for the new version's one chunk for 30 days, and extends the other nine by 20 days.
    let quote = alice.put("file", &versions[2], &["--keep", "30d", "--dry-run"]);
    let third = alice.put("file", &versions[2], &["--keep", "30d"]);
    for cost in [&quote["rent"], &third["rent"]] {
        let chunk_blocks = cost.as_str().unwrap().parse::<f64>().unwrap() / 25e-12;
        let chunk_days = chunk_blocks / f64::from(QUIET_BLOCKS_A_DAY);
        assert!((chunk_days - (30.0 + 9.0 * 20.0)).abs() < 0.1, "{chunk_days}");
    }
    assert!(third["expires"].as_u64() >= Some((30 * QUIET_BLOCKS_A_DAY).into()));

    let link = alice.text(["share", "file@3"]);
    let pruned = alice.json(["prune", "file", "--keep-last", "2"]);
    assert_eq!((&pruned["pruned"], &pruned["oldest"]), (&json!(1), &json!(2)));
    assert!(pruned["stored_bytes"].as_u64() < Some(101_000));
    wait_until("the old content is erased", || !node.record_path(0, &first).exists());
    assert_says(&alice.get_fails("file@1", &[]), &["no version 1", "oldest is 2"]);
    alice.get("file@2", &versions[1], &[]);
    node.user("//Nobody").get(&link, &versions[2], &[]);
    assert_eq!(alice.json(["prune", "file", "--keep-last", "2"])["pruned"], 0);
}

#[test]
fn of_two_racing_puts_the_loser_is_told_and_loses_nothing() {
    let node = Node::quiet();
    let alice = node.user("//Alice");
    let text = |first: &str, last: &str| format!("{first}\n{}\n{last}\n", lines(1, 20).join("\n"));
    alice.put("notes", text("a", "z").as_bytes(), &["--pool", "0"]);

    // The loser is stopped once it has chosen its base, and its record has been signed for.
    let (input, errors) = (alice.path("input"), alice.path("errors"));
    let lost = [text("a", "loser").as_bytes(), &bytes(1, 60 * MIB)].concat();
    fs::write(&input, &lost).unwrap();
    let mut command = alice.command(["put", "-", "--name", "notes"]);
    command.stdin(File::open(input).unwrap()).stderr(File::create(&errors).unwrap());
    let mut loser = Process(command.stdout(Stdio::null()).spawn().unwrap());
    wait_until("the loser is sending", || node.records_of(0).len() > 1);
    signal(loser.0.id(), Signal::STOP);
    assert_eq!(alice.put("notes", text("winner", "z").as_bytes(), &[])["version"], 2);
    signal(loser.0.id(), Signal::CONT);

    assert_eq!(wait_for("the loser ends", || loser.0.try_wait().unwrap()).code(), Some(1));
    let message = fs::read_to_string(errors).unwrap();
    assert_says(&message, &["stored first", "tacet fork NAME@1", "tacet merge"]);
    assert!(fs::read(message.split('"').nth(1).unwrap()).unwrap() == lost);
    alice.get("notes", text("winner", "z").as_bytes(), &[]);

    alice.json(["fork", "notes@1", "mine"]);
    alice.put("mine", text("a", "loser").as_bytes(), &[]);
    assert_eq!(alice.json(["merge", "notes", "mine"])["version"], 3);
    alice.get("notes", text("winner", "loser").as_bytes(), &[]);
}

#[test]
fn an_insertion_near_the_start_of_a_large_file_costs_little_in_bounded_memory() {
    const BLOCK: usize = 10_000_000;
    let node = Node::quiet();
    let alice = node.user("//Alice");
    let first = bytes(1, BLOCK);
    let blocks = 100 * setting("TACET_TEST_GIGABYTES", 1);
    // Each block is the first one XORed with its number, so that none can be stored as a copy.
    let block = |number: u64| {
        let ([low, high, ..], mut block) = (number.to_le_bytes(), first.clone());
        block
            .chunks_mut(16)
            .for_each(|bytes| (bytes[0], bytes[1]) = (bytes[0] ^ low, bytes[1] ^ high));
        block
    };
    let write = |start: &[u8]| {
        let mut file = File::create(alice.path("large")).unwrap();
        file.write_all(start).unwrap();
        (0..blocks).for_each(|number| file.write_all(&block(number)).unwrap());
    };
    let run = |args: [&str; 4]| {
        let peak = peak_memory(alice.command(args));
        assert!((MIB..300_000_000).contains(&peak), "{args:?} took {peak} bytes");
    };
    let bob = node.user("//Bob");
    bob.put("small", b"content", &["--pool", "0"]);
    write(b"");
    std::thread::scope(|scope| {
        let put = scope.spawn(|| run(["put", "large", "--pool", "0"]));
        wait_until("it is under way", || node.records_of(0).len() > 10);
        bob.get("small", b"content", &["--via", "pir"]);
        assert!(!put.is_finished(), "the node did not answer meanwhile");
    });
    write(b"inserted");
    run(["put", "large", "--pool", "0"]);
    assert!(alice.json(["log", "large"])[0]["stored_bytes"].as_u64() < Some(10_000));

    run(["get", "large", "-o", "copy"]);
    let (mut copy, mut read) = (File::open(alice.path("copy")).unwrap(), vec![0; BLOCK]);
    assert_eq!(copy.metadata().unwrap().len(), blocks * BLOCK as u64 + 8);
    copy.read_exact(&mut read[..8]).unwrap();
    assert_eq!(&read[..8], b"inserted");
    for number in 0..blocks {
        copy.read_exact(&mut read).unwrap();
        assert!(read == block(number));
    }
}

/// Each file's live versions.
type Files = BTreeMap<String, BTreeMap<u64, Vec<u8>>>;

#[derive(Clone, Copy)]
enum Action {
    Edit,
    Fork,
    Merge,
    Prune,
    Remove,
}

#[test]
fn every_live_version_of_random_histories_reads_back_and_the_rest_is_refunded() {
    use Action::*;
    let node = Node::quiet();
    let users = ["//Alice", "//Bob", "//Charlie", "//Dave"].map(|secret| node.user(secret));
    at_once((0..).zip(&users), |(seed, user)| {
        let (mut rng, mut files) = (ChaCha8Rng::seed_from_u64(seed), Files::new());
        let mut actions = [Edit, Edit, Edit, Fork, Fork, Merge, Merge, Prune, Remove];
        rand::seq::SliceRandom::shuffle(&mut actions[..], &mut rng);
        let staked = user.account("held");
        let text = lines(seed, 200).join("\n");
        user.put("0", text.as_bytes(), &["--pool", "0"]);
        files.insert("0".into(), [(1, text.into())].into());
        for (step, action) in (1..).zip([Edit, Fork].into_iter().chain(actions)) {
            change(user, &mut files, step, action, &mut rng);
        }
        for (name, versions) in &files {
            versions.iter().for_each(|(number, content)| {
                drop(user.get(&format!("{name}@{number}"), content, &[]))
            });
        }
        at_once(files.keys(), |name| user.json(["rm", name]));
        assert_eq!(user.account("held"), staked);
    });
    wait_until("everything is erased", || node.records_of(0).is_empty());
}

/// Applies `action` to a random file. With only one file, a merge or a removal becomes an edit. Each
/// step edits a line of its own, so the result of a merge is known.
fn change(user: &User, files: &mut Files, step: usize, action: Action, rng: &mut ChaCha8Rng) {
    let (name, versions) =
        files.iter().choose(rng).map(|(name, all)| (name.clone(), all.clone())).unwrap();
    let (&latest, newest) = versions.last_key_value().unwrap();
    let text =
        |content: &[u8]| Vec::from_iter(str::from_utf8(content).unwrap().lines().map(String::from));
    let other = files.iter().filter(|(other, _)| **other != name).choose(rng);
    let (number, content) = match (action, other) {
        (Action::Fork, _) => {
            let (number, content) = versions.iter().choose(rng).unwrap();
            assert_eq!(
                user.json(["fork", &format!("{name}@{number}"), &step.to_string()])["stored_bytes"],
                0
            );
            return drop(files.insert(step.to_string(), [(1, content.clone())].into()));
        }
        (Action::Merge, Some((other, theirs))) => {
            let sides = text(newest).into_iter().zip(text(theirs.values().next_back().unwrap()));
            let merged =
                sides.map(|(ours, theirs)| if theirs.starts_with("edit") { theirs } else { ours });
            let merged = Vec::from_iter(merged).join("\n").into_bytes();
            // Pruning or removal may have taken their common ancestor.
            let conflicts = format!("conflicts-{step}");
            if !user.run(["merge", &name, other, "-o", &conflicts], b"").status.success() {
                assert_says(&fs::read_to_string(user.path(&conflicts)).unwrap(), &["<<<<<<<"]);
                fs::write(user.path(&conflicts), &merged).unwrap();
                user.json(["merge", &name, other, "--resolved", &conflicts]);
            }
            (user.json(["log", &name])[0]["version"].as_u64().unwrap(), merged)
        }
        (Action::Prune, _) => {
            let keep = rng.random_range(1..=2);
            user.json(["prune", &name, "--keep-last", &keep.to_string()]);
            return files.get_mut(&name).unwrap().retain(|number, _| number + keep > latest);
        }
        (Action::Remove, Some(_)) => {
            user.json(["rm", &name]);
            return drop(files.remove(&name));
        }
        _ => {
            let mut edited = text(newest);
            edited[step * 10] = format!("edit {step}");
            let edited = edited.join("\n").into_bytes();
            (user.put(&name, &edited, &[])["version"].as_u64().unwrap(), edited)
        }
    };
    files.get_mut(&name).unwrap().insert(number, content);
}

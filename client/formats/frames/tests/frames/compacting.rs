use crate::support::{File, Folder, edit, folder, len_of, noise};
use std::collections::BTreeSet;
use tacet_frames::{Index, Usage};

/// Keeps these versions and only the records that they need. It returns what it sent, and what is left unfreed.
fn prune(file: &mut File, kept: &[usize], is_thorough: bool) -> (usize, u64) {
    file.versions = kept.iter().map(|&at| file.versions[at].clone()).collect();
    let mut usage = Usage::default();
    for at in 0..file.versions.len() {
        if let [.., earlier, index] = &mut file.versions[..=at] {
            index.storage.adopt(&earlier.storage);
            *index = Index::decode(&index.encode().unwrap()).unwrap();
        }
        usage.add(&file.versions[at]);
    }
    let mut compaction = usage.compact(is_thorough, file.sealer.clone());
    let mut fetched = file.records.clone();
    fetched.0.retain(|fid, _| compaction.records().contains(fid));
    let made = Vec::from_iter(std::iter::from_fn(|| compaction.next(&fetched).unwrap()));
    file.keep(&made);
    for index in &mut file.versions {
        compaction.relocate(index);
        *index = Index::decode(&index.encode().unwrap()).unwrap();
    }
    let needed = BTreeSet::from_iter(file.versions.iter().flat_map(Index::records));
    file.records.0.retain(|fid, _| needed.contains(fid));
    (len_of(&made), compaction.unfreed)
}

fn stored(file: &File) -> usize {
    file.records.0.values().map(|record| record.len()).sum()
}

/// Public frames that do not compress hold their bytes as they are.
fn holds(file: &File, bytes: &[u8]) -> bool {
    file.records.0.values().any(|record| record.windows(16).any(|it| it == &bytes[..16]))
}

#[test]
fn kept_versions_read_back_and_a_second_compaction_finds_nothing() {
    for seed in 0..16 {
        let (mut file, mut folders) = (File::new(seed % 2 == 0), vec![folder(seed, 25)]);
        if seed % 4 > 1 {
            folders[0].insert("video".into(), noise(seed, 9 << 20));
        }
        for day in 0..7 {
            let mut next = folders[folders.len() - 1].clone();
            edit(&mut next, 100 * seed + day);
            file.put(&next);
            folders.push(next);
        }
        let (kept, is_thorough) = ([1, 2, 5, 6], seed % 8 > 3);
        prune(&mut file, &kept, is_thorough);
        for (index, at) in file.versions.iter().zip(kept) {
            assert!(file.read(index) == folders[at + 1], "seed {seed}");
        }
        let (sent, unfreed) = prune(&mut file, &[0, 1, 2, 3], is_thorough);
        assert!(sent == 0 && (unfreed == 0 || !is_thorough), "seed {seed}: {sent}, {unfreed}");
    }
}

#[test]
fn frames_that_nothing_needs_are_freed_where_they_share_a_pack() {
    let all = Folder::from_iter((0..40).map(|seed| (format!("{seed:02}"), noise(seed, 500_000))));
    let (mut file, half) = (File::new(true), all.clone().into_iter().step_by(2).collect());
    file.put(&all);
    file.put(&half);
    prune(&mut file, &[1], false);
    assert!(stored(&file) < 10_400_000 && file.read(file.newest()) == half);
}

#[test]
fn a_little_waste_stays_and_is_told_unless_the_compaction_is_thorough() {
    let (secret, mut video) = (noise(1, 2000), noise(2, 10 << 20));
    let mut folder = Folder::from([("a".into(), secret.clone()), ("b".into(), noise(3, 2000))]);
    let mut file = File::new(false);
    folder.insert("video".into(), video.clone());
    file.put(&folder);
    let overwritten = Vec::from_iter(video.splice(1000..1016, [0; 16]));
    folder.remove("a");
    folder.insert("video".into(), video);
    file.put(&folder);

    let (sent, unfreed) = prune(&mut file, &[1], false);
    assert!(sent == 0 && unfreed > 2000 && holds(&file, &secret) && holds(&file, &overwritten));
    assert_eq!(prune(&mut file, &[0], true).1, 0);
    assert!(!holds(&file, &secret) && !holds(&file, &overwritten));
    assert!(file.read(file.newest()) == folder);
}

#[test]
fn an_earlier_version_gets_no_pack_that_has_a_later_ones_frames() {
    let (mut file, mut folder) = (File::new(false), Folder::new());
    for day in 0..4 {
        folder.insert(format!("kept-{day}"), noise(day, 5000));
        folder.insert("dropped".into(), noise(10 + day, 5000));
        file.put(&folder);
        folder.remove("dropped");
        file.put(&folder);
    }
    assert!(prune(&mut file, &[1, 7], true).0 > 0);
    let needed = file.versions[0].records();
    file.records.0.retain(|fid, _| needed.contains(fid));
    assert!(holds(&file, &noise(0, 16)) && (1..4).all(|day| !holds(&file, &noise(day, 16))));
}

#[test]
fn a_compaction_that_stopped_halfway_ends_as_small_as_one_that_did_not() {
    for seed in 0..8 {
        let (mut file, mut folders) = (File::new(true), vec![folder(seed, 25)]);
        for day in 0..6 {
            let mut next = folders[folders.len() - 1].clone();
            edit(&mut next, 100 * seed + day);
            file.put(&next);
            folders.push(next);
        }
        let (versions, records) = (file.versions.clone(), file.records.clone());
        prune(&mut file, &[1, 2, 3, 4, 5], true);
        let planned = stored(&file);
        file.records.0.extend(records.0);
        file.versions[2..].clone_from_slice(&versions[3..]);
        prune(&mut file, &[0, 1, 2, 3, 4], true);
        assert!(stored(&file) < planned + planned / 10, "seed {seed}");
        assert!(
            file.versions.iter().zip(&folders[2..]).all(|(index, all)| file.read(index) == *all)
        );
    }
}

#[test]
fn increments_to_a_base_that_is_dropped_stay_increments() {
    let (mut file, mut log) = (File::new(true), noise(0, 60_000));
    for day in 0..8 {
        log.extend(noise(day + 1, 50));
        file.put(&[("log".into(), log.clone())].into());
    }
    assert_eq!(prune(&mut file, &[1, 2, 3, 4, 5, 6, 7], true).1, 0);
    assert!(stored(&file) < 66_000 && file.read(file.newest())["log"] == log);
}

#[test]
fn many_small_packs_are_gathered_unless_each_is_of_a_kept_version() {
    let (mut file, mut folder) = (File::new(true), Folder::new());
    for seed in 0..40 {
        folder.insert(seed.to_string(), noise(seed, 3000));
        file.put(&folder);
    }
    assert_eq!(prune(&mut file, &Vec::from_iter(0..40), false).0, 0);
    assert!(prune(&mut file, &[39], false).0 > 0);
    assert_eq!((file.records.0.len(), file.read(file.newest())), (1, folder));
    assert_eq!(prune(&mut file, &[0], false).0, 0);
}

//! Names, the records that they hold, and the table that lists them.

use crate::chain::*;
use frame_support::{assert_noop, assert_ok, traits::Hooks, weights::Weight};
use sp_runtime::DispatchResult;
use tacet_core::{
    Account, Body, FileId, Label, Note, RecordStatus, TABLE_PAGE_LEN, VersionId,
    limits::{MAX_FILE_RECORDS, MAX_NAME_LEN, MAX_NOTE_LEN},
    page_digest,
};
use tacet_runtime::{Runtime, Versions};

pub type VersionsError = pallet_versions::Error<Runtime>;

pub fn body(base: Option<u32>, records: &[u32]) -> Body {
    let records = records.iter().map(|&number| leaf(ALICE, number).fid).collect();
    Body { base, records, note: Note::Private(vec![0; 100]) }
}

pub fn label(name: &[u8]) -> Label {
    Label::Public { name: name.into() }
}

pub fn salt(name: &[u8]) -> [u8; 16] {
    *tacet_core::Fid::of(name).0.first_chunk().unwrap()
}

pub fn version(owner: Account, name: &[u8], number: u32) -> VersionId {
    VersionId { file: FileId::new(owner, &salt(name)), number }
}

pub fn create(owner: Account, name: &[u8], records: &[u32]) -> DispatchResult {
    Versions::create(by(owner), SOLO, label(name), salt(name), body(None, records))
}

/// Removes one of Alice's files.
pub fn remove(caller: Account, name: &[u8], max_steps: u32) -> DispatchResult {
    Versions::remove(by(caller), version(ALICE, name, 1).file, max_steps)
}

#[test]
fn a_file_needs_a_free_name_and_its_owners_own_records() {
    on_chain(|| {
        order(SOLO, leaf(ALICE, 0));
        assert_noop!(create(ALICE, b"", &[0]), VersionsError::BadName);
        assert_noop!(create(ALICE, &[b'a'; MAX_NAME_LEN + 1], &[0]), VersionsError::BadName);
        assert_noop!(create(ALICE, b"a", &[]), VersionsError::BadRecords);
        assert_noop!(
            create(ALICE, b"a", &[0; MAX_FILE_RECORDS as usize + 1]),
            VersionsError::BadRecords
        );
        assert_noop!(create(ALICE, b"a", &[0, 1]), RecordsError::UnknownRecord);
        assert_noop!(create(BOB, b"a", &[0]), RecordsError::UnknownRecord);
        assert_ok!(create(ALICE, b"a", &[0]));
        assert_noop!(create(ALICE, b"a", &[0]), VersionsError::NameTaken);

        let create = |salt, body| Versions::create(by(ALICE), SOLO, label(b"b"), salt, body);
        assert_noop!(create(salt(b"a"), body(None, &[0])), VersionsError::SaltUsed);
        assert_noop!(create(salt(b"b"), body(Some(1), &[0])), VersionsError::BadBase);
        let wordy = Body { note: Note::Private(vec![0; MAX_NOTE_LEN]), ..body(None, &[0]) };
        assert_noop!(create(salt(b"b"), wordy), VersionsError::NoteTooLong);
    });
}

#[test]
fn a_record_lives_until_the_last_file_that_holds_it_is_removed() {
    on_chain(|| {
        let record = leaf(ALICE, 0);
        order(SOLO, record);
        assert_ok!(create(ALICE, b"a", &[0, 0]));
        assert_ok!(create(ALICE, b"b", &[0]));
        drain(SOLO);
        assert_noop!(delete(SOLO, record), RecordsError::RecordHeld);
        assert_noop!(remove(ALICE, b"c", 3), VersionsError::UnknownFile);
        assert_noop!(remove(BOB, b"a", 3), VersionsError::NotOwner);

        assert_ok!(remove(ALICE, b"a", 3));
        assert!(matches!(status(SOLO, record), RecordStatus::Stored(_)));
        assert_ok!(remove(ALICE, b"b", 2));
        assert_eq!(status(SOLO, record), RecordStatus::Deleting);
        assert_noop!(create(ALICE, b"a", &[0]), RecordsError::UnknownRecord);
        drain(SOLO);
        assert_eq!((held(ALICE), Versions::table(SOLO)), (0, vec![]));
    });
}

#[test]
fn the_table_reads_back_in_parts_that_match_its_digests() {
    on_chain(|| {
        order(SOLO, leaf(ALICE, 0));
        let longest = vec![0; MAX_FILE_RECORDS as usize];
        for number in 0..TABLE_PAGE_LEN / 2 + 2 {
            let records = if number < 9 { &longest[..] } else { &[0] };
            assert_ok!(create(ALICE, &number.to_le_bytes(), records));
        }
        let before = Versions::table(SOLO);
        assert_ok!(remove(ALICE, &(TABLE_PAGE_LEN / 2).to_le_bytes(), 2));
        let after = Versions::table(SOLO);
        assert!(before[0] == after[0] && before[1] != after[1]);

        let mut parts = Vec::new();
        for (page, digest) in after {
            let (mut files, mut next) = (Vec::new(), Some(page * TABLE_PAGE_LEN));
            while let Some(from) = next {
                let part = Versions::table_page(SOLO, from);
                files.extend(part.entries.iter().map(|(entry, file)| (*entry, file.digest())));
                parts.push(part.entries.len());
                next = part.next;
            }
            assert_eq!(page_digest(&files), digest);
        }
        assert_eq!(parts, [16, 112, 2]);
    });
}

#[test]
fn a_large_file_is_removed_at_once_and_releases_its_records_over_later_blocks() {
    on_chain(|| {
        let numbers: Vec<u32> = (0..300).collect();
        numbers.iter().for_each(|&number| order(SOLO, leaf(ALICE, number)));
        assert_ok!(create(ALICE, b"large", &numbers));
        drain(SOLO);
        assert_ok!(remove(ALICE, b"large", 101));
        assert_eq!(Versions::table(SOLO), []);
        for (spare, deleting) in [(Weight::zero(), 100), (Weight::MAX, 228), (Weight::MAX, 300)] {
            Versions::on_idle(1, spare);
            let is_deleting =
                |&&number: &&u32| status(SOLO, leaf(ALICE, number)) == RecordStatus::Deleting;
            assert_eq!(numbers.iter().filter(is_deleting).count(), deleting);
        }
        drain(SOLO);
        assert_eq!(held(ALICE), 0);
    });
}

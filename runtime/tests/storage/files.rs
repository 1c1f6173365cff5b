//! Names, the records that they hold, and the table that lists them.

use crate::chain::*;
use frame_support::{
    assert_noop, assert_ok, dispatch::GetDispatchInfo, traits::Hooks, weights::Weight,
};
use sp_runtime::DispatchResult;
use tacet_core::{
    Account, Label, RecordStatus, TABLE_PAGE_LEN,
    limits::{MAX_FILE_RECORDS, MAX_NAME_LEN},
    page_digest,
};
use tacet_runtime::{Runtime, Versions};

type VersionsError = pallet_versions::Error<Runtime>;

fn create(owner: Account, name: &[u8], records: &[u32]) -> DispatchResult {
    let fids: Vec<_> = records.iter().map(|&number| leaf(owner, number).fid).collect();
    let label = Label::Public { name: name.into(), fid: leaf(owner, 0).fid };
    Versions::create(by(owner), SOLO, label, fids.try_into().unwrap())
}

fn remove(caller: Account, entry: u32, max_records: u32) -> DispatchResult {
    let name = Versions::table_page(SOLO, entry).files[0].1.label.name_hash();
    Versions::remove(by(caller), SOLO, entry, name, max_records)
}

#[test]
fn a_file_needs_a_free_name_and_its_owners_own_records() {
    on_chain(|| {
        order(SOLO, leaf(ALICE, 0));
        assert_noop!(create(ALICE, b"", &[0]), VersionsError::BadName);
        assert_noop!(create(ALICE, &[b'a'; MAX_NAME_LEN + 1], &[0]), VersionsError::BadName);
        assert_noop!(create(ALICE, b"a", &[]), VersionsError::NoRecords);
        assert_noop!(create(ALICE, b"a", &[0, 1]), RecordsError::UnknownRecord);
        assert_noop!(create(BOB, b"a", &[0]), RecordsError::UnknownRecord);
        assert_ok!(create(ALICE, b"a", &[0]));
        assert_noop!(create(ALICE, b"a", &[0]), VersionsError::NameTaken);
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
        assert_noop!(Versions::remove(by(ALICE), SOLO, 0, [0; 32], 2), VersionsError::UnknownFile);
        assert_noop!(remove(BOB, 0, 2), VersionsError::NotOwner);

        assert_ok!(remove(ALICE, 0, 2));
        assert!(matches!(status(SOLO, record), RecordStatus::Stored(_)));
        assert_ok!(remove(ALICE, 1, 1));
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
        for number in 0..TABLE_PAGE_LEN + 2 {
            let records = if number < 9 { &longest[..] } else { &[0] };
            assert_ok!(create(ALICE, &number.to_le_bytes(), records));
        }
        let before = Versions::table(SOLO);
        assert_ok!(remove(ALICE, TABLE_PAGE_LEN, 1));
        let after = Versions::table(SOLO);
        assert!(before[0] == after[0] && before[1] != after[1]);

        let mut parts = Vec::new();
        for (page, digest) in after {
            let (mut files, mut next) = (Vec::new(), Some(page * TABLE_PAGE_LEN));
            while let Some(from) = next {
                let part = Versions::table_page(SOLO, from);
                files.extend(part.files.iter().map(|(entry, file)| (*entry, file.digest())));
                parts.push(part.files.len());
                next = part.next;
            }
            assert_eq!(page_digest(&files), digest);
        }
        assert_eq!(parts, [8, 120, 1]);
    });
}

#[test]
fn a_large_file_is_removed_at_once_and_releases_its_records_over_later_blocks() {
    on_chain(|| {
        let numbers: Vec<u32> = (0..300).collect();
        numbers.iter().for_each(|&number| order(SOLO, leaf(ALICE, number)));
        assert_ok!(create(ALICE, b"large", &numbers));
        drain(SOLO);
        assert_ok!(remove(ALICE, 0, 100));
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

#[test]
fn the_longest_file_can_be_named_in_one_block() {
    let records = vec![leaf(ALICE, 0).fid; MAX_FILE_RECORDS as usize].try_into().unwrap();
    let label = Label::Private { sealed_name: vec![0] };
    let weight =
        pallet_versions::Call::<Runtime>::create { pool: SOLO, label, records }.get_dispatch_info();
    let limits = <<Runtime as frame_system::Config>::BlockWeights>::get();
    assert!(weight.call_weight.all_lt(limits.get(weight.class).max_extrinsic.unwrap()));
}

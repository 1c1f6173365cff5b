//! Files that move from one pool to another.

use crate::{audited::*, chain::*, files::*};
use frame_support::{assert_noop, assert_ok};
use sp_runtime::DispatchResult;
use tacet_core::{PoolId, RecordStatus, Version};
use tacet_runtime::Versions;

const NAME: &[u8] = b"file";

/// Versions 1, 3 and 4, of which 3 builds on 1. Version n has record n, which both pools hold.
fn with_file(test: impl FnOnce()) {
    on_chain(|| {
        (1..=4).for_each(|number| order(SOLO, leaf(ALICE, number)));
        [1, 3, 4].into_iter().for_each(|number| order(REPLICATED, leaf(ALICE, number)));
        assert_ok!(create(ALICE, NAME, &[1]));
        for (number, base) in [(2, None), (3, Some(1)), (4, None)] {
            assert_ok!(Versions::update(
                by(ALICE),
                version(ALICE, NAME, number),
                body(base, &[number])
            ));
        }
        assert_ok!(prune(2));
        test();
        run_blocks(4, &[]);
        do_try_state();
    });
}

fn copy(number: u32, pool: PoolId) -> DispatchResult {
    Versions::copy(by(ALICE), version(ALICE, NAME, number), pool, 1)
}

fn settle(pool: PoolId, steps: u32) -> DispatchResult {
    Versions::settle(by(ALICE), version(ALICE, NAME, 1).file, pool, steps)
}

fn prune(number: u32) -> DispatchResult {
    Versions::prune(by(ALICE), version(ALICE, NAME, number), 1)
}

fn history() -> Vec<Version> {
    Versions::versions(version(ALICE, NAME, 1).file, 1).unwrap().0
}

#[test]
fn a_file_moves_only_with_every_version_and_keeps_them_as_they_were() {
    with_file(|| {
        let (before, first) = (history(), version(ALICE, NAME, 1));
        assert_noop!(Versions::copy(by(BOB), first, REPLICATED, 1), VersionsError::NotOwner);
        assert_noop!(Versions::copy(by(ALICE), first, REPLICATED, 0), VersionsError::BadRecords);
        assert_noop!(copy(1, SOLO), VersionsError::Moving);
        assert_noop!(copy(1, PoolId(7)), RecordsError::UnknownRecord);
        assert_noop!(copy(2, REPLICATED), VersionsError::UnknownVersion);
        assert_noop!(copy(3, REPLICATED), VersionsError::BadBase);
        [1, 3, 3].into_iter().for_each(|number| copy(number, REPLICATED).unwrap());
        assert_noop!(settle(REPLICATED, 0), VersionsError::NotCopied);
        assert_noop!(prune(3), VersionsError::Moving);

        assert_ok!(copy(4, REPLICATED));
        assert_noop!(Versions::settle(by(BOB), first.file, REPLICATED, 0), VersionsError::NotOwner);
        assert_ok!(settle(REPLICATED, 0));
        assert_eq!((history(), Versions::files(ALICE, None)[0].pool), (before, REPLICATED));
        assert_noop!(copy(1, SOLO), VersionsError::NotCleared);
        assert_noop!(prune(1), VersionsError::NeededAsBase);
        do_try_state();

        run_blocks(1, &[]);
        assert_eq!(
            (Versions::table(SOLO), status(SOLO, leaf(ALICE, 1))),
            (vec![], RecordStatus::Deleting)
        );
        assert_ok!(remove(ALICE, NAME, 6));
        for pool in [SOLO, REPLICATED] {
            drain(pool);
        }
        assert_eq!(held(ALICE), 0);
    });
}

#[test]
fn a_version_that_is_added_on_the_way_is_not_left_behind() {
    with_file(|| {
        [1, 3, 4].into_iter().for_each(|number| copy(number, REPLICATED).unwrap());
        assert_ok!(Versions::update(by(ALICE), version(ALICE, NAME, 5), body(Some(4), &[1])));
        assert_noop!(settle(REPLICATED, 0), VersionsError::NotCopied);
        assert_ok!(copy(5, REPLICATED));
        assert_ok!(settle(REPLICATED, 8));
        assert_eq!(history().len(), 4);
    });
}

#[test]
fn giving_up_or_removing_the_file_frees_the_copies() {
    for end in [|| settle(SOLO, 0), || remove(ALICE, NAME, 0)] {
        with_file(|| {
            assert_ok!(copy(1, REPLICATED));
            assert_ok!(end());
            run_blocks(2, &[]);
            assert_eq!(Versions::table(REPLICATED), []);
            assert_eq!(status(REPLICATED, leaf(ALICE, 1)), RecordStatus::Deleting);
        });
    }
}

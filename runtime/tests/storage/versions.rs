//! Updates, forks, merges, repacking and pruning, and what each refuses.

use crate::{audited::*, chain::*, files::*};
use frame_support::{assert_noop, assert_ok};
use tacet_core::{
    Body, Details, Fid, Kind, Leaf, Note, RecordStatus, Term, VersionId, limits::MAX_PLAN_VERSIONS,
};
use tacet_runtime::{Records, Runtime, System, Versions};

fn a(number: u32) -> VersionId {
    version(ALICE, b"a", number)
}

fn plan(version: VersionId) -> Option<Vec<u32>> {
    Some(Versions::recovery_plan(version)?.iter().map(|step| step.id.number).collect())
}

/// Alice's file `a`, whose versions 2 and 4 build on 1, and 3 on 2. Version n holds record n.
fn with_four_versions(test: impl FnOnce()) {
    on_chain(|| {
        (1..=5).for_each(|number| order(SOLO, leaf(ALICE, number)));
        assert_ok!(create(ALICE, b"a", &[1]));
        for (number, base) in [(2, 1), (3, 2), (4, 1)] {
            assert_ok!(Versions::update(by(ALICE), a(number), body(Some(base), &[number])));
        }
        drain(SOLO);
        test();
        do_try_state();
    });
}

#[test]
fn a_recovery_plan_follows_bases_and_not_parents() {
    with_four_versions(|| {
        let plans = [1, 2, 3, 4, 5].map(|number| plan(a(number)).unwrap_or_default());
        assert_eq!(plans, [vec![1], vec![1, 2], vec![1, 2, 3], vec![1, 4], vec![]]);
        assert_eq!(Versions::recovery_plan(a(4)).unwrap()[1].parents, [a(3)]);
    });
}

#[test]
fn a_guard_holds_until_its_file_is_repacked_pruned_or_added_to() {
    with_four_versions(|| {
        let file = a(1).file;
        let guard = |since, latest| Versions::ensure_unchanged(by(ALICE), file, since, latest);
        let changes: [&dyn Fn() -> _; 2] =
            [&|| Versions::repack(by(ALICE), a(3), body(None, &[3]), 9), &|| {
                Versions::prune(by(ALICE), a(3), 9)
            }];
        for change in changes {
            let read = System::block_number();
            assert_ok!(guard(read, Some(4)));
            System::set_block_number(read + 1);
            assert_ok!(change());
            assert_noop!(guard(read, None), VersionsError::Changed);
        }

        let now = System::block_number();
        assert_ok!(Versions::update(by(ALICE), a(5), body(Some(4), &[5])));
        assert_ok!(guard(now, None));
        assert_noop!(guard(now, Some(4)), VersionsError::Changed);
        assert_noop!(guard(now, Some(0)), VersionsError::Changed);
        assert_ok!(Versions::remove(by(ALICE), file, 99));
        assert_ok!(guard(now, Some(0)));
        assert_eq!(pallet_versions::Rewrites::<Runtime>::iter().count(), 0);
    });
}

#[test]
fn there_is_no_plan_beyond_the_limit() {
    with_four_versions(|| {
        let last = u32::try_from(MAX_PLAN_VERSIONS).unwrap() + 3;
        for number in 5..=last {
            assert_ok!(Versions::update(by(ALICE), a(number), body(Some(number - 1), &[5])));
        }
        assert_eq!((plan(a(last - 1)).unwrap().len(), plan(a(last))), (MAX_PLAN_VERSIONS, None));
    });
}

#[test]
fn only_the_owner_adds_a_version_and_only_the_next_one() {
    with_four_versions(|| {
        let update = |caller, version, body| Versions::update(by(caller), version, body);
        assert_noop!(update(BOB, a(5), body(None, &[5])), VersionsError::NotOwner);
        for stale in [0, 4, 6] {
            assert_noop!(update(ALICE, a(stale), body(None, &[5])), VersionsError::Outdated);
        }
        assert_noop!(
            update(ALICE, version(ALICE, b"b", 1), body(None, &[5])),
            VersionsError::UnknownFile
        );
        assert_noop!(update(ALICE, a(5), body(Some(5), &[5])), VersionsError::BadBase);
        assert_noop!(update(ALICE, a(5), body(Some(4), &[6])), RecordsError::UnknownRecord);
        assert_noop!(
            Versions::merge(by(ALICE), a(5), a(9), body(None, &[5])),
            VersionsError::UnknownVersion
        );

        assert_ok!(Versions::fork(
            by(ALICE),
            SOLO,
            label(b"b"),
            salt(b"b"),
            a(2),
            body(None, &[1, 2])
        ));
        let fork = version(ALICE, b"b", 1);
        assert_ok!(Versions::merge(by(ALICE), a(5), fork, body(Some(4), &[5])));
        let parents = |id| Versions::recovery_plan(id).unwrap().pop().unwrap().parents;
        assert_eq!((parents(fork), parents(a(5))), (vec![a(2)], vec![a(4), fork]));
    });
}

#[test]
fn a_base_can_be_pruned_only_once_nothing_builds_on_it() {
    with_four_versions(|| {
        let prune = |number| Versions::prune(by(ALICE), a(number), 1);
        let repack = |number, body| Versions::repack(by(ALICE), a(number), body, 1);
        assert_noop!(Versions::prune(by(BOB), a(3), 1), VersionsError::NotOwner);
        assert_noop!(Versions::repack(by(BOB), a(3), body(None, &[5]), 1), VersionsError::NotOwner);
        assert_noop!(prune(4), VersionsError::Latest);
        assert_noop!(prune(2), VersionsError::NeededAsBase);
        assert_noop!(repack(2, body(Some(3), &[5])), VersionsError::BadBase);

        assert_ok!(repack(2, body(None, &[2, 5])));
        assert_eq!(plan(a(3)), Some(vec![2, 3]));
        assert_noop!(prune(2), VersionsError::NeededAsBase);
        assert_noop!(prune(1), VersionsError::NeededAsBase);
        assert_ok!(repack(4, body(Some(2), &[5])));
        assert_ok!(prune(1));
        assert_noop!(prune(1), VersionsError::UnknownVersion);
        assert_noop!(repack(3, body(Some(1), &[3])), VersionsError::BadBase);
        let is_going = |number| status(SOLO, leaf(ALICE, number)) == RecordStatus::Deleting;
        assert_eq!([1, 2, 3, 4, 5].map(is_going), [true, false, false, true, false]);
    });
}

#[test]
fn a_repack_keeps_the_fid_that_a_version_claims_or_its_claiming_none() {
    with_four_versions(|| {
        let claiming = |content: &[u8], records: &[u32]| {
            let (fid, (pieces, message, commit)) = (Fid::of(content), Default::default());
            let details = Details { kind: Kind::Bytes, fid, pieces, time: 0, message, commit };
            Body { note: Note::Public(details), ..body(None, records) }
        };
        let repack = |number, body| Versions::repack(by(ALICE), a(number), body, 1);
        assert_ok!(Versions::update(by(ALICE), a(5), claiming(b"old", &[5])));
        assert_noop!(repack(5, claiming(b"later", &[5])), VersionsError::OtherContent);
        assert_noop!(repack(5, body(None, &[5])), VersionsError::OtherContent);
        assert_noop!(repack(4, claiming(b"later", &[4])), VersionsError::OtherContent);
        assert_ok!(repack(5, claiming(b"old", &[1, 5])));
    });
}

#[test]
fn an_adopted_record_is_paid_for_and_audited_after_its_first_owner_has_gone() {
    on_chain(|| {
        let record = leaf(ALICE, 0);
        assert_noop!(adopt(BOB, SOLO, record), RecordsError::UnknownRecord);
        store(SOLO, [record]);
        let fids = || vec![record.fid].try_into().unwrap();
        let cheap = Term { max_price: tacet_core::Price(1), ..TERM };
        assert_noop!(
            Records::adopt(by(BOB), SOLO, ALICE, cheap, fids()),
            RecordsError::PriceTooHigh
        );
        assert_noop!(adopt(BOB, REPLICATED, record), RecordsError::UnknownRecord);
        assert_noop!(adopt(ALICE, SOLO, record), RecordsError::AlreadyOrdered);

        let quote = Records::quote(SOLO, record.len.into(), TERM.blocks).unwrap();
        assert_ok!(adopt(BOB, SOLO, record));
        assert_eq!(held(BOB), quote.rent + quote.deposit);
        assert_ok!(delete(SOLO, record));
        assert_noop!(adopt(OPERATOR, SOLO, record), RecordsError::UnknownRecord);
        drain(SOLO);
        assert!(matches!(status(SOLO, Leaf { owner: BOB, ..record }), RecordStatus::Stored(_)));

        let before = wealth(BOB);
        run_blocks(3 * PERIOD, &[0]);
        assert!(wealth(BOB) < before && standing(0).missed == 0 && held(ALICE) == 0);
        do_try_state();
    });
}

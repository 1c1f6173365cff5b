//! From the state that the first runtime left, and the checks that would show a wrong one.

use crate::{audited::*, chain::*};
use frame_support::traits::{GetStorageVersion, OnRuntimeUpgrade, StorageVersion};
use pallet_records::{Agenda, Alarms, Faults, Graces, IndexPages, NextAlarm, Schedule, Unserved};
use tacet_core::{BlockNumber, MinerId, RecordStatus, ShelfId, Term};
use tacet_runtime::{Records, Runtime, System};

#[test]
fn old_tasks_move_a_few_at_a_time_and_old_terms_end_when_they_would_have() {
    on_chain(|| {
        pallet_records::TermGrace::<Runtime>::put(0);
        let expires = System::block_number() + 40;
        for record in (0..200).map(|number| leaf(ALICE, number)) {
            let order = signed_order(&receipt(SOLO, record), &[0]);
            submit_for(ALICE, SOLO, Term { blocks: 40, ..TERM }, order).unwrap();
        }
        drain(SOLO);
        for ((pool, due, (task, owner, fid)), ()) in Schedule::<Runtime>::drain() {
            Agenda::<Runtime>::insert(
                BlockNumber::from_be_bytes(due),
                (task, (pool, owner, fid)),
                (),
            );
        }
        let _ = (
            Alarms::<Runtime>::drain().count(),
            NextAlarm::<Runtime>::drain().count(),
            Graces::<Runtime>::drain().count(),
        );
        StorageVersion::new(1).put::<Records>();
        pallet_records::TermGrace::<Runtime>::put(GRACE);

        <Runtime as frame_system::Config>::SingleBlockMigrations::on_runtime_upgrade();
        assert_eq!(Records::on_chain_storage_version(), Records::in_code_storage_version());
        renew(SOLO, leaf(ALICE, 0), 41).unwrap();
        for left in [336, 272, 208, 144, 80, 16, 0] {
            run_blocks(1, &[0]);
            assert_eq!(Agenda::<Runtime>::iter().count(), left);
            do_try_state();
        }
        assert_eq!(Records::expiry((SOLO, ALICE, leaf(ALICE, 1).fid)), Some(expires));
        let live =
            || (0..200).filter(|&n| status(SOLO, leaf(ALICE, n)) != RecordStatus::Deleting).count();
        run_blocks(expires - System::block_number() - 1, &[0]);
        assert_eq!((live(), standing(0).passed > 0), (200, true));
        run_unproved(GRACE, &[0]);
        assert_eq!(live(), 1);
    });
}

#[test]
fn try_state_finds_each_kind_of_damage() {
    let damages: [(fn(), &str); 6] = [
        (
            || {
                IndexPages::<Runtime>::mutate((SOLO, ShelfId(0), 0), |page| {
                    page.get_mut(&1).unwrap().len += 1
                })
            },
            "its roots",
        ),
        (
            || {
                pallet_records::Records::<Runtime>::mutate(
                    (SOLO, ALICE, leaf(ALICE, 0).fid),
                    |it| it.as_mut().unwrap().deposit += 1,
                )
            },
            "a hold",
        ),
        (|| pallet_balances::TotalIssuance::<Runtime>::mutate(|total| *total += 1), "tokens"),
        (|| NextAlarm::<Runtime>::remove(SOLO), "no alarm"),
        (|| Unserved::<Runtime>::insert(((SOLO, ALICE, [0; 32]), MinerId(0)), 1), "unserved"),
        (
            || {
                Faults::<Runtime>::mutate(SOLO, (BOB, leaf(BOB, 0).fid), |it| {
                    it.miners.force_push(MinerId(0))
                })
            },
            "outlives",
        ),
    ];
    for (damage, said) in damages {
        on_chain(|| {
            store(SOLO, [leaf(ALICE, 0)]);
            do_try_state();
            damage();
            assert!(<&str>::from(tacet_runtime::try_state().unwrap_err()).contains(said), "{said}");
        });
    }
}

//! The limits agree with the weights: whatever may be asked for fits a block.

use frame_support::{dispatch::DispatchClass, weights::Weight};
use pallet_audits::WeightInfo as Audits;
use pallet_records::WeightInfo as Records;
use pallet_versions::WeightInfo as Versions;
use tacet_core::limits::{
    MAX_BATCH_PROOFS, MAX_DECLARED_RECORDS, MAX_FILE_RECORDS, MAX_ORDER_RECORDS, SAMPLE_LEN,
};
use tacet_runtime::Runtime;

fn for_transactions() -> frame_system::limits::WeightsPerClass {
    <Runtime as frame_system::Config>::BlockWeights::get().get(DispatchClass::Normal).clone()
}

#[test]
fn the_largest_calls_fit_a_transaction() {
    let order = <() as Records>::order(MAX_ORDER_RECORDS);
    let calls: [(&str, Weight); 10] = [
        ("a put's batch", order + <() as Versions>::update(2) * 64),
        ("adopt", <() as Records>::adopt(MAX_ORDER_RECORDS)),
        (
            "declare",
            <() as Audits>::declare(MAX_DECLARED_RECORDS)
                + <() as Audits>::authorize_declare(MAX_DECLARED_RECORDS),
        ),
        ("delete", <() as Records>::delete(MAX_ORDER_RECORDS)),
        ("renew", <() as Records>::renew(MAX_ORDER_RECORDS)),
        (
            "prove",
            <() as Records>::prove(MAX_BATCH_PROOFS)
                + <() as Records>::authorize_prove(MAX_BATCH_PROOFS),
        ),
        ("copy", <() as Versions>::copy(MAX_FILE_RECORDS)),
        ("a move of six large files", <() as Versions>::settle(pallet_versions::SETTLE_STEPS) * 6),
        ("create", <() as Versions>::create(MAX_FILE_RECORDS)),
        (
            "repack",
            <() as Versions>::update(MAX_FILE_RECORDS)
                + <() as Versions>::prune(MAX_ORDER_RECORDS)
                + <() as Versions>::ensure_unchanged(),
        ),
    ];
    for (name, weight) in calls {
        assert!(weight.all_lt(for_transactions().max_extrinsic.unwrap()), "{name} weighs {weight}");
    }
}

#[test]
fn a_block_holds_the_worst_responses_to_all_of_a_blocks_challenges() {
    let owners = SAMPLE_LEN.try_into().unwrap();
    let worst = <() as Audits>::respond(owners)
        + <() as Audits>::verify_proofs(owners)
        + <() as Audits>::authorize_respond();
    assert!((worst * 4).all_lt(for_transactions().max_total.unwrap()), "one weighs {worst}");
}

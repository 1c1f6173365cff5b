//! Miners that check each other between the chain's audits.

use crate::support::*;
use serde_json::json;
use std::fs;
use tacet_core::{
    MinerId, PoolId, TOKEN, api,
    signed::MinerPayload,
    watch::{Check, Complaint},
};
use tacet_keys::Identity;
use tacet_wire::Refusal;

/// An audit period long enough that peers notice a loss well before the chain's next audit.
const PERIOD: u32 = 40;

#[test]
fn a_peer_catches_a_loss_before_the_next_audit_and_a_false_alarm_only_costs_its_fee() {
    // Miner 4 is not hosted, so the test can act with its key.
    let node = Node::with(&["--dev-miner=0", "--dev-miner=1", "--dev-miner=2", "--dev-miner=3"])
        .announced();
    let (chain, alice) = (Chain::at(&node.url()), node.user("//Alice"));
    chain.set_audit_period(PERIOD);
    let stored = alice.put("file", &bytes(1, 100_000), &["--pool", "0"]);
    let standing = |miner| chain.view(api::standing(MinerId(miner)));

    let (wolf, genesis) = (Identity::development(MinerId(4)), chain.genesis());
    let (suspect, check) = wait_for("a check is due, with most of a period to go", || {
        chain
            .view(api::due_check(MinerId(4), [7; 32]))
            .filter(|_| standing(0).next >= chain.best() + PERIOD - 5)
    });
    let (before, block) = (standing(0), chain.best());
    let ask = |signer: &Identity, work: &Check, block| {
        let payload = MinerPayload { miner: MinerId(4), block, work: work.clone() };
        let signature = signer.sign(&payload, &genesis);
        ASYNC.block_on(async { dial(&suspect).await?.check(&payload, &signature).await })
    };
    assert_eq!(
        ask(&Identity::development(MinerId(9)), &check, block),
        Err(Refusal::BadTicket.into())
    );
    assert_eq!(ask(&wolf, &check, block + 100), Err(Refusal::BadTicket.into()));
    let (too_long, others) = (vec![check.parts[0].clone(); 9], MinerId(1));
    for forged in
        [Check { parts: too_long, ..check.clone() }, Check { suspect: others, ..check.clone() }]
    {
        assert_eq!(ask(&wolf, &forged, block), Err(Refusal::Malformed.into()));
    }
    assert!(matches!(ask(&wolf, &check, block).unwrap()[..], [Some(_)]));
    assert_eq!(ask(&wolf, &check, block), Err(Refusal::Busy.into()));

    let work = Complaint { suspect: suspect.id, part: check.parts[0].clone(), evidence: None };
    let payload = Box::new(MinerPayload { miner: MinerId(4), block: chain.payload_date(), work });
    chain
        .offer(pallet_audits::Call::complain {
            signature: wolf.sign(&*payload, &genesis),
            duty: payload,
        })
        .unwrap();
    wait_until("the fee is lost", || {
        chain.view(api::pool(PoolId(0))).unwrap().bounty == TOKEN / 100
    });
    assert_eq!(standing(0), tacet_core::audit::Standing { summoned: 1, ..before.clone() });

    // Three verifiers each check once in ten blocks, by chance. Rarely, none does in time.
    let (path, record) =
        (node.record_path(0, &stored), fs::read(node.record_path(0, &stored)).unwrap());
    let scheduled = wait_for("a peer has it summoned", || {
        let (now, is_early) =
            (standing(0), chain.view(api::due_check(MinerId(1), [7; 32])).is_some());
        let scheduled = now.next;
        (is_early && scheduled > chain.best() + 20).then(|| damage(&path))?;
        wait_until("it is summoned, or too late", || {
            standing(0).summoned > 1 || chain.best() + 7 >= scheduled
        });
        (standing(0).summoned > 1)
            .then_some(scheduled)
            .or_else(|| fs::write(&path, &record).ok().and(None))
    });
    wait_until("it misses", || standing(0).missed > before.missed);
    assert!(standing(0).history.last().unwrap().0 <= scheduled);
    // A period later the miner declares the loss, and its fine goes to the bounty.
    assert_eq!(
        chain.view(api::pool(PoolId(0))).unwrap().bounty,
        TOKEN / 100,
        "a true alarm is free"
    );
    chain.finalize(0);
    let statuses = alice.json(["miner", "status"]);
    let complaints: u64 =
        (1..=3).map(|miner| statuses[miner]["complaints"].as_u64().unwrap()).sum();
    assert_eq!(json!([complaints, statuses[0]["summoned"]]), json!([1, 2]));
}

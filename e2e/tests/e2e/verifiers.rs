//! Miners that check each other between the chain's audits.

use crate::support::*;
use serde_json::json;
use std::fs;
use tacet_core::{
    Fid, MinerId, PoolId, TOKEN, api,
    audit::{Challenge, Part},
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

#[test]
fn a_miner_with_an_empty_disk_cannot_have_a_pool_mate_prove_its_audit_or_its_check() {
    let node = Node::with(&["--dev-miner=1", "--dev-miner=2", "--dev-miner=3"]).announced();
    let chain = Chain::at(&node.url());
    // It has no disk at all, and must keep its seat meanwhile.
    let (lazy, me, genesis) = (Identity::development(MinerId(4)), MinerId(4), chain.genesis());
    chain.put_off_suspensions();
    node.user("//Alice").put("file", &bytes(1, 100_000), &["--pool", "1"]);
    let mate = chain.view(api::miner(MinerId(1))).unwrap();
    let ask = |seed, parts: &[Part]| {
        let work = Check { suspect: mate.id, seed, parts: parts.into() };
        let payload = MinerPayload { miner: me, block: chain.best(), work };
        let signature = lazy.sign(&payload, &genesis);
        ASYNC.block_on(async { dial(&mate).await?.check(&payload, &signature).await })
    };

    wait_until("it has missed", || chain.view(api::standing(me)).missed > 0);
    // Of the open challenges, the one that has gone unanswered is the oldest.
    let open = chain.values::<Challenge>(chain.best(), "Audits", "Challenges");
    let audit = open.into_iter().min_by_key(|it| it.issued).unwrap();
    assert_eq!(ask(audit.seed, &audit.parts).err(), Some(Refusal::Malformed.into()));

    let check_of = |suspect| {
        let mut seeds = 0..;
        wait_for("a check of it is due", || {
            let seed = Fid::of(&u64::to_le_bytes(seeds.next()?)).0;
            let (_, check) = chain.view(api::due_check(MinerId(0), seed))?;
            (check.suspect == MinerId(suspect)).then_some(check)
        })
    };
    let (others, own) = (check_of(2), check_of(1));
    assert_eq!(ask(others.seed, &others.parts).err(), Some(Refusal::Malformed.into()));
    assert!(matches!(ask(own.seed, &own.parts).unwrap()[..], [Some(_)]));
}

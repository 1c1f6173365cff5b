//! Clients at work on four validators, while one fault after another strikes them.
//!
//! The seed decides the faults and each client's choices, and the machine their timing.
//! `scripts/chaos` makes a longer run.

mod client;
mod network;

use crate::support::*;
use client::Client;
use frame_system::AccountInfo;
use network::{FAULTS, Network};
use pallet_balances::AccountData;
use pallet_transaction_payment::Event::TransactionFeePaid;
use rand::{Rng, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use std::{collections::BTreeMap, thread};
use tacet_core::{Balance, MinerId, api};
use tacet_runtime::RuntimeEvent;

#[test]
fn kills_pauses_cuts_full_disks_and_flipped_bits_lose_no_file_stake_or_token() {
    let seed = setting("TACET_CHAOS_SEED", 1);
    let (mut rng, mut network) = (ChaCha8Rng::seed_from_u64(seed), Network::start());
    let accounts = ["//Alice//stash", "//Bob//stash", "//Charlie//stash"];
    let client = |(node, account): (&Node, _)| Client::new(node.user(account), rng.random());
    let mut clients: Vec<_> = network.nodes.iter().zip(accounts).map(client).collect();

    let mut counts = BTreeMap::new();
    thread::scope(|scope| {
        // The clients stop when this is dropped. A flag would stay set after a panic, and the scope
        // would wait for them for ever.
        let running = std::sync::Arc::new(());
        for client in &mut clients {
            let running = std::sync::Arc::downgrade(&running);
            scope.spawn(move || client.work_while(|| running.strong_count() > 0));
        }
        let mut round = Vec::new();
        for _ in 0..setting("TACET_CHAOS_FAULTS", FAULTS.len() as u64) {
            if round.is_empty() {
                round.extend(FAULTS);
                round.shuffle(&mut rng);
            }
            let fault = round.pop().unwrap();
            network.suffer(fault, &mut rng);
            Chain::at(&network.nodes[0].url()).try_state();
            *counts.entry(format!("{fault:?}")).or_insert(0) += 1;
        }
    });

    at_once(&clients, Client::check);
    let chain = Chain::at(&network.nodes[0].url());
    for miner in (0..5).map(MinerId) {
        let standing = chain.view(api::standing(miner));
        assert!(standing.slashed == 0 && standing.passed > 0, "miner {miner}: {standing:?}");
        *counts.entry("audits passed".into()).or_default() += standing.passed;
        *counts.entry("audits missed".into()).or_default() += standing.missed;
    }
    check_tokens(&chain);
    chain.try_state();
    for (outcome, count) in clients.iter().flat_map(|client| &client.counts) {
        *counts.entry(outcome.clone()).or_default() += count;
    }
    println!("seed {seed}, {} blocks: {counts:#?}", chain.finalized());
    assert!(["put", "get", "rm"].iter().all(|done| counts.contains_key(*done)));
}

/// Accounts hold all the tokens that there were at first, less the fees, which are burnt.
fn check_tokens(chain: &Chain) {
    let held_after = |block| -> Balance {
        let accounts =
            chain.values::<AccountInfo<u32, AccountData<Balance>>>(block, "System", "Account");
        accounts.iter().map(|account| account.data.free + account.data.reserved).sum()
    };
    let fee = |event| match event {
        RuntimeEvent::TransactionPayment(TransactionFeePaid { actual_fee, .. }) => actual_fee,
        _ => 0,
    };
    let last = chain.finalized();
    let fees: Balance = (1..=last).flat_map(|block| chain.events(block)).map(fee).sum();
    assert_eq!(held_after(last) + fees, held_after(0));
    assert_eq!(chain.values::<Balance>(last, "Balances", "TotalIssuance"), [held_after(last)]);
}

//! More deletions than a block can prove.

use crate::support::{bulk::*, *};
use subxt_signer::sr25519::dev;
use tacet_core::{MinerId, PoolId, api, limits::MAX_BATCH_PROOFS};

#[test]
fn fifteen_hundred_deletions_drain_over_several_blocks_and_the_emptied_miner_passes() {
    const EACH: u32 = 250;
    // The node keeps all states, because the test reads past blocks' events.
    let node = Node::with(&["--dev-miner=0", "--state-pruning=archive"]).announced();
    let (chain, alice, pool) = (Chain::at(&node.url()), node.user("//Alice"), PoolId(0));
    let owners = [dev::alice(), dev::bob(), dev::charlie(), dev::dave(), dev::eve(), dev::ferdie()];
    chain.transact_all(&owners[0], upload(&chain, &owners[0], pool, 0..EACH)).unwrap();
    let adopt = adoptions(pool, account(&owners[0]), 0..EACH);
    at_once(&owners[1..], |owner| chain.transact_all(owner, adopt.clone()).unwrap());
    drain(&chain, pool);
    let standing = || chain.view(api::standing(MinerId(0)));
    wait_until("they are being audited", || standing().passed > 0);

    let before = chain.best();
    at_once(&owners, |owner| chain.transact_all(owner, deletions(pool, 0..EACH)).unwrap());
    // This put queues behind the deletions, so the pool never stays empty for a whole audit period.
    alice.put("later", b"content", &["--pool", "0"]);
    let counts = proved_by_block(&chain, before);
    assert_eq!(counts.iter().sum::<usize>(), 1501);
    assert_eq!(counts.iter().max(), Some(&(MAX_BATCH_PROOFS as usize)));

    wait_until("the deleted records are erased", || node.records_of(0).len() == 1);
    let passed = standing().passed;
    wait_until("it passes on the new record", || standing().passed > passed);
    assert_eq!(standing().missed, 0);
    alice.get("later", b"content", &["--via", "pir"]);
}

//! What is signed must hash the same in every release, or a miner of another one looks like a liar.

use tacet_core::{
    Account, Fid, Leaf, MinerId, MinerKey, PoolId,
    audit::{Part, Response, Vote},
    profile::{Introduction, Report},
    signed::{AddressNotice, Answer, Batch, Message, MinerPayload, Receipt, Registration, Ticket},
    stamp::{Epoch, KeyNotice},
    watch::{Attestation, Check, Complaint, SignedProof},
};
use tacet_por::{AuditKey, Proof};

fn digest(message: impl Message) -> String {
    hex::encode(message.digest(&[1; 32]))
}

fn payload<Work>(work: Work) -> MinerPayload<Work> {
    MinerPayload { miner: MinerId(2), block: 3, work }
}

#[test]
fn every_signed_message_has_the_same_digest_for_ever() {
    let (owner, miner, seed, expires) = (Account([4; 32]), MinerId(5), [6; 32], 7);
    let endpoint: tacet_core::Endpoint = "miner.example.org:9955".parse().unwrap();
    let leaf = Leaf { owner, fid: Fid([8; 32]), len: 9, key: [10; 32] };
    let key = AuditKey { v: [11; 96], w: [12; 96] };
    let part =
        Part { owner, key, chunks: vec![codec::Decode::decode(&mut &[13; 64][..]).unwrap()] };
    let proof = Proof { s: [14; 48], y: [15; 32], p: [16; 48] };
    let evidence = Some(SignedProof { seed, proof: proof.clone(), signature: [17; 64] });
    let digests = [
        digest(Registration { operator: owner }),
        digest(AddressNotice { key: MinerKey([18; 32]), endpoint: endpoint.clone(), expires }),
        digest(Ticket { owner, miner, expires }),
        digest(Receipt { pool: PoolId(19), leaf, expires }),
        digest(Answer { root: seed, queries: [20; 32], answers: [21; 32] }),
        digest(payload(endpoint)),
        digest(payload(Batch { first: 22, proofs: Vec::new() })),
        digest(payload(Response { left_out: 23, proofs: vec![proof.clone()] })),
        digest(payload(Vote { suspect: miner, seed, answer: [24; 32] })),
        digest(payload(Check { suspect: miner, seed, parts: vec![part.clone()] })),
        digest(Attestation { verifier: miner, block: 25, seed, part: &part, proof: &proof }),
        digest(payload(Complaint { suspect: miner, part, evidence })),
        digest(payload(KeyNotice { epoch: Epoch(26), key: [27; 49] })),
        digest(payload(Report::Read { pool: PoolId(28), began: 29, ignored_by: vec![miner] })),
        digest(payload(Report::Leaning(miner))),
        digest(Introduction { from: miner, to: MinerId(30) }),
    ];
    let frozen = [
        "bf9495225f2e53a1be587946081c5d4eca9a0573cf9e44116818ca1d17bb3a76",
        "dc495a61ee3ef6f39d4b9bb1350450861a8e8b0d413c9b51aefc5115518f3806",
        "bfc5ece6098dffaa2c305a48a8951cc9863d8e1d43b39b3798cb94d5d233af6c",
        "bb86387aebee352039cf2de787ac35c71ac1299ec5caffface3db24b2db4e276",
        "f6560e84c0d2903c40703791faf5235d9b605a65fae51c2a78c610e5afb4ae60",
        "5cd58a132693ebfd35eb784701a1a1528be6c7027c3a91715d90e6acc159beac",
        "77a9190afdb52ba6ad876c190a36680c1bb647b5bf1d4556bfd6136bbe8c428a",
        "ef3553690b489c0d0e9d4d77f5540432cc40b7de053e65792987d504751f7093",
        "299fcd802ecff16c990bb693c5cd77fd5b373402f31ca4adf597e97ef316ce73",
        "9c221211fd94dd443a33790e3e4fb8e58a34de973e5922a030d48a5de47e2fcd",
        "42c7508e932af3676c26d164378d5c752773006804b4fb8373c9b50248264c90",
        "3cc5bd866b83faeff99d7f89423bf0f4fd390a1a1c41936dadd708c01177418f",
        "92304b5479d879a13bb6e53df06ec11ca62e47b2097a59f4bf63855936f88d50",
        "fc965f0403027c133c8e5ec7e9cd1ec0d59feaa3d430809e4aa698275a77ade6",
        "52c5d6b454497a99f9aedc4935a3fd3f702cdeef7e10ac9bb64a0c2a0b857453",
        "e64a7df622a1ae56ceb2490fa0a80a86d678342c462fad27f199d0594aac85c6",
    ];
    assert_eq!(digests, frozen);
}

//! A miner that cheats on its index or its audits, and an owner that replays a receipt, against a real chain.

use crate::support::*;
use pallet_records::{Call, Error};
use subxt_signer::sr25519::dev;
use tacet_aca::{DeleteProof, Forest, UploadProof};
use tacet_core::{
    Account, Fid, Leaf, MinerId, Order, PoolId, Proof, ShelfId, api,
    audit::Response,
    limits::RECEIPT_LIFE,
    signed::{Batch, MinerPayload, Receipt},
};
use tacet_keys::Identity;
use tacet_runtime::{Runtime, RuntimeEvent};

const MINER: MinerId = MinerId(5);
const POOL: PoolId = PoolId(2);

const G1_GENERATOR: &str = "97f1d3a73197d7942695638c4fa9ac0fc3688c4f9774b905a14e3a3f171bac586c55e83ff97a1aeffb3af00adb22c6bb";

/// A registered miner that no node hosts, so the test alone speaks for it.
struct Cheat {
    chain: Chain,
    identity: Identity,
}

fn leaf(number: u8) -> Leaf {
    Leaf {
        owner: Account(dev::alice().public_key().0),
        fid: Fid::of(&[number]),
        len: 0,
        key: AUDIT_SECRET.key().id(),
    }
}

impl Cheat {
    fn register(node: &Node) -> Self {
        let operator = node.user("//Bob");
        operator.json(["miner", "register", "--dir", "miner", "--capacity", "1MB"]);
        let identity = Identity::load(&operator.path("miner")).unwrap();
        Self { chain: Chain::at(&node.url()), identity }
    }

    /// Offers a response that is well formed, so that only a pairing shows it to be wrong.
    fn respond_wrongly(&self, attempt: u32) -> Result<(), String> {
        let point: [u8; 48] = hex::decode(G1_GENERATOR).unwrap().try_into().unwrap();
        let mut y = [0; 32];
        y[..4].copy_from_slice(&attempt.to_le_bytes());
        let work =
            Response { left_out: 0, proofs: vec![tacet_por::Proof { s: point, y, p: point }] };
        let duty = MinerPayload { miner: MINER, block: self.chain.payload_date(), work };
        let signature = self.identity.sign(&duty, &self.chain.genesis());
        self.chain.offer(pallet_audits::Call::<Runtime>::respond { duty, signature })
    }

    fn receipts(&self, numbers: &[u8]) -> Call<Runtime> {
        self.order(&Vec::from_iter(numbers.iter().copied().map(leaf)))
    }

    fn order(&self, leaves: &[Leaf]) -> Call<Runtime> {
        let expires = self.chain.best() + RECEIPT_LIFE;
        let order = |&leaf: &Leaf| {
            let receipt =
                self.identity.sign(&Receipt { pool: POOL, leaf, expires }, &self.chain.genesis());
            Order { fid: leaf.fid, len: leaf.len, expires, receipts: vec![(MINER, receipt)] }
        };
        Call::order {
            pool: POOL,
            key: AUDIT_SECRET.key(),
            term: TERM,
            orders: leaves.iter().map(order).collect::<Vec<_>>().try_into().unwrap(),
        }
    }

    fn request_deletion(&self, numbers: &[u8]) {
        let fids: Vec<_> = numbers.iter().map(|&number| leaf(number).fid).collect();
        let delete = Call::<Runtime>::delete { pool: POOL, fids: fids.try_into().unwrap() };
        self.chain.transact(&dev::alice(), delete).unwrap();
    }

    fn offer(&self, proofs: Vec<Proof>) -> Result<(), String> {
        let work = Batch { first: self.chain.view(api::backlog(POOL)).first, proofs };
        let payload = MinerPayload { miner: MINER, block: self.chain.payload_date(), work };
        let signature = self.identity.sign(&payload, &self.chain.genesis());
        self.chain.offer(Call::<Runtime>::prove { duty: payload, signature })
    }

    fn prove(&self, proofs: Vec<Proof>) {
        self.offer(proofs).unwrap();
        wait_until("the proofs are verified", || {
            self.chain.view(api::backlog(POOL)).tasks.is_empty()
        });
        self.chain.finalize(0);
    }

    #[track_caller]
    fn is_refused(&self, proof: Proof, error: Error<Runtime>) {
        let code = codec::Encode::encode(&error)[0];
        assert_says(&self.offer(vec![proof]).unwrap_err(), &[&format!("\"Custom error: {code}\"")]);
    }
}

#[test]
fn index_attacks_and_replayed_receipts_are_refused_on_chain() {
    let node = Node::quiet();
    let cheat = Cheat::register(&node);
    let transact = |call: Call<Runtime>| cheat.chain.transact(&dev::alice(), call);

    let mut shelf = Forest::default();
    let first_receipts = cheat.receipts(&[1, 2, 3, 4, 5, 6]);
    transact(first_receipts.clone()).unwrap();
    assert_says(&transact(first_receipts.clone()).unwrap_err(), &["AlreadyOrdered"]);
    let uploads: Vec<_> = (1..=6).map(|number| shelf.upload(leaf(number)).unwrap()).collect();
    // The records are empty, so no audit can eject this miner, which holds nothing.
    cheat.prove(uploads.iter().cloned().map(Proof::Upload).collect());

    // The miner may neither delete another record than the owner named, nor keep that one.
    cheat.request_deletion(&[1, 3]);
    let (honest, other) = (shelf.clone().delete(1).unwrap(), shelf.clone().delete(2).unwrap());
    cheat.is_refused(Proof::Delete(other.clone()), Error::WrongLeaf);
    cheat.is_refused(Proof::Delete(DeleteProof { leaf: leaf(1), ..other }), Error::NotPresent);
    let roots = uploads[5].roots.clone();
    cheat.is_refused(
        Proof::Delete(DeleteProof { root: roots[2], roots, ..honest }),
        Error::WrongRoots,
    );
    let deletes = [1, 3].map(|index| shelf.delete(index).unwrap());
    cheat.prove(deletes.iter().cloned().map(Proof::Delete).collect());
    assert_says(&transact(first_receipts).unwrap_err(), &["ReceiptSpent"]);

    transact(cheat.receipts(&[7])).unwrap();
    let honest = shelf.clone().upload(leaf(7)).unwrap();
    let upload = |proof: UploadProof<Leaf>, error| cheat.is_refused(Proof::Upload(proof), error);
    // An upload may not take an occupied index, skip a vacant one, name another index than its
    // witness proves, or build on an earlier state.
    let witness = shelf.clone().delete(2).unwrap().witness;
    upload(UploadProof { witness, index: 2, ..honest.clone() }, Error::NotVacant);
    let witness = deletes[1].witness.clone();
    upload(UploadProof { witness, index: 3, ..honest.clone() }, Error::SkippedVacancy);
    upload(UploadProof { index: 3, ..honest.clone() }, Error::WrongIndex);
    upload(UploadProof { parent: deletes[1].parent, ..honest.clone() }, Error::StaleParent);
    // Nor may it move record 6 to index 3 on the side.
    let mut moved = shelf.clone();
    moved.delete(6).unwrap();
    let roots = [7, 6].map(|number| moved.upload(leaf(number)).unwrap())[1].roots.clone();
    upload(UploadProof { root: roots[2], roots, ..honest.clone() }, Error::WrongRoots);

    cheat.prove(vec![Proof::Upload(honest)]);
    let expected =
        [(1, 7), (2, 2), (4, 4), (5, 5), (6, 6)].map(|(index, number)| (index, leaf(number)));
    assert_eq!(cheat.chain.view(api::shelf_index(POOL, ShelfId(0))), expected);
}

#[test]
fn under_a_flood_of_wrong_responses_blocks_and_honest_responses_stay_on_time() {
    use pallet_audits::Event::{Missed, Passed, Rejected};
    const PERIOD: u32 = 10;
    let node = Node::dev();
    node.user("//Alice").put("file", &bytes(1, 9000), &["--pool", "0"]);
    let (cheat, record) = (Cheat::register(&node), Leaf { len: 9000, ..leaf(1) });
    let chain = &cheat.chain;
    chain.transact(&dev::alice(), cheat.order(&[record])).unwrap();
    cheat.prove(vec![Proof::Upload(Forest::default().upload(record).unwrap())]);
    wait_until("the cheat is challenged", || cheat.respond_wrongly(0).is_ok());

    let (start, mut sent) = (chain.best(), 0);
    let end = start + 3 * PERIOD;
    wait_until("the flood has lasted three periods", || {
        for _ in 0..20 {
            sent += 1;
            let _ = cheat.respond_wrongly(sent);
        }
        chain.best() >= end
    });
    chain.finalize(0);

    let (mut verified, mut latencies) = (0, Vec::new());
    for event in (start + 1..=end).flat_map(|block| chain.events(block)) {
        match event {
            RuntimeEvent::Audits(Rejected { miner: MINER, .. }) => verified += 1,
            RuntimeEvent::Audits(Passed { miner: MinerId(0), latency, .. }) => {
                latencies.push(latency)
            }
            RuntimeEvent::Audits(Missed { miner, .. }) => assert_eq!(miner, MINER),
            _ => {}
        }
    }
    // The flood overlaps four of the cheat's periods, and each has two tries.
    assert!((2..=8).contains(&verified) && sent > 3 * PERIOD, "{verified} of {sent} were verified");
    assert!(latencies.len() >= 2 && latencies.iter().all(|&it| it <= PERIOD / 2), "{latencies:?}");
    // A block that is late leaves a slot empty. A busy machine leaves some too.
    let slot = |block| chain.values::<u64>(block, "Babe", "CurrentSlot")[0];
    let slots = slot(end) - slot(start);
    assert!(slots <= 2 * u64::from(end - start), "{} blocks took {slots} slots", end - start);
}

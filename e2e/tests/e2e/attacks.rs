//! A miner that cheats on its index, and an owner that replays a receipt, against a real chain.

use crate::support::*;
use pallet_records::{Call, Error};
use subxt_signer::sr25519::dev;
use tacet_aca::{DeleteProof, Forest, UploadProof};
use tacet_core::{
    Account, Fid, Leaf, MinerId, Order, PoolId, Proof, ShelfId, api,
    limits::RECEIPT_LIFE,
    signed::{Batch, MinerPayload, Receipt},
};
use tacet_keys::Identity;
use tacet_runtime::Runtime;

const MINER: MinerId = MinerId(5);
const POOL: PoolId = PoolId(2);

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
    fn receipts(&self, numbers: &[u8]) -> Call<Runtime> {
        let expires = self.chain.best() + RECEIPT_LIFE;
        let order = |&number: &u8| {
            let leaf = leaf(number);
            let receipt =
                self.identity.sign(&Receipt { pool: POOL, leaf, expires }, &self.chain.genesis());
            Order { fid: leaf.fid, len: leaf.len, expires, receipts: vec![(MINER, receipt)] }
        };
        Call::order {
            pool: POOL,
            key: AUDIT_SECRET.key(),
            term: TERM,
            orders: numbers.iter().map(order).collect::<Vec<_>>().try_into().unwrap(),
        }
    }

    fn request_deletion(&self, numbers: &[u8]) {
        let fids: Vec<_> = numbers.iter().map(|&number| leaf(number).fid).collect();
        let delete = Call::<Runtime>::delete { pool: POOL, fids: fids.try_into().unwrap() };
        self.chain.transact(&dev::alice(), delete).unwrap();
    }

    fn offer(&self, proofs: Vec<Proof>) -> Result<(), String> {
        let work = Batch { first: self.chain.view(api::backlog(POOL)).first, proofs };
        let payload = MinerPayload { miner: MINER, block: self.chain.best(), work };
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
    let operator = node.user("//Bob");
    operator.json(["miner", "register", "--dir", "miner", "--capacity", "1MB"]);
    let identity = Identity::load(&operator.path("miner")).unwrap();
    let cheat = Cheat { chain: Chain::at(&node.url()), identity };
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

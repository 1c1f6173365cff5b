//! A whole miner, on a chain that the tests make up.

use crate::{
    Membership, MemoryBudget, Miner, Prover, body::RequestBody, faults, queue::Peer,
    routes::router, scanner::Scanner, storage::Storage, verifier,
};
use axum::{
    body::{Body, HttpBody},
    http::Request,
};
use bytes::Bytes;
use codec::Encode;
use futures::{
    FutureExt, StreamExt,
    future::BoxFuture,
    stream::{self, BoxStream},
};
use hyper::{
    body::{Frame, SizeHint},
    service::Service,
};
use hyper_util::service::TowerToHyperService;
use parking_lot::Mutex;
use std::{
    convert::Infallible,
    net::IpAddr,
    path::Path,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    task::{Context, Poll},
};
use tacet_aca::State;
use tacet_core::{
    Account, BlockNumber, Fid, Hash, Leaf, MinerId, MinerKey, Parameters, Pool, PoolId, PoolInfo,
    ShelfId,
    audit::{Assignment, Challenge, Part, Standing},
    fault::Fault,
    signed::{AddressNotice, Signature, Ticket},
    watch::Check,
};
use tacet_keys::Identity;
use tacet_node_api::{Block, Chain, ChainError, Submission};
use tacet_store::Store;
use tacet_wire::{Dialer, ReceiptRequest, Refusal};

const BLOCK: Block = Block { hash: [0; 32], number: 10 };

/// The block in which every miner took its seat.
const SEATED_AT: BlockNumber = 8;

/// The record that every pool loses in block 100.
fn lost_leaf() -> Leaf {
    Leaf { owner: Account([1; 32]), fid: Fid::of(b"lost"), len: 4, key: [0; 32] }
}

/// A chain on which every pool has one empty shelf, and a miner that is silent is always due a check.
#[derive(Default)]
struct FakeChain {
    best: Arc<AtomicU32>,
    dialer: Dialer,
    /// The block of each complaint that was offered.
    complaints: Mutex<Vec<BlockNumber>>,
}

fn silent_miner() -> tacet_core::Miner {
    let (id, operator, key) = (MinerId(1), Account([0; 32]), MinerKey([0; 32]));
    let (endpoint, moved_at, pool, leaving, capacity, price, stake) = Default::default();
    tacet_core::Miner {
        id,
        operator,
        key,
        endpoint,
        moved_at,
        capacity,
        price,
        stake,
        pool,
        leaving,
    }
}

#[rustfmt::skip]
impl Chain for FakeChain {
    fn call(&self, _: Block, method: &str, _: &[u8]) -> Result<Vec<u8>, ChainError> {
        Ok(match method {
            "TacetApi_shelves" => vec![(ShelfId(0), State::default())].encode(),
            "TacetApi_parameters" => Parameters {
                slot_millis: 1, audit_period: 10, grace_periods: 1, min_stake: 1, difficulty: 0,
            }.encode(),
            "TacetApi_due_check" => {
                let key = tacet_por::Secret::from_seed(&[1; 32]).key();
                let parts = vec![Part { owner: Account([1; 32]), key, chunks: Vec::new() }];
                Some((silent_miner(), Check { suspect: MinerId(1), seed: [0; 32], parts })).encode()
            }
            "TacetApi_standing" => Standing { seated_at: SEATED_AT, ..Standing::default() }.encode(),
            "TacetFaultsApi_faults" if self.best.load(Relaxed) >= 100 => {
                let Leaf { owner, fid, .. } = lost_leaf();
                vec![Fault { owner, fid, miners: vec![MinerId(1)], is_total: true }].encode()
            }
            _ => vec![0],
        })
    }
    fn changes(&self) -> BoxStream<'static, ()> {
        stream::repeat(self.best.clone()).take(300).then(async |best| {
            tokio::task::yield_now().await;
            best.fetch_add(1, Relaxed);
        }).boxed()
    }
    fn submit(&self, submission: Submission) -> BoxFuture<'static, Result<(), ChainError>> {
        if let Submission::Complain(payload, _) = submission {
            self.complaints.lock().push(payload.block);
        }
        async { Err(ChainError("banned".into())) }.boxed()
    }
    fn genesis(&self) -> Hash { BLOCK.hash }
    fn best(&self) -> Block { Block { number: self.best.load(Relaxed), ..BLOCK } }
    fn finalized(&self) -> Block { self.best() }
    fn block(&self, _: BlockNumber) -> Option<Block> { None }
    fn find(&self, _: Hash) -> Option<Block> { None }
    fn is_syncing(&self) -> bool { false }
    fn is_signed_by(&self, _: Account, _: &Hash, _: &Signature) -> bool { false }
    fn dialer(&self) -> &Dialer { &self.dialer }
    fn publish(&self, _: AddressNotice, _: Signature) {}
}

/// A body that is announced and never sent.
struct Withheld(u64);

impl HttpBody for Withheld {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        Poll::Pending
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.0)
    }
}

fn miner_in(dir: &Path, chain: Arc<FakeChain>) -> Arc<Miner> {
    let store = Store::open(dir, &BLOCK.hash, None).unwrap();
    let storage = Arc::new(Storage::new(store, MemoryBudget::new(0)));
    let (seat, ledger, snapshots) = Default::default();
    Arc::new(Miner {
        identity: Identity::development(MinerId(0)),
        genesis: BLOCK.hash,
        chain,
        seat,
        ledger,
        snapshots,
        scanner: Scanner::start(storage.clone(), 25),
        stamps: Default::default(),
        meter: Default::default(),
        storage,
    })
}

/// Miner 0, in a pool that does not list it as a member.
fn candidate_for(id: u32) -> Membership {
    let (seats, used, records, collateral, members, bond, bounty) = Default::default();
    let pool = Pool { seats, formed: true, used, records, collateral, has_served: false };
    let info = PoolInfo { id: PoolId(id), pool, members, bond, bounty };
    Membership { miner: MinerId(0), info }
}

fn peer(number: u8) -> Peer {
    IpAddr::from([127, 0, 0, number]).into()
}

#[tokio::test]
async fn the_first_client_past_each_queue_is_told_that_the_miner_is_busy() {
    let dir = tempfile::tempdir().unwrap();
    let miner = miner_in(dir.path(), Arc::default());
    miner.snapshots.load(&FakeChain::default(), PoolId(0), BLOCK).unwrap();
    let shelf = format!("/v1/shelves/{}", hex::encode(State::default().root()));
    let ticket = Ticket { owner: Account([1; 32]), miner: MinerId(0), expires: 11 };
    let receipt =
        ReceiptRequest { ticket, signature: [0; 64], fid: Fid::of(b""), len: 0, key: [0; 32] };
    // Uploads wait for this lock, and keep their places meanwhile.
    let _seat = miner.seat.write();

    for (method, path, places) in [
        ("POST", "/v1/receipts", 64u8),
        ("GET", &shelf[..], 32),
        ("POST", "/v1/audits", 16),
        ("POST", "/v1/matrix", 16),
    ] {
        let routes = router(miner.clone());
        let ask = |number| {
            let head = Request::builder().method(method).uri(path);
            let head = head.header("tacet-request", hex::encode(receipt.encode()));
            let service = TowerToHyperService::new(routes(peer(number)));
            let mut call = Box::pin(service.call(head.body(Withheld(100)).unwrap()));
            (call.as_mut().now_or_never(), call)
        };
        let asked = Vec::from_iter((0..=places).map(ask));
        let first_busy = asked.iter().position(
            |(reply, _)| matches!(reply, Some(Ok(reply)) if reply.status() == Refusal::Busy.status()),
        );
        assert_eq!(first_busy, Some(usize::from(places)), "{path}");
    }
}

#[test]
fn waiting_reads_hold_512_mebibytes_or_64_places_at_most() {
    let dir = tempfile::tempdir().unwrap();
    let miner = miner_in(dir.path(), Arc::default());
    for (bytes, count) in [(128 << 20, 4), (1, 64)] {
        let reserve = |number| miner.scanner.reserve(peer(number), bytes, false);
        let places = Vec::from_iter((0..100).map_while(|number| reserve(number).ok()));
        assert_eq!((places.len(), reserve(100).err()), (count, Some(Refusal::Busy)));
    }
}

#[tokio::test]
async fn a_shelfs_state_is_forgotten_after_120_finalized_blocks() {
    let snapshots = crate::snapshots::Snapshots::default();
    snapshots.load(&FakeChain::default(), PoolId(0), BLOCK).unwrap();
    for (later, refusal) in [(120, None), (121, Some(Refusal::UnknownRoot))] {
        snapshots.forget_old(BLOCK.number + later);
        assert_eq!(snapshots.find(&State::default().root()).await.err(), refusal);
    }
}

#[tokio::test]
async fn a_refusal_waits_for_the_rest_of_a_body_unless_that_is_past_every_limit() {
    let is_waited_for =
        |len| RequestBody::new(Body::new(Withheld(len))).drain().now_or_never().is_none();
    assert_eq!([128 << 20, (128 << 20) + 1].map(is_waited_for), [true, false]);
}

#[tokio::test]
async fn a_complaint_that_is_refused_is_made_anew_in_the_next_two_blocks() {
    let (dir, chain) = (tempfile::tempdir().unwrap(), Arc::<FakeChain>::default());
    let miner = miner_in(dir.path(), chain.clone());
    *miner.seat.write() = Some(candidate_for(0).into());

    verifier::run(miner).await;
    let blocks = chain.complaints.lock();
    assert!(
        blocks.len() >= 3
            && blocks.chunks_exact(3).all(|tries| tries[1..] == [tries[0] + 1, tries[0] + 2]),
        "{blocks:?}"
    );
}

#[test]
fn a_record_is_erased_only_by_the_index_of_the_pool_that_it_was_stored_for() {
    // The pool that the folder names, its horizon, the miner's pool now, and whether the record stays.
    for (last, horizon, now, stays) in [
        (Some(0), SEATED_AT, Some(0), false),
        (Some(0), SEATED_AT, Some(1), true),
        (Some(0), SEATED_AT, None, true),
        (None, SEATED_AT, Some(0), false),
        (None, SEATED_AT - 1, Some(1), true),
        (None, SEATED_AT, None, true),
    ] {
        let dir = tempfile::tempdir().unwrap();
        let miner = miner_in(dir.path(), Arc::default());
        let (store, seat) = (&miner.storage.store, now.map(candidate_for));
        store.put(Fid::of(b"record"), b"record").unwrap();
        store.set_horizon(horizon).unwrap();
        if let Some(pool) = last {
            store.set_last_pool(Some(PoolId(pool))).unwrap();
        }
        let survives_a_sweep = || {
            miner.storage.request_sweep();
            miner.sweep(seat.as_ref(), BLOCK, &Default::default()).unwrap();
            !store.fids().unwrap().is_empty()
        };
        assert_eq!([survives_a_sweep(), survives_a_sweep()], [stays; 2], "{last:?} to {now:?}");
        store.set_kept(&Default::default()).unwrap();
        assert!(!survives_a_sweep());
    }
}

#[tokio::test]
async fn a_miner_that_lacks_nothing_learns_what_its_pool_has_lost() {
    let dir = tempfile::tempdir().unwrap();
    let miner = miner_in(dir.path(), Arc::default());
    *miner.seat.write() = Some(candidate_for(0).into());
    faults::run(miner.clone()).await;
    assert!(miner.storage.losses.is_total(&lost_leaf()));
}

#[tokio::test]
async fn a_newcomer_answers_only_once_it_has_all_that_is_not_declared_lost() {
    let dir = tempfile::tempdir().unwrap();
    let miner = miner_in(dir.path(), Arc::default());
    *miner.seat.write() = Some(candidate_for(0).into());
    faults::run(miner.clone()).await;
    let challenge = Challenge { seed: [1; 32], issued: 1, population: 0, parts: Vec::new() };
    let assignment = Assignment { miner: MinerId(0), block: 1, challenge, deleted: 0 };
    let (prover, withheld) = (Prover::new(miner.clone()), Fid::of(b"withheld"));

    miner.storage.want(lost_leaf().fid);
    miner.storage.want(withheld);
    assert!(prover.respond(&assignment).is_none());
    miner.storage.want(Fid::of(b"uploaded since"));
    miner.storage.stop_wanting(withheld);
    assert!(prover.respond(&assignment).is_some());

    // A member answers whatever else it lacks.
    let mut seat = candidate_for(0);
    seat.info.members.push(tacet_core::Miner { id: seat.miner, ..silent_miner() });
    *miner.seat.write() = Some(seat.into());
    assert!(Prover::new(miner.clone()).respond(&assignment).is_some());
}

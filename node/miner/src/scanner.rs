//! The PIR worker: a bounded queue, and a thread that scans for all who wait on one shelf at once.

use crate::{
    halves::Halves,
    queue::{Peer, Permit, Queue},
    snapshots::Snapshot,
    storage::Storage,
};
use bytes::Bytes;
use parking_lot::Mutex;
use std::{
    collections::VecDeque,
    sync::{Arc, mpsc},
    thread,
    time::{Duration, Instant},
};
use tacet_core::Index;
use tacet_pir::{
    rlwe::{self, Layout, Row},
    shamir,
};
use tacet_wire::{MAX_SCAN_BYTES, PirScheme, Refusal};
use tokio::sync::oneshot;

/// The most bytes of queries and answers that a miner holds at one time.
const QUEUE_BYTES: usize = 4 * MAX_SCAN_BYTES;

/// The most requests that wait at one time, however small.
const QUEUE_LEN: usize = 64;

/// The most queries that share one pass.
const PASS_QUERIES: usize = 64;

pub struct Scanner {
    jobs: mpsc::Sender<Job>,
    room: Arc<Queue>,
    passes: Arc<Passes>,
}

/// Passes, and the time that they took.
type Passes = Mutex<(u64, Duration)>;

struct Job {
    snapshot: Arc<Snapshot>,
    scheme: PirScheme,
    queries: Bytes,
    reply: oneshot::Sender<Result<Vec<u8>, Refusal>>,
    /// Held here too, so that a reader that hangs up does not free capacity still in use.
    permit: Arc<Permit>,
}

impl Job {
    fn queries(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.queries.chunks(self.scheme.query_len())
    }
}

impl Scanner {
    /// Starts the thread. It ends when the scanner is dropped.
    pub fn start(storage: Arc<Storage>) -> Self {
        let (jobs, queue) = mpsc::channel();
        let scanner = Self { jobs, room: Queue::new(QUEUE_BYTES), passes: Arc::default() };
        let passes = scanner.passes.clone();
        thread::spawn(move || work(&storage, &queue, &passes));
        scanner
    }

    pub fn queued_bytes(&self) -> usize {
        self.room.used()
    }

    /// The passes since this was last asked, and their time.
    pub fn take_stats(&self) -> (u64, Duration) {
        std::mem::take(&mut self.passes.lock())
    }

    /// A permit for `bytes` of queries and answers, to hold until the answers are sent.
    pub fn reserve(&self, peer: Peer, bytes: usize) -> Result<Arc<Permit>, Refusal> {
        self.room.enter(peer, bytes.max(QUEUE_BYTES / QUEUE_LEN)).map(Arc::new)
    }

    /// The answers to `queries`, end to end.
    pub async fn scan(
        &self,
        permit: Arc<Permit>,
        snapshot: Arc<Snapshot>,
        scheme: PirScheme,
        queries: Bytes,
    ) -> Result<Vec<u8>, Refusal> {
        let (reply, answers) = oneshot::channel();
        let job = Job { snapshot, scheme, queries, reply, permit };
        self.jobs.send(job).map_err(|_| Refusal::Failed)?;
        answers.await.map_err(|_| Refusal::Failed)?
    }
}

fn work(storage: &Storage, queue: &mpsc::Receiver<Job>, passes: &Passes) {
    let (mut waiting, mut halves) = (VecDeque::new(), Halves::default());
    while let Some(first) = waiting.pop_front().or_else(|| queue.recv().ok()) {
        let (snapshot, scheme) = (first.snapshot.clone(), first.scheme);
        let (mut pass, mut count) = (Vec::new(), 0);
        let all: Vec<Job> = [first].into_iter().chain(waiting).chain(queue.try_iter()).collect();
        waiting = VecDeque::new();
        for job in all.into_iter().filter(|job| !job.reply.is_closed()) {
            if job.snapshot.root != snapshot.root || job.scheme != scheme || count >= PASS_QUERIES {
                waiting.push_back(job);
            } else if is_well_formed(&job) {
                count += job.queries().len();
                pass.push(job);
            } else {
                let _ = job.reply.send(Err(Refusal::Malformed));
            }
        }
        if !pass.is_empty() {
            let (start, served) =
                (Instant::now(), Vec::from_iter(pass.iter().map(|job| job.permit.peer)));
            answer_all(storage, &mut halves, &snapshot, scheme, pass);
            // Clients that were just served go to the back. Otherwise one client's requests for
            // many shelves would all come before another's first.
            waiting.extend(queue.try_iter());
            waiting.make_contiguous().sort_by_key(|job: &Job| served.contains(&job.permit.peer));
            let mut passes = passes.lock();
            *passes = (passes.0 + 1, passes.1 + start.elapsed());
        }
    }
}

/// Each job is checked before its pass, so that one reader's bad query does not fail the others.
fn is_well_formed(job: &Job) -> bool {
    let PirScheme::Rlwe(layout) = job.scheme else { return true };
    job.queries().all(|query| rlwe::check_query(layout, query).is_ok())
}

fn answer_all(
    storage: &Storage,
    halves: &mut Halves,
    snapshot: &Snapshot,
    scheme: PirScheme,
    pass: Vec<Job>,
) {
    let queries: Vec<&[u8]> = pass.iter().flat_map(Job::queries).collect();
    let answers = match scheme {
        PirScheme::Rlwe(layout) => scan_solo(storage, halves, snapshot, layout, &queries),
        PirScheme::Shamir { width, .. } => scan_replicated(storage, snapshot, width, &queries),
    };
    let mut answers = answers.map(Vec::into_iter);
    for job in pass {
        let own = answers.as_mut().map_err(|refusal| *refusal).map(|answers| {
            let own = answers.take(job.queries().len());
            own.reduce(|mut all, next| {
                all.extend_from_slice(&next);
                all
            })
        });
        let _ = job.reply.send(own.map(Option::unwrap_or_default));
    }
}

/// A record that is lost reads as zeros: nobody else has it, and the rest of the shelf is sound.
fn scan_solo(
    storage: &Storage,
    halves: &mut Halves,
    snapshot: &Snapshot,
    layout: Layout,
    queries: &[&[u8]],
) -> Result<Vec<Vec<u8>>, Refusal> {
    let leaves = snapshot.leaves.iter();
    let maps: Vec<_> = leaves
        .filter_map(|(&at, leaf)| Some((at, leaf.fid, storage.row(snapshot, leaf)?)))
        .collect();
    let records: Vec<_> = maps.iter().map(|(_, fid, map)| (*fid, &map[..])).collect();
    let transformed = storage.transformed.for_scan(&records);

    let mut slots: Vec<_> = indexes(snapshot).map(|_| Row::Vacant).collect();
    for (index, fid, map) in &maps {
        let row = transformed.get(fid).map_or(Row::Plain(map), |row| Row::Transformed(row));
        slots[usize::from(*index) - 1] = row;
    }
    // The cached half is used only if every row is in NTT form, since those are checked and cannot
    // change. A row read from disk might differ from the one behind the half.
    let answers = if snapshot.leaves.values().all(|leaf| transformed.contains_key(&leaf.fid))
        && maps.len() == snapshot.leaves.len()
    {
        halves.with(snapshot.root, |common| rlwe::answer_with(layout, &slots, common, queries))
    } else {
        rlwe::answer(layout, &slots, queries)
    };
    answers.map_err(|_| Refusal::Failed)
}

/// One bad row makes the whole answer wrong, so a member that knows of one refuses. Readers
/// tolerate twice as many silent members as wrong ones. A record that the whole pool has declared lost
/// reads as zeros at every member, so that the rest of its shelf can be read.
fn scan_replicated(
    storage: &Storage,
    snapshot: &Snapshot,
    width: usize,
    queries: &[&[u8]],
) -> Result<Vec<Vec<u8>>, Refusal> {
    let sound_row = |leaf| storage.row(snapshot, leaf).filter(|_| !storage.wants(leaf.fid));
    let slot = |index| {
        let leaf = snapshot.leaves.get(&index).filter(|leaf| !storage.losses.is_total(leaf))?;
        Some(sound_row(leaf).ok_or(Refusal::CatchingUp))
    };
    let maps =
        indexes(snapshot).map(|index| slot(index).transpose()).collect::<Result<Vec<_>, _>>()?;
    let slots: Vec<&[u8]> = maps.iter().map(|map| map.as_ref().map_or(&[][..], |m| m)).collect();
    let answers = shamir::answer(width, &slots, queries).ok();
    answers.filter(|_| !maps.iter().flatten().any(|map| map.has_failed())).ok_or(Refusal::Failed)
}

fn indexes(snapshot: &Snapshot) -> impl Iterator<Item = Index> {
    1..=snapshot.leaves.keys().next_back().copied().unwrap_or(0)
}

//! The PIR worker: a bounded queue, and a thread that scans for all who wait on the same lanes at once.

use crate::{
    database::Database,
    halves::Halves,
    queue::{Peer, Permit, Queue},
    shares::Shares,
    storage::Storage,
};
use bytes::Bytes;
use parking_lot::Mutex;
use std::{
    collections::VecDeque,
    ops::Range,
    sync::{Arc, mpsc},
    thread,
    time::{Duration, Instant},
};
use tacet_pir::rlwe;
use tacet_wire::{MAX_SCAN_BYTES, PirScheme, Refusal};
use tokio::sync::oneshot;

/// The most bytes of queries and answers that a miner holds at one time, for reads with stamps and again for
/// those without.
const QUEUE_BYTES: usize = 4 * MAX_SCAN_BYTES;

/// The most requests that wait at one time, however small.
const QUEUE_LEN: usize = 64;

/// The most rounds that share one pass.
const PASS_ROUNDS: usize = 64;

pub struct Scanner {
    jobs: mpsc::Sender<Job>,
    room: Arc<Queue>,
    stamped_room: Arc<Queue>,
    passes: Arc<Passes>,
    /// Databases are opened one at a time, or each reader would fetch the same records from a bucket.
    pub opening: Arc<tokio::sync::Mutex<()>>,
}

/// Passes, and the time that they took.
type Passes = Mutex<(u64, Duration)>;

struct Job {
    database: Arc<Database>,
    lanes: Range<usize>,
    /// By lane, and then by round.
    queries: Bytes,
    reply: oneshot::Sender<Result<Vec<Vec<u8>>, Refusal>>,
    /// Held here too, so that a reader that hangs up does not free capacity still in use.
    permit: Arc<Permit>,
    is_stamped: bool,
}

impl Job {
    fn queries(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.queries.chunks(self.database.key.scheme.query_len())
    }

    fn rounds(&self) -> usize {
        self.queries().len() / self.lanes.len()
    }
}

impl Scanner {
    /// Starts the thread. It ends when the scanner is dropped.
    pub fn start(storage: Arc<Storage>, free_percent: u8) -> Self {
        let (jobs, queue) = mpsc::channel();
        let (passes, opening) = Default::default();
        let [room, stamped_room] = [QUEUE_BYTES; 2].map(Queue::new);
        let scanner = Self { jobs, room, stamped_room, passes, opening };
        let passes = scanner.passes.clone();
        thread::spawn(move || work(&storage, &queue, &passes, Shares::new(free_percent)));
        scanner
    }

    pub fn queued_bytes(&self) -> usize {
        self.room.used() + self.stamped_room.used()
    }

    /// The passes since this was last asked, and their time.
    pub fn take_stats(&self) -> (u64, Duration) {
        std::mem::take(&mut self.passes.lock())
    }

    /// A permit for `bytes` of queries and answers, to hold until the answers are sent.
    pub fn reserve(
        &self,
        peer: Peer,
        bytes: usize,
        is_stamped: bool,
    ) -> Result<Arc<Permit>, Refusal> {
        let room = if is_stamped { &self.stamped_room } else { &self.room };
        room.enter(peer, bytes.max(QUEUE_BYTES / QUEUE_LEN)).map(Arc::new)
    }

    /// Queues a scan of `lanes` at once. Its answers come in the order of its `queries`.
    pub fn scan(
        &self,
        permit: Arc<Permit>,
        database: Arc<Database>,
        lanes: Range<usize>,
        queries: Bytes,
    ) -> impl Future<Output = Result<Vec<Vec<u8>>, Refusal>> + use<> {
        let ((reply, answers), is_stamped) =
            (oneshot::channel(), permit.is_for(&self.stamped_room));
        // If the thread has gone, the job is dropped, and its reply with it.
        let _ = self.jobs.send(Job { database, lanes, queries, reply, permit, is_stamped });
        async { answers.await.map_err(|_| Refusal::Failed)? }
    }
}

fn work(storage: &Storage, queue: &mpsc::Receiver<Job>, passes: &Passes, mut shares: Shares) {
    let (mut waiting, mut halves) = (VecDeque::new(), Halves::default());
    while let Some(oldest) = waiting.pop_front().or_else(|| queue.recv().ok()) {
        let mut all = Vec::from_iter([oldest].into_iter().chain(waiting).chain(queue.try_iter()));
        all.retain(|job| !job.reply.is_closed());
        // Each kind keeps its order. They share no pass, as each round makes one longer.
        all.sort_by_key(|job| job.is_stamped != shares.is_stampeds_turn());
        waiting = VecDeque::new();
        let Some(first) = all.first() else { continue };
        let (key, lanes, is_stamped) =
            (first.database.key.clone(), first.lanes.clone(), first.is_stamped);
        let (mut pass, mut count) = (Vec::new(), 0);
        for job in all {
            let is_alike =
                (&job.database.key, &job.lanes, job.is_stamped) == (&key, &lanes, is_stamped);
            if !is_alike || count >= PASS_ROUNDS {
                waiting.push_back(job);
            } else if is_well_formed(&job) {
                count += job.rounds();
                pass.push(job);
            } else {
                let _ = job.reply.send(Err(Refusal::Malformed));
            }
        }
        if !pass.is_empty() {
            let (start, served) =
                (Instant::now(), Vec::from_iter(pass.iter().map(|job| job.permit.peer)));
            answer_all(storage, &mut halves, pass);
            // Clients that were just served go to the back. Otherwise one client's requests for
            // many shelves would all come before another's first.
            waiting.extend(queue.try_iter());
            waiting.make_contiguous().sort_by_key(|job: &Job| served.contains(&job.permit.peer));
            let has_other_waited = waiting.iter().any(|job| job.is_stamped != is_stamped);
            shares.count(is_stamped, start.elapsed(), has_other_waited);
            let mut passes = passes.lock();
            *passes = (passes.0 + 1, passes.1 + start.elapsed());
        }
    }
}

/// Each job is checked before its pass, so that one reader's bad query does not fail the others.
fn is_well_formed(job: &Job) -> bool {
    let PirScheme::Rlwe(layout) = job.database.key.scheme else { return true };
    job.queries().all(|query| rlwe::check_query(layout, query).is_ok())
}

fn answer_all(storage: &Storage, halves: &mut Halves, pass: Vec<Job>) {
    let (database, lanes) = (pass[0].database.clone(), pass[0].lanes.clone());
    let mut queries = vec![Vec::new(); lanes.len()];
    for job in &pass {
        let rounds = job.rounds();
        job.queries().enumerate().for_each(|(number, query)| queries[number / rounds].push(query));
    }
    let answers = database.answer(storage, halves, lanes, &queries);
    let mut answers = answers.map(|lanes| Vec::from_iter(lanes.into_iter().map(Vec::into_iter)));
    for job in pass {
        let own = answers
            .as_mut()
            .map_err(|refusal| *refusal)
            .map(|lanes| lanes.iter_mut().flat_map(|lane| lane.take(job.rounds())).collect());
        let _ = job.reply.send(own);
    }
}

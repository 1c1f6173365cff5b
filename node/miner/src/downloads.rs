//! Which peer is asked for which record, so that all work at once and a slow one delays nobody.

use futures::future::join_all;
use parking_lot::Mutex;
use std::{
    collections::HashSet,
    time::{Duration, Instant},
};
use tacet_core::Fid;
use tokio::time::sleep;

/// How many records are fetched from each peer at one time.
const FETCHES: usize = 4;

/// How often a worker that waits looks at what the others have done.
const POLL_PAUSE: Duration = Duration::from_millis(50);

/// Bit `i` stands for the `i`th of a miner's peers.
pub type Peers = u32;

/// What came of asking a peer for a record.
pub enum Reply {
    Fetched,
    /// The peer says that it lacks the record.
    Lacking,
    /// The peer is down or dishonest, and is asked no more.
    Failed,
}

struct Record {
    fid: Fid,
    asked: Peers,
    lacking: Peers,
    is_sampled: bool,
    is_fetched: bool,
}

/// A request that is under way, for a record that is still wanted.
struct Request {
    record: usize,
    peer: usize,
    since: Instant,
}

struct Schedule {
    records: Vec<Record>,
    /// For each peer, the records that it may be asked for, the next one last.
    stacks: Vec<Vec<usize>>,
    requests: Vec<Request>,
    down: Peers,
    patience: Duration,
}

impl Schedule {
    fn put_first(&mut self, sampled: &HashSet<Fid>) {
        if sampled.is_empty() {
            return;
        }
        for (at, record) in self.records.iter_mut().enumerate() {
            if !record.is_sampled && sampled.contains(&record.fid) {
                record.is_sampled = true;
                self.stacks.iter_mut().for_each(|stack| stack.push(at));
            }
        }
    }

    /// Starts a request to `peer`. A record that is slow to come from another peer is asked for again only
    /// if an audit waits for it or there is nothing else to do, since that may download it twice.
    fn start(&mut self, peer: usize) -> Option<usize> {
        let record = self
            .overdue(peer, true)
            .or_else(|| self.pop(peer))
            .or_else(|| self.overdue(peer, false))?;
        self.records[record].asked |= 1 << peer;
        self.requests.push(Request { record, peer, since: Instant::now() });
        Some(record)
    }

    fn may_ask(&self, peer: usize, record: usize) -> bool {
        let Record { asked, is_fetched, .. } = self.records[record];
        !is_fetched && (asked | self.down) & (1 << peer) == 0
    }

    fn pop(&mut self, peer: usize) -> Option<usize> {
        while let Some(record) = self.stacks[peer].pop() {
            if self.may_ask(peer, record) && self.requests.iter().all(|it| it.record != record) {
                return Some(record);
            }
        }
        None
    }

    fn overdue(&self, peer: usize, must_be_sampled: bool) -> Option<usize> {
        self.requests.iter().map(|it| it.record).find(|&record| {
            let is_recent =
                |it: &Request| it.record == record && it.since.elapsed() < self.patience;
            (self.records[record].is_sampled || !must_be_sampled)
                && self.may_ask(peer, record)
                && !self.requests.iter().any(is_recent)
        })
    }

    fn finish(&mut self, peer: usize, record: usize, reply: Reply) {
        match reply {
            Reply::Fetched => self.records[record].is_fetched = true,
            Reply::Lacking => self.records[record].lacking |= 1 << peer,
            Reply::Failed => self.down |= 1 << peer,
        }
        let is_fetched = self.records[record].is_fetched;
        self.requests.retain(|it| it.record != record || !(is_fetched || it.peer == peer));
        if !is_fetched {
            self.stacks.iter_mut().for_each(|stack| stack.push(record));
        }
    }
}

/// Fetches `fids` with `fetch(peer, position)`, and first those that `sampled` names meanwhile. A peer has a
/// record to itself for `patience`. Returns the position of each that none gave, and who lacks it.
pub async fn fetch_all<Fetch: Future<Output = Reply>>(
    fids: Vec<Fid>,
    peers: usize,
    patience: Duration,
    sampled: impl Fn() -> HashSet<Fid>,
    fetch: impl Fn(usize, usize) -> Fetch,
) -> Vec<(usize, Peers)> {
    let stacks = vec![Vec::from_iter(0..fids.len()); peers];
    let record = |fid| Record { fid, asked: 0, lacking: 0, is_sampled: false, is_fetched: false };
    let records = fids.into_iter().map(record).collect();
    let schedule =
        Mutex::new(Schedule { records, stacks, requests: Vec::new(), down: 0, patience });
    let mut workers = Vec::new();
    for worker in 0..FETCHES * peers {
        workers.push(work(&schedule, worker % peers, &sampled, &fetch));
    }
    join_all(workers).await;
    let records = std::mem::take(&mut schedule.lock().records);
    let left = records.into_iter().enumerate().filter(|(_, record)| !record.is_fetched);
    left.map(|(at, record)| (at, record.lacking)).collect()
}

async fn work<Fetch: Future<Output = Reply>>(
    schedule: &Mutex<Schedule>,
    peer: usize,
    sampled: &impl Fn() -> HashSet<Fid>,
    fetch: &impl Fn(usize, usize) -> Fetch,
) {
    loop {
        let (next, is_idle) = {
            let mut schedule = schedule.lock();
            schedule.put_first(&sampled());
            (schedule.start(peer), schedule.requests.is_empty())
        };
        match next {
            Some(record) => {
                let reply = tokio::select! {
                    reply = fetch(peer, record) => reply,
                    () = until_fetched(schedule, record) => Reply::Fetched,
                };
                schedule.lock().finish(peer, record, reply);
            }
            None if is_idle => return,
            // Another peer's request may yet fail, or become overdue.
            None => sleep(POLL_PAUSE).await,
        }
    }
}

async fn until_fetched(schedule: &Mutex<Schedule>, record: usize) {
    let is_fetched = || schedule.lock().records[record].is_fetched;
    while !is_fetched() {
        sleep(POLL_PAUSE).await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tokio::{task::yield_now, time::timeout};

    const LONG: Duration = Duration::from_secs(60);

    fn fids(count: u8) -> Vec<Fid> {
        (0..count).map(|number| Fid::of(&[number])).collect()
    }

    #[tokio::test]
    async fn all_peers_work_at_once_and_a_record_that_is_sampled_meanwhile_is_next() {
        let asked = Mutex::new(Vec::new());
        let sampled = || HashSet::from_iter((asked.lock().len() >= 20).then(|| Fid::of(&[7])));
        let fetch = |peer: usize, record: usize| {
            asked.lock().push((peer, record));
            async {
                yield_now().await;
                Reply::Fetched
            }
        };
        assert!(fetch_all(fids(200), 3, LONG, sampled, fetch).await.is_empty());
        let asked = asked.lock().clone();
        assert_eq!([asked[0].0, asked[1].0, asked[2].0], [0, 1, 2]);
        assert_eq!((asked[20].1, asked.len()), (7, 200));
    }

    #[tokio::test]
    async fn a_peer_that_never_answers_holds_nothing_up() {
        let fetch = |peer: usize, _: usize| async move {
            if peer == 0 {
                std::future::pending::<()>().await;
            }
            Reply::Fetched
        };
        let all = fetch_all(fids(200), 3, Duration::from_millis(10), HashSet::new, fetch);
        assert!(timeout(LONG, all).await.unwrap().is_empty());
    }

    #[tokio::test]
    async fn a_record_is_left_only_once_every_peer_that_is_up_lacks_it() {
        let fetch = |peer: usize, record: usize| async move {
            yield_now().await;
            match (peer, record) {
                (0, _) => Reply::Failed,
                (1, _) | (_, 5) => Reply::Lacking,
                _ => Reply::Fetched,
            }
        };
        assert_eq!(fetch_all(fids(50), 3, LONG, HashSet::new, fetch).await, [(5, 0b110)]);
    }
}

//! Rows in NTT form, which scan several times as fast and take four times the space.

use parking_lot::Mutex;
use rayon::prelude::*;
use std::{
    collections::HashMap,
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};
use tacet_core::{Fid, Leaf};
use tacet_pir::rlwe::Transformed;

/// What is assumed of a machine that does not say how much memory it has.
const ASSUMED_MEMORY: usize = 4 << 30;

/// The memory that all of a node's miners may fill with rows in NTT form.
pub struct MemoryBudget {
    limit: usize,
    state: Mutex<State>,
}

/// A miner and a record. Miners share no rows, so each answers only from what it stores.
type Key = (usize, Fid);

#[derive(Default)]
struct State {
    rows: HashMap<Key, Entry>,
    used: usize,
    miners: usize,
    scans: u64,
}

struct Entry {
    /// Empty while the row is being transformed.
    row: Option<Arc<Transformed>>,
    size: usize,
    last_scan: u64,
}

impl MemoryBudget {
    /// A budget of `limit` bytes.
    pub fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { limit, state: Mutex::default() })
    }

    /// Half of the memory of this machine, or of its container or service.
    pub fn half_of_machine() -> Arc<Self> {
        Self::new(available(Path::new("/")) / 2)
    }
}

/// The least of the machine's memory and the limits of this process's control groups, as the files
/// under `root` give them. A group's limit binds all groups below it, and systemd's are of that kind.
fn available(root: &Path) -> usize {
    let read = |path: PathBuf| fs::read_to_string(root.join(path)).unwrap_or_default();
    let number_in =
        |path| read(path).split_whitespace().find_map(|word| word.parse::<usize>().ok());
    let mut least = number_in("proc/meminfo".into()).map_or(ASSUMED_MEMORY, |kib| kib << 10);
    for line in read("proc/self/cgroup".into()).lines() {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let (mount, files): (_, &[_]) = match controllers {
            "" => ("sys/fs/cgroup", &["memory.max", "memory.high"]),
            _ if controllers.split(',').any(|it| it == "memory") => {
                ("sys/fs/cgroup/memory", &["memory.limit_in_bytes"])
            }
            _ => continue,
        };
        for above in Path::new(group.trim_start_matches('/')).ancestors() {
            let limits =
                files.iter().filter_map(|file| number_in(Path::new(mount).join(above).join(file)));
            least = limits.fold(least, usize::min);
        }
    }
    least
}

impl State {
    /// Evicts the least recently scanned rows until `size` more bytes fit. Rows of this `scan`
    /// stay: otherwise a shelf larger than the budget would evict its own first rows on every pass.
    fn make_room(&mut self, size: usize, limit: usize, scan: u64) -> bool {
        while self.used + size > limit {
            let Some(oldest) = self.rows.values().map(|entry| entry.last_scan).min() else { break };
            if oldest >= scan {
                break;
            }
            self.rows.retain(|_, entry| {
                let evict = entry.last_scan == oldest && self.used + size > limit;
                self.used -= if evict { entry.size } else { 0 };
                !evict
            });
        }
        self.used + size <= limit
    }

    fn remove(&mut self, key: &Key) {
        self.used -= self.rows.remove(key).map_or(0, |entry| entry.size);
    }
}

/// One miner's part of the budget.
pub struct Rows {
    budget: Arc<MemoryBudget>,
    miner: usize,
}

impl Rows {
    pub fn within(budget: Arc<MemoryBudget>) -> Self {
        let mut state = budget.state.lock();
        state.miners += 1;
        Self { miner: state.miners, budget: budget.clone() }
    }

    /// Keeps the rows of these records from being evicted for each other, and returns the scan's number.
    pub fn begin_scan(&self, records: impl Iterator<Item = Fid>) -> u64 {
        let mut state = self.budget.state.lock();
        state.scans += 1;
        let scan = state.scans;
        for fid in records {
            state.rows.entry((self.miner, fid)).and_modify(|entry| entry.last_scan = scan);
        }
        scan
    }

    /// The NTT form of as many of a scan's records as fit, transforming those not yet kept.
    pub fn for_scan(
        &self,
        last_scan: u64,
        records: &[(Fid, &[u8])],
    ) -> HashMap<Fid, Arc<Transformed>> {
        let (mut ready, mut to_make) = (HashMap::new(), Vec::new());
        let mut state = self.budget.state.lock();
        for &(fid, bytes) in records {
            let (key, size) = ((self.miner, fid), Transformed::size_for(bytes.len()));
            if let Some(entry) = state.rows.get(&key) {
                ready.extend(entry.row.clone().map(|row| (fid, row)));
            } else if state.make_room(size, self.budget.limit, last_scan) {
                state.used += size;
                state.rows.insert(key, Entry { row: None, size, last_scan });
                to_make.push((fid, bytes));
            }
        }
        drop(state);

        let made = to_make.into_par_iter().filter_map(|(fid, bytes)| self.transform(fid, bytes));
        ready.par_extend(made);
        ready
    }

    /// Transforms a record that no scan has asked for yet, if there is room to spare. It claims that
    /// room only afterwards, so that no scan goes without a row that is slow in coming.
    pub fn prepare(&self, leaf: &Leaf, read: impl FnOnce() -> Option<Vec<u8>>) {
        let (key, size) = ((self.miner, leaf.fid), Transformed::size_for(leaf.len as usize));
        let fits = |state: &State| {
            !state.rows.contains_key(&key) && state.used + size <= self.budget.limit
        };
        if !fits(&self.budget.state.lock()) {
            return;
        }
        let row = read().and_then(|bytes| checked_row(leaf.fid, &bytes));
        let mut state = self.budget.state.lock();
        if row.is_some() && fits(&state) {
            state.used += size;
            state.rows.insert(key, Entry { row, size, last_scan: 0 });
        }
    }

    pub fn remove(&self, fid: Fid) {
        self.budget.state.lock().remove(&(self.miner, fid));
    }

    fn transform(&self, fid: Fid, bytes: &[u8]) -> Option<(Fid, Arc<Transformed>)> {
        // It is copied first, since a mapped file can be written over after it has been hashed.
        let copy = bytes.to_vec();
        let Some(row) = checked_row(fid, &copy) else {
            self.remove(fid);
            return None;
        };
        if let Some(entry) = self.budget.state.lock().rows.get_mut(&(self.miner, fid)) {
            entry.row = Some(row.clone());
        }
        Some((fid, row))
    }
}

/// A damaged record is not cached, because the bad row would still be used after its repair.
fn checked_row(fid: Fid, bytes: &[u8]) -> Option<Arc<Transformed>> {
    (Fid::of(bytes) == fid).then(|| Transformed::new(bytes).ok().map(Arc::new)).flatten()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scan(rows: &Rows, records: &[[u8; 1]]) -> HashMap<Fid, Arc<Transformed>> {
        let records = Vec::from_iter(records.iter().map(|bytes| (Fid::of(bytes), &bytes[..])));
        let scan = rows.begin_scan(records.iter().map(|&(fid, _)| fid));
        // One at a time, as a scan of several lanes asks for them.
        records.chunks(1).flat_map(|lane| rows.for_scan(scan, lane)).collect()
    }

    #[test]
    fn a_shelf_beyond_the_budget_keeps_the_same_rows_from_scan_to_scan() {
        let rows = Rows::within(MemoryBudget::new(2 * Transformed::size_for(1)));
        let (first, second) = (scan(&rows, &[[1], [2], [3]]), scan(&rows, &[[1], [2], [3]]));
        assert_eq!((first.len(), second.len()), (2, 2));
        assert!(first.iter().all(|(fid, row)| Arc::ptr_eq(row, &second[fid])));
    }

    #[test]
    fn miners_share_one_budget_and_the_oldest_scan_gives_way() {
        let budget = MemoryBudget::new(3 * Transformed::size_for(1));
        let (one, other) = (Rows::within(budget.clone()), Rows::within(budget.clone()));
        scan(&one, &[[1]]);
        let recent = scan(&one, &[[2]]);
        assert_eq!(scan(&other, &[[1], [2]]).len(), 2);
        assert_eq!(budget.state.lock().used, budget.limit);
        let fid = Fid::of(&[2]);
        assert!(Arc::ptr_eq(&recent[&fid], &scan(&one, &[[2]])[&fid]));
    }

    #[test]
    fn preparing_fills_spare_room_and_is_the_first_to_give_way() {
        let rows = Rows::within(MemoryBudget::new(2 * Transformed::size_for(1)));
        let read = scan(&rows, &[[1]]);
        for byte in [1, 2, 3] {
            let (owner, fid) = (tacet_core::Account([0; 32]), Fid::of(&[byte]));
            rows.prepare(&Leaf { owner, fid, len: 1, key: [0; 32] }, || Some(vec![byte]));
        }
        let has = |byte| rows.budget.state.lock().rows.contains_key(&(1, Fid::of(&[byte])));
        assert_eq!([1, 2, 3].map(has), [true, true, false]);
        scan(&rows, &[[3]]);
        assert_eq!([1, 2, 3].map(has), [true, false, true]);
        assert!(Arc::ptr_eq(&read[&Fid::of(&[1])], &scan(&rows, &[[1]])[&Fid::of(&[1])]));
    }

    #[test]
    fn the_tightest_limit_of_either_kind_of_control_group_counts() {
        let limit = |groups: &str, files: &[(&str, &str)]| {
            let root = tempfile::tempdir().unwrap();
            let own =
                [("proc/meminfo".into(), "MemTotal: 9 kB"), ("proc/self/cgroup".into(), groups)];
            for (path, text) in
                files.iter().map(|&(path, text)| (format!("sys/fs/cgroup/{path}"), text)).chain(own)
            {
                fs::create_dir_all(root.path().join(&path).parent().unwrap()).unwrap();
                fs::write(root.path().join(path), text).unwrap();
            }
            available(root.path())
        };
        let service = "0::/system.slice/tacet.service\n";
        assert_eq!(limit(service, &[("system.slice/tacet.service/memory.max", "max\n")]), 9216);
        assert_eq!(limit(service, &[("system.slice/tacet.service/memory.max", "700\n")]), 700);
        assert_eq!(limit(service, &[("system.slice/memory.high", "60"), ("memory.max", "80")]), 60);
        assert_eq!(
            limit("3:cpu:/a\n2:blkio,memory:/docker/b\n", &[("memory/memory.limit_in_bytes", "5")]),
            5
        );
    }

    #[test]
    fn a_damaged_record_is_not_kept() {
        let budget = MemoryBudget::new(usize::MAX / 2);
        assert!(
            Rows::within(budget.clone()).for_scan(1, &[(Fid::of(b"right"), b"wrong")]).is_empty()
        );
        assert_eq!(budget.state.lock().used, 0);
    }
}

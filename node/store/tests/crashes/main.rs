//! The store, killed from outside at every call that changes its folder.
//!
//! There is one test, since a child that another started could inherit the lock on its folder.

#![cfg(test)]
#![cfg(target_os = "linux")]

mod power;
mod strace;
mod workload;

use std::{
    env, fs,
    path::{Path, PathBuf},
};
use strace::Call;
use workload::{Holdings, STEPS, Step};

/// The test that a child process runs. It does as these variables say.
const CHILD: &str = "a_store_that_is_killed_at_any_call_reopens_whole";
const FOLDER: &str = "TACET_CRASH_FOLDER";
const STEP: &str = "TACET_CRASH_STEP";

/// A child prints this between opening the store and its step. It exits to acknowledge the step.
const OPENED: &str = "opened";

#[test]
fn a_store_that_is_killed_at_any_call_reopens_whole() {
    if let (Ok(dir), Ok(step)) = (env::var(FOLDER), env::var(STEP)) {
        // strace kills at any thread's nth write, so this one must get ahead of the harness's.
        (0..8).for_each(|_| eprintln!());
        let store = workload::open(dir.as_ref());
        eprintln!("{OPENED}");
        return STEPS[step.parse::<usize>().unwrap()].take(&store);
    }
    let (site, mut before) = (Site::new(), Holdings::default());
    for (number, step) in STEPS.into_iter().enumerate() {
        let after = before.clone().after(step);
        let crashes = site.crash_everywhere(number, || site.prepare(number), [&before, &after]);
        println!("{crashes} crashes in step {number}");
        before = after;
    }

    let prepare = || {
        site.prepare(STEPS.len());
        for leftover in ["tmp/.tacet-a", "tmp/.tacet-b", "records/a#1", "audit/a#2"] {
            fs::write(site.dir.join(leftover), b"half").unwrap();
        }
    };
    let crashes = site.crash_everywhere(0, prepare, [&before, &before]);
    println!("{crashes} crashes in clearing up after another");
}

/// A miner's folder, below others that do not exist at first.
struct Site {
    root: tempfile::TempDir,
    dir: PathBuf,
}

impl Site {
    fn new() -> Self {
        // The calls are judged and not the disk, which would take long over thousands of syncs.
        let root = tempfile::tempdir_in(Path::new("/dev/shm").canonicalize().unwrap()).unwrap();
        Self { dir: root.path().join("miners/0"), root }
    }

    /// Starts afresh, and takes the first `count` steps.
    fn prepare(&self, count: usize) {
        if self.root.path().join("miners").exists() {
            fs::remove_dir_all(self.root.path().join("miners")).unwrap();
        }
        STEPS[..count].iter().for_each(|step| step.take(&workload::open(&self.dir)));
    }

    /// Kills a step at each of its calls in turn, and returns how many those were.
    fn crash_everywhere(&self, number: usize, prepare: impl Fn(), ends: [&Holdings; 2]) -> usize {
        let (step, root) = (STEPS[number], self.root.path());
        prepare();
        let calls = self.run(number, &[]);
        power::assert_durable(&calls, root);
        assert_eq!(self.holdings(), *ends[1], "{step:?}");

        let opened = calls.iter().position(|call| call.prints(OPENED)).unwrap();
        let first = if matches!(step, Step::Open) { 0 } else { opened };
        let is_ours = |&at: &usize| calls[at].paths[0].starts_with(root);
        let points: Vec<_> = (first..calls.len()).filter(is_ours).collect();
        assert!(!points.is_empty(), "{step:?} was not traced");
        for &at in &points {
            prepare();
            let killed = self.run(number, &strace::kill_at_last(&calls[..=at]));
            let (wanted, last) = (&calls[at], killed.last().unwrap());
            // Temporary files have other names in each run.
            let is_same =
                last.name == wanted.name && last.paths[0].parent() == wanted.paths[0].parent();
            assert!(is_same && !last.has_succeeded, "the kill hit {last:?}, and not {wanted:?}");

            // A miner signs for what it finds on reopening, so that must be durable too.
            power::assert_durable(&[&calls[..at], &self.run(0, &[])].concat(), root);
            let held = self.holdings();
            assert!(ends.contains(&&held), "{step:?}, killed at {wanted:?}, left {held:?}");
            step.take(&workload::open(&self.dir));
            assert_eq!(self.holdings(), *ends[1], "{step:?}, taken again after {wanted:?}");
        }
        points.len()
    }

    /// Opens the store and takes one step, in a process of its own.
    fn run(&self, number: usize, options: &[String]) -> Vec<Call> {
        let this = env::current_exe().unwrap();
        let program = [this.to_str().unwrap(), "--exact", CHILD, "--nocapture", "--test-threads=1"];
        let variables = [(FOLDER, self.dir.to_str().unwrap()), (STEP, &number.to_string())];
        strace::run(&program, &variables, options)
    }

    /// What the store shows. The folder must have no other files but `store` and `lock`.
    fn holdings(&self) -> Holdings {
        let (files, held) = (files_in(&self.dir), Holdings::of(&workload::open(&self.dir)));
        assert_eq!(files.len(), held.0.len() + 2, "there are leftovers in {files:?}");
        held
    }
}

fn files_in(dir: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

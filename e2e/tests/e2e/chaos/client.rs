//! Somebody who puts, gets and removes files, and remembers what was acknowledged. A command may fail
//! while its own node or its solo miner is down, but none may give a wrong result.

use crate::support::*;
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;
use std::collections::BTreeMap;

pub struct Client {
    user: User,
    rng: ChaCha8Rng,
    /// Every version whose put succeeded, and whose file nobody has tried to remove.
    kept: Vec<Kept>,
    removed: Vec<String>,
    pub counts: BTreeMap<String, u32>,
}

#[derive(Clone)]
struct Kept {
    name: String,
    version: u64,
    content: Vec<u8>,
}

impl Kept {
    fn target(&self) -> String {
        format!("{}@{}", self.name, self.version)
    }
}

impl Client {
    pub fn new(user: User, seed: u64) -> Self {
        let (kept, removed, counts) = Default::default();
        Self { user, rng: ChaCha8Rng::seed_from_u64(seed), kept, removed, counts }
    }

    pub fn work_while(&mut self, goes_on: impl Fn() -> bool) {
        // Each kind comes round, and the first round is finished, so that any run has them all.
        let steps = [Self::create, Self::get, Self::create, Self::update, Self::get, Self::remove];
        let more = steps.iter().cycle().take_while(|_| goes_on());
        steps.iter().chain(more).for_each(|step| step(self));
    }

    /// Once all is well again, every acknowledged put reads back and every removed file is gone.
    pub fn check(&self) {
        for kept in &self.kept {
            self.user.get(&kept.target(), &kept.content, &["--via", "pir"]);
        }
        for name in &self.removed {
            assert_says(&self.user.get_fails(name, &[]), &["no file called"]);
        }
    }

    fn create(&mut self) {
        let (name, pool) = (self.rng.random::<u64>(), self.rng.random_range(0..3).min(1));
        let len = 1 << self.rng.random_range(0..20);
        self.put(name.to_string(), bytes(name, len), &["--pool", &pool.to_string()]);
    }

    fn update(&mut self) {
        let Some(Kept { name, content, .. }) = self.any() else { return };
        let addition = bytes(self.rng.random(), 100);
        self.put(name, [content, addition].concat(), &[]);
    }

    fn put(&mut self, name: String, content: Vec<u8>, options: &[&str]) {
        let args = [&["put", "-", "--json", "--name", &name], options].concat();
        let Some(report) = self.run(&args, &content) else { return };
        let version =
            serde_json::from_slice::<Value>(&report).unwrap()["version"].as_u64().unwrap();
        self.kept.push(Kept { name, version, content });
    }

    fn get(&mut self) {
        let Some(kept) = self.any() else { return };
        let via = ["pir", "shelf"].choose(&mut self.rng).unwrap();
        let read = self.run(&["get", &kept.target(), "-o", "-", "--via", via], b"");
        assert!(
            read.is_none_or(|read| read == kept.content),
            "{} came back changed",
            kept.target()
        );
    }

    fn remove(&mut self) {
        let Some(Kept { name, .. }) = self.any() else { return };
        self.kept.retain(|kept| kept.name != name);
        if self.run(&["rm", &name], b"").is_some() {
            self.removed.push(name);
        }
    }

    fn any(&mut self) -> Option<Kept> {
        self.kept.choose(&mut self.rng).cloned()
    }

    fn run(&mut self, args: &[&str], input: &[u8]) -> Option<Vec<u8>> {
        let (output, mut outcome) = (self.user.run(args, input), args[0].to_owned());
        if !output.status.success() {
            let message = String::from_utf8_lossy(&output.stderr);
            assert_eq!(output.status.code(), Some(1), "{message}");
            println!("{outcome}: {message}");
            outcome += " failed";
            wait_until("its node answers", || self.user.run(["pool", "ls"], b"").status.success());
        }
        *self.counts.entry(outcome).or_default() += 1;
        output.status.success().then_some(output.stdout)
    }
}

//! What the store is asked to do, and what it should then hold.

use std::{collections::BTreeMap, fmt::Debug, path::Path};
use tacet_core::{Account, Fid, Leaf};
use tacet_store::{AuditFile, Promise, Store};

const KEY: [u8; 32] = [2; 32];
const OWNER: Account = Account([1; 32]);

/// A record, named by its right bytes.
type Record = &'static [u8];

#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// Nothing but the opening that comes before every step.
    Open,
    Put(Record, &'static [u8]),
    Erase(Record),
    PutPowers(&'static [u8]),
    PutTags(Record, &'static [u8]),
    EraseTags(Record),
    Promise(Record, u32),
    Forget(Record),
    SetHorizon(u32),
}

/// Makes, replaces and erases each kind of file.
pub const STEPS: [Step; 16] = [
    Step::Open,
    Step::PutPowers(b"powers"),
    Step::PutTags(b"kept", b"tags"),
    Step::Put(b"kept", b"damaged"),
    Step::Promise(b"kept", 10),
    Step::PutTags(b"dropped", b"tags"),
    Step::Put(b"dropped", b"dropped"),
    Step::Promise(b"dropped", 10),
    Step::SetHorizon(5),
    Step::Put(b"kept", b"kept"),
    Step::PutTags(b"kept", b"other tags"),
    Step::Promise(b"kept", 20),
    Step::SetHorizon(11),
    Step::Forget(b"dropped"),
    Step::EraseTags(b"dropped"),
    Step::Erase(b"dropped"),
];

pub fn open(dir: &Path) -> Store {
    Store::open(dir, &[7; 32], None).unwrap()
}

/// All that a store shows. Each entry is one file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Holdings(pub BTreeMap<String, String>);

impl Holdings {
    pub fn of(store: &Store) -> Self {
        let mut held = Self::default();
        for fid in store.fids().unwrap() {
            held.set(fid, store.get_unchecked(fid).unwrap().unwrap());
        }
        for audit_file in store.audit_files().unwrap() {
            held.set(audit_file, store.audit_file(audit_file).unwrap().expect("it is whole"));
        }
        for promise in store.promises().unwrap() {
            held.set(("promise", promise.leaf.fid), promise);
        }
        if let block @ 1.. = store.horizon().unwrap() {
            held.set("horizon", block);
        }
        held
    }

    /// What they should be after `step`.
    pub fn after(mut self, step: Step) -> Self {
        match step {
            Step::Open => {}
            Step::Put(record, bytes) => self.set(Fid::of(record), bytes),
            Step::Erase(record) => self.remove(Fid::of(record)),
            Step::PutPowers(bytes) => self.set(AuditFile::Powers(KEY), bytes),
            Step::PutTags(record, bytes) => self.set(tags(record), bytes),
            Step::EraseTags(record) => self.remove(tags(record)),
            Step::Promise(record, expires) => {
                self.set(("promise", Fid::of(record)), promise(record, expires));
            }
            Step::Forget(record) => self.remove(("promise", Fid::of(record))),
            Step::SetHorizon(block) => self.set("horizon", block),
        }
        self
    }

    fn set(&mut self, name: impl Debug, value: impl Debug) {
        self.0.insert(format!("{name:?}"), format!("{value:?}"));
    }

    fn remove(&mut self, name: impl Debug) {
        self.0.remove(&format!("{name:?}"));
    }
}

impl Step {
    pub fn take(self, store: &Store) {
        match self {
            Self::Open => Ok(()),
            Self::Put(record, bytes) => store.put(Fid::of(record), bytes),
            Self::Erase(record) => store.erase(Fid::of(record)),
            Self::PutPowers(bytes) => store.put_audit_file(AuditFile::Powers(KEY), bytes),
            Self::PutTags(record, bytes) => store.put_audit_file(tags(record), bytes),
            Self::EraseTags(record) => store.erase_audit_file(tags(record)),
            Self::Promise(record, expires) => store.promise(promise(record, expires)),
            Self::Forget(record) => store.forget(OWNER, Fid::of(record)),
            Self::SetHorizon(block) => store.set_horizon(block),
        }
        .unwrap();
    }
}

fn tags(record: Record) -> AuditFile {
    AuditFile::Tags(Fid::of(record), KEY)
}

fn promise(record: Record, expires: u32) -> Promise {
    let len = record.len().try_into().unwrap();
    Promise { leaf: Leaf { owner: OWNER, fid: Fid::of(record), len, key: KEY }, expires }
}

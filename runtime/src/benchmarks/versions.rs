//! Benchmarks of `pallet_versions`.

use super::{pools::*, stored_records::*, *};
use crate::Versions;
use alloc::vec;
use core::ops::Range;
use frame_benchmarking::v2::*;
use frame_support::{BoundedVec, ensure, traits::Hooks, weights::Weight};
use pallet_versions::{Call, Heads, IDLE_STEPS, NextEntry, Pages, SETTLE_STEPS, Slots};
use tacet_core::{
    Body, FileId, Label, Note, PoolId, TABLE_PAGE_LEN, VersionId,
    limits::{MAX_ENCRYPTED_NAME_LEN, MAX_FILE_RECORDS, MAX_NOTE_LEN, MAX_SHELVES_PER_CLASS},
};

/// Up to here each record has a shelf of its own. Further ones share shelves, and cost no more.
const RECORDS: u32 = MAX_SHELVES_PER_CLASS - 1;

/// A record that the file's first version holds, so that the others' are the only ones deleted.
const KEPT: Range<u32> = RECORDS..RECORDS + 1;

/// An owner's file of one version.
#[derive(Clone, Copy)]
struct Filed {
    pool: PoolId,
    owner: Account,
    file: FileId,
}

impl Filed {
    /// The owner has the records `0..records` as well.
    fn new(records: u32) -> Checked<Self> {
        let ((pool, _), owner) = (full_pool()?, funded("owner", 0));
        scatter(pool, owner, records)?;
        store(pool, leaf(owner, RECORDS), shelf(RECORDS), EXPIRES)?;
        Self::crowd_page(pool);
        Versions::create(by(owner), pool, label(0), [0; 16], body(None, KEPT))?;
        Self::crowd_page(pool);
        Ok(Self { pool, owner, file: FileId::new(owner, &[0; 16]) })
    }

    /// Has the next entries go on a page that has room for just two.
    fn crowd_page(pool: PoolId) {
        let first = NextEntry::<Runtime>::get(pool).next_multiple_of(TABLE_PAGE_LEN);
        let taken = first..first + TABLE_PAGE_LEN - 2;
        NextEntry::<Runtime>::insert(pool, taken.end);
        let page = BoundedVec::truncate_from(taken.map(|entry| (entry, [0; 32])).collect());
        Pages::<Runtime>::insert((pool, first / TABLE_PAGE_LEN), page);
    }

    fn version(&self, number: u32) -> VersionId {
        VersionId { file: self.file, number }
    }

    fn add(&self, number: u32, body: Body) -> Checked {
        Versions::update(by(self.owner), self.version(number), body)?;
        Self::crowd_page(self.pool);
        Ok(())
    }

    /// Adds a version with the longest list of records, of which the first `deleted` are its alone.
    fn add_longest(&self, base: Option<u32>, deleted: u32) -> Checked {
        let mut body = body(base, 0..deleted);
        body.records.resize(MAX_FILE_RECORDS as usize, fid(RECORDS));
        self.add(2, body)
    }

    /// Versions of one record each, enough for `steps`.
    fn with_versions(steps: u32) -> Checked<Self> {
        let filed = Self::new(steps / 2)?;
        (0..steps / 2).try_for_each(|n| filed.add(n + 2, body(Some(n + 1), n..n + 1)))?;
        Ok(filed)
    }

    /// Another pool with the same records, to which the first version is copied.
    fn destination(&self, records: u32) -> Checked<PoolId> {
        let pool = full_pool()?.0;
        scatter(pool, self.owner, records)?;
        store(pool, leaf(self.owner, RECORDS), shelf(RECORDS), EXPIRES)?;
        Versions::copy(by(self.owner), self.version(1), pool, 1)?;
        Self::crowd_page(pool);
        Ok(pool)
    }
}

fn label(byte: u8) -> Label {
    Label::Private { sealed_name: vec![byte; MAX_ENCRYPTED_NAME_LEN] }
}

fn body(base: Option<u32>, records: Range<u32>) -> Body {
    Body {
        base,
        records: records.map(fid).collect(),
        note: Note::Private(vec![0; MAX_NOTE_LEN - 3]),
    }
}

pub struct Pallet<T>(PhantomData<T>);

#[benchmarks]
mod benchmarks {
    use super::*;

    #[benchmark]
    fn create(r: Linear<1, RECORDS>) -> Result<(), BenchmarkError> {
        let filed @ Filed { pool, owner, .. } = Filed::new(r)?;
        let (label, salt, source, body) = (label(1), [1; 16], filed.version(1), body(None, 0..r));
        let call = Encoded::new(Call::fork { pool, label, salt, source, body });
        #[block]
        {
            call.dispatch(by(owner))?;
        }
        ensure!(Heads::<Runtime>::contains_key(FileId::new(owner, &salt)), "there is no fork");
        Ok(())
    }

    #[benchmark]
    fn update(r: Linear<1, RECORDS>) -> Result<(), BenchmarkError> {
        let filed @ Filed { pool, owner, file } = Filed::new(r)?;
        Versions::create(by(owner), pool, label(1), [1; 16], body(None, KEPT))?;
        Filed::crowd_page(pool);
        let other = VersionId { file: FileId::new(owner, &[1; 16]), number: 1 };
        let (version, body) = (filed.version(2), body(Some(1), 0..r));
        let call = Encoded::new(Call::merge { version, other, body });
        #[block]
        {
            call.dispatch(by(owner))?;
        }
        ensure!(Slots::<Runtime>::contains_key((file, pool), 2), "there is no version");
        Ok(())
    }

    #[benchmark]
    fn prune(r: Linear<1, RECORDS>) -> Result<(), BenchmarkError> {
        let filed = Filed::new(r)?;
        filed.add_longest(Some(1), r)?;
        filed.add(3, body(None, KEPT))?;
        let call = Encoded::new(Call::prune { version: filed.version(2), max_records: r });
        #[block]
        {
            call.dispatch(by(filed.owner))?;
        }
        ensure!(queued(filed.pool) == u64::from(r), "not all are being deleted");
        Ok(())
    }

    #[benchmark]
    fn remove(s: Linear<2, RECORDS>) -> Result<(), BenchmarkError> {
        let filed @ Filed { pool, owner, file } = Filed::new(s)?;
        filed.add_longest(None, s)?;
        Versions::prune(by(owner), filed.version(1), 1)?;
        let call = Encoded::new(Call::remove { file, max_steps: s });
        #[block]
        {
            call.dispatch(by(owner))?;
        }
        ensure!(queued(pool) == u64::from(s - 1), "not all are being deleted");
        Ok(())
    }

    #[benchmark]
    fn remove_when_versions_are_many(s: Linear<2, IDLE_STEPS>) -> Result<(), BenchmarkError> {
        let Filed { owner, file, pool } = Filed::with_versions(s)?;
        let call = Encoded::new(Call::remove { file, max_steps: s });
        #[block]
        {
            call.dispatch(by(owner))?;
        }
        ensure!(Slots::<Runtime>::iter_prefix((file, pool)).count() <= 1, "versions are left");
        Ok(())
    }

    #[benchmark]
    fn copy(r: Linear<1, RECORDS>) -> Result<(), BenchmarkError> {
        let filed @ Filed { owner, file, .. } = Filed::new(r)?;
        filed.add(2, body(Some(1), 0..r))?;
        let pool = filed.destination(r)?;
        let call = Encoded::new(Call::copy { version: filed.version(2), pool, max_records: r });
        #[block]
        {
            call.dispatch(by(owner))?;
        }
        ensure!(Slots::<Runtime>::contains_key((file, pool), 2), "there is no copy");
        Ok(())
    }

    #[benchmark]
    fn settle(s: Linear<4, SETTLE_STEPS>) -> Result<(), BenchmarkError> {
        let filed @ Filed { owner, file, .. } = Filed::new(s)?;
        filed.add_longest(None, s)?;
        let pool = filed.destination(s)?;
        Versions::copy(by(owner), filed.version(2), pool, MAX_FILE_RECORDS)?;
        Filed::crowd_page(pool);
        let call = Encoded::new(Call::settle { file, pool, max_steps: s });
        #[block]
        {
            call.dispatch(by(owner))?;
        }
        ensure!(queued(filed.pool) >= u64::from(s - 3), "the old records are not being deleted");
        Ok(())
    }

    #[benchmark]
    fn ensure_unchanged() -> Result<(), BenchmarkError> {
        let filed @ Filed { owner, file, .. } = Filed::new(1)?;
        filed.add(2, body(None, KEPT))?;
        Versions::prune(by(owner), filed.version(1), 1)?;
        let call = Encoded::new(Call::ensure_unchanged { file, since: NOW, latest: Some(2) });
        #[block]
        {
            call.dispatch(by(owner))?;
        }
        Ok(())
    }

    // A block takes all the steps that it can, so here the version has just enough records.
    #[benchmark]
    fn clear(s: Linear<2, IDLE_STEPS>) -> Result<(), BenchmarkError> {
        let filed @ Filed { pool, owner, file } = Filed::new(s)?;
        filed.add(2, body(None, 1..s))?;
        Versions::prune(by(owner), filed.version(1), 1)?;
        Versions::remove(by(owner), file, 0)?;
        System::reset_events();
        #[block]
        {
            Versions::on_idle(NOW, Weight::MAX);
        }
        ensure!(queued(pool) == u64::from(s), "not all are being deleted");
        Ok(())
    }

    #[benchmark]
    fn clear_when_versions_are_many(s: Linear<4, IDLE_STEPS>) -> Result<(), BenchmarkError> {
        let Filed { owner, file, pool } = Filed::with_versions(s - 2)?;
        Versions::remove(by(owner), file, 0)?;
        System::reset_events();
        #[block]
        {
            Versions::on_idle(NOW, Weight::MAX);
        }
        ensure!(Slots::<Runtime>::iter_prefix((file, pool)).next().is_none(), "versions are left");
        Ok(())
    }
}

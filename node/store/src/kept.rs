//! The records of a pool that the miner is in no more. Nothing on chain says when those may go, and
//! they may be the last copies.
//!
//! With a bucket, `pool` and `kept` are there and not in the folder. A cache may be lost or be out of
//! date, and the miner would then erase the bucket's records as unneeded.

use crate::{Error, Store, bucket::Cache, disk, format::Format};
use std::{collections::HashSet, path::PathBuf};
use tacet_core::{Fid, PoolId};

/// Room for the FIDs of sixteen full pools.
const MAX_LIST_LEN: u64 = 1 << 30;

const NO_POOL: &str = "none";

const POOL: &str = "pool";
const KEPT: &str = "kept";

/// The files that say which records are an earlier pool's.
pub const NOTES: [&str; 2] = [POOL, KEPT];

impl Store {
    /// The miner's pool, or that it had none, as of the last sweep. A folder may not say.
    pub fn last_pool(&self) -> Result<Option<Option<PoolId>>, Error> {
        let file = self.note(POOL)?;
        file.map(|file| Format::POOL.parse(&file, &self.place_of(POOL), parse_pool)).transpose()
    }

    /// Notes the miner's pool.
    pub fn set_last_pool(&self, pool: Option<PoolId>) -> Result<(), Error> {
        let text = pool.map_or(NO_POOL.into(), |pool| pool.to_string()) + "\n";
        self.set_note(POOL, Format::POOL.file(text))
    }

    /// The records that stay until the operator removes their list.
    pub fn kept(&self) -> Result<HashSet<Fid>, Error> {
        let Some(file) = self.note(KEPT)? else { return Ok(HashSet::new()) };
        Format::KEPT.parse(&file, &self.kept_list(), parse_fids)
    }

    /// Replaces that list.
    pub fn set_kept(&self, fids: &HashSet<Fid>) -> Result<(), Error> {
        if fids.is_empty() {
            return self.remove_note(KEPT);
        }
        let lines: String = fids.iter().flat_map(|fid| [fid.to_string(), "\n".into()]).collect();
        self.set_note(KEPT, Format::KEPT.file(lines))
    }

    /// Where that list is: a file, or an object's URL.
    pub fn kept_list(&self) -> PathBuf {
        self.place_of(KEPT)
    }

    /// Reads the bucket's notes, and moves the folder's there.
    pub(crate) fn join_notes(&self, cache: &Cache) -> Result<(), Error> {
        for &(name, len) in &cache.note_lens {
            let file = if len <= MAX_LIST_LEN { self.objects.get(name, len)? } else { None };
            let file = file.ok_or_else(|| Error::Damaged(self.place_of(name)))?;
            cache.notes.lock().insert(name, file.to_vec());
        }
        let (pool_path, kept_path) = (self.dir.join(POOL), self.dir.join(KEPT));
        let mut kept = match disk::read(&kept_path, MAX_LIST_LEN)? {
            Some(file) => Format::KEPT.parse(&file, &kept_path, parse_fids)?,
            None => HashSet::new(),
        };
        let (in_folder, in_bucket) =
            (disk::read_text(&pool_path, Format::POOL, parse_pool)?, self.last_pool()?);
        // If the two name different pools, any record may be the earlier one's.
        if in_folder.is_some() && in_bucket.is_some() && in_folder != in_bucket {
            kept.extend(self.fids()?);
        }
        if !kept.is_empty() {
            kept.extend(self.kept()?);
            self.set_kept(&kept)?;
        }
        if let (Some(pool), None) = (in_folder, in_bucket) {
            self.set_last_pool(pool)?;
        }
        disk::remove(&kept_path)?;
        disk::remove(&pool_path)
    }

    fn place_of(&self, name: &str) -> PathBuf {
        if self.is_cache() { self.objects.place_of(name).into() } else { self.dir.join(name) }
    }

    fn note(&self, name: &str) -> Result<Option<Vec<u8>>, Error> {
        match &self.cache {
            Some(cache) => Ok(cache.notes.lock().get(name).cloned()),
            None => disk::read(&self.dir.join(name), MAX_LIST_LEN),
        }
    }

    fn set_note(&self, name: &'static str, file: Vec<u8>) -> Result<(), Error> {
        let Some(cache) = &self.cache else {
            return self.write(&self.dir.join(name), &file).map(drop);
        };
        self.objects.put(name, &file)?;
        cache.notes.lock().insert(name, file);
        Ok(())
    }

    fn remove_note(&self, name: &str) -> Result<(), Error> {
        let Some(cache) = &self.cache else { return disk::remove(&self.dir.join(name)) };
        self.objects.delete(name)?;
        cache.notes.lock().remove(name);
        Ok(())
    }
}

fn parse_pool(text: &str) -> Option<Option<PoolId>> {
    match text {
        NO_POOL => Some(None),
        number => number.parse().ok().map(Some),
    }
}

fn parse_fids(text: &str) -> Option<HashSet<Fid>> {
    text.split_whitespace().map(|fid| fid.parse().ok()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::objects::Objects;
    use std::{fs, path::Path};
    use tempfile::{TempDir, tempdir};

    /// A store whose bucket is another folder.
    fn cache_of(bucket: &Path, dir: &Path) -> Store {
        let objects = Objects::in_folder(bucket).unwrap();
        let cache = Some(Cache::new(1 << 20, objects.list().unwrap()));
        let store = Store { dir: dir.into(), objects, cache, _lock: tempfile::tempfile().unwrap() };
        store.join_bucket(store.cache.as_ref().unwrap(), "s3://bucket").unwrap();
        store
    }

    /// A folder with one record, whose miner was last in `pool`.
    fn folder(pool: PoolId, record: &[u8], is_kept: bool) -> TempDir {
        let (dir, fid) = (tempdir().unwrap(), Fid::of(record));
        let store = Store::open(dir.path(), &[7; 32], None).unwrap();
        store.put(fid, record).unwrap();
        store.set_last_pool(Some(pool)).unwrap();
        store.set_kept(&HashSet::from_iter(is_kept.then_some(fid))).unwrap();
        dir
    }

    #[test]
    fn a_bucket_knows_what_is_kept_without_its_folder_until_the_operator_removes_the_list() {
        let (bucket, first) = (tempdir().unwrap(), folder(PoolId(1), b"old", true));
        let store = cache_of(bucket.path(), first.path());
        assert_eq!(store.last_pool().unwrap(), Some(Some(PoolId(1))));
        store.set_last_pool(Some(PoolId(2))).unwrap();
        assert!(!store.check_bucket().unwrap());

        let second = tempdir().unwrap();
        let store = cache_of(bucket.path(), second.path());
        assert_eq!(store.last_pool().unwrap(), Some(Some(PoolId(2))));
        assert_eq!(store.kept().unwrap(), HashSet::from([Fid::of(b"old")]));

        fs::remove_file(store.kept_list()).unwrap();
        assert!(cache_of(bucket.path(), first.path()).kept().unwrap().is_empty());
    }

    #[test]
    fn all_is_kept_if_a_folder_and_its_bucket_name_different_pools() {
        let bucket = tempdir().unwrap();
        let (first, second) = (folder(PoolId(1), b"a", false), folder(PoolId(2), b"b", false));
        assert!(cache_of(bucket.path(), first.path()).kept().unwrap().is_empty());
        let kept = cache_of(bucket.path(), second.path()).kept().unwrap();
        assert_eq!(kept, HashSet::from([Fid::of(b"a"), Fid::of(b"b")]));
    }
}

//! An S3 bucket behind the folder, which then holds copies of what was last used.

use crate::{
    Error, Store,
    backend::FOLDERS,
    disk::{self, Context},
    format::{Format, VERSION},
    kept::NOTES,
    promises::HORIZON,
};
use parking_lot::Mutex;
use schnellru::{LruMap, Unlimited};
use std::{collections::HashMap, fs::File};
use tacet_core::limits::MAX_RECORD_LEN;

/// The file that names the folder's bucket, once that has everything.
const MARKER: &str = "bucket";

/// Where in S3 a miner keeps its records.
#[derive(Clone, Debug)]
pub struct Bucket {
    /// `s3://BUCKET/PREFIX`. Nothing else may use that prefix.
    pub url: String,
    /// How many bytes of copies stay on the local disk.
    pub cache_len: u64,
}

impl Bucket {
    /// The prefix for one chain and format. Under a shared prefix, the miner would erase another
    /// chain's records as unneeded.
    pub(crate) fn for_chain(&self, genesis: &tacet_core::Hash) -> Self {
        let url = format!("{}/v{VERSION}-{}", self.url, hex::encode(&genesis[..8]));
        Self { url, ..*self }
    }
}

pub struct Cache {
    limit: u64,
    /// Each object's length. Asking the bucket every time would be slow, and be billed.
    in_bucket: Mutex<HashMap<String, u64>>,
    /// The length of each copy, and of all together.
    copies: Mutex<(LruMap<String, u64, Unlimited>, u64)>,
    /// Which of [`NOTES`] the bucket had when it was opened, and their lengths.
    pub note_lens: Vec<(&'static str, u64)>,
    /// What those hold now. Every sweep reads them.
    pub notes: Mutex<HashMap<&'static str, Vec<u8>>>,
}

impl Cache {
    pub fn new(limit: u64, listed: HashMap<String, u64>) -> Self {
        let note_lens =
            NOTES.into_iter().filter_map(|name| Some((name, *listed.get(name)?))).collect();
        Self {
            limit,
            in_bucket: sane(listed).into(),
            copies: (LruMap::new(Unlimited), 0).into(),
            note_lens,
            notes: Mutex::default(),
        }
    }

    pub fn len_in_bucket(&self, name: &str) -> Option<u64> {
        self.in_bucket.lock().get(name).copied()
    }

    pub fn note_in_bucket(&self, name: &str, len: usize) {
        self.in_bucket.lock().insert(name.into(), len as u64);
    }

    pub fn names(&self) -> Vec<String> {
        self.in_bucket.lock().keys().cloned().collect()
    }

    /// Notes that a copy was used, and returns those that must make room for it.
    fn touch(&self, name: &str, len: u64) -> Vec<String> {
        let ((copies, total), mut evicted) = (&mut *self.copies.lock(), Vec::new());
        *total = *total - copies.remove(name).unwrap_or(0) + len;
        while *total > self.limit
            && let Some((oldest, len)) = copies.pop_oldest()
        {
            *total -= len;
            evicted.push(oldest);
        }
        copies.insert(name.into(), len);
        evicted
    }
}

impl Store {
    /// Whether records come from a bucket, so that their files come and go.
    pub fn is_cache(&self) -> bool {
        self.cache.is_some()
    }

    /// Looks for objects that the bucket has lost. Each is sent again if there is a copy, and is
    /// otherwise known to be lacking from then on. Returns whether it also found
    /// some that it did not know of, or that have come back.
    pub fn check_bucket(&self) -> Result<bool, Error> {
        let Some(cache) = &self.cache else { return Ok(false) };
        let (known, listed) = (cache.names(), sane(self.objects.list()?));
        for name in known.iter().filter(|&name| !listed.contains_key(name)) {
            // It may have been erased, and perhaps stored again, while the bucket was being listed.
            if cache.len_in_bucket(name).is_some() && !self.objects.exists(name)? {
                match disk::read(&self.dir.join(name), MAX_RECORD_LEN.into())? {
                    Some(copy) => self.objects.put(name, &copy)?,
                    None => self.forget_object(cache, name)?,
                }
            }
        }
        let mut has_found = false;
        for (name, len) in listed {
            if name != HORIZON
                && cache.len_in_bucket(&name).is_none()
                && self.objects.exists(&name)?
            {
                cache.in_bucket.lock().insert(name, len);
                has_found = true;
            }
        }
        Ok(has_found)
    }

    /// Refuses a cache without its bucket, since the miner would seem to have lost most records.
    pub(crate) fn check_marker(
        dir: &std::path::Path,
        bucket: Option<&Bucket>,
    ) -> Result<(), Error> {
        match disk::read_text(&dir.join(MARKER), Format::BUCKET, |url| Some(url.to_owned()))? {
            Some(url) if Some(&url) != bucket.map(|bucket| &bucket.url) => {
                Err(Error::OtherBucket { path: dir.into(), url })
            }
            _ => Ok(()),
        }
    }

    /// Sends the bucket what only the folder has, and only then lets copies be evicted.
    pub(crate) fn join_bucket(&self, cache: &Cache, url: &str) -> Result<(), Error> {
        let mut files = Vec::new();
        for folder in FOLDERS {
            files.extend(disk::list(&self.dir.join(folder), |name| {
                Some(format!("{folder}/{name}"))
            })?);
        }
        files.retain(|name| self.dir.join(name).is_file());
        for name in files.iter().filter(|name| cache.len_in_bucket(name).is_none()) {
            let bytes =
                disk::read(&self.dir.join(name), MAX_RECORD_LEN.into())?.unwrap_or_default();
            self.objects.put(name, &bytes)?;
            cache.note_in_bucket(name, bytes.len());
        }
        self.join_notes(cache)?;
        self.write(&self.dir.join(MARKER), &Format::BUCKET.file(format!("{url}\n")))?;
        for name in &files {
            self.evict(cache.touch(name, cache.len_in_bucket(name).unwrap_or(0)))?;
        }
        // The bucket's horizon is adopted if it is later. Otherwise a new or restored folder would
        // erase the bucket's records as unneeded while its node syncs.
        let horizon_len = cache.in_bucket.lock().remove(HORIZON);
        if let Some(len) = horizon_len
            && let Some(file) = self.objects.get(HORIZON, len)?
            && let name = format!("{url}/{HORIZON}")
            && self.horizon()?
                < Format::HORIZON.parse(&file, name.as_ref(), |it| it.parse().ok())?
        {
            self.write(&self.dir.join(HORIZON), &file)?;
        }
        Ok(())
    }

    pub(crate) fn open_copy(&self, cache: &Cache, name: &str) -> Result<Option<File>, Error> {
        let (Some(len), path) = (cache.len_in_bucket(name), self.dir.join(name)) else {
            return Ok(None);
        };
        let is_whole = |file: &File| file.metadata().is_ok_and(|file| file.len() == len);
        if let Some(copy) = File::open(&path).ok().filter(is_whole) {
            return self.evict(cache.touch(name, len)).map(|()| Some(copy));
        }
        match self.objects.get(name, len)? {
            Some(bytes) => self.keep_copy(cache, name, &bytes).map(Some),
            None => self.forget_object(cache, name).map(|()| None),
        }
    }

    /// The file stays readable even if it is evicted at once.
    pub(crate) fn keep_copy(&self, cache: &Cache, name: &str, bytes: &[u8]) -> Result<File, Error> {
        let (path, len) = (self.dir.join(name), bytes.len() as u64);
        let mut copy = self.write(&path, bytes)?;
        std::io::Seek::rewind(&mut copy).at(&path)?;
        self.evict(cache.touch(name, len)).map(|()| copy)
    }

    pub(crate) fn forget_object(&self, cache: &Cache, name: &str) -> Result<(), Error> {
        cache.in_bucket.lock().remove(name);
        let (copies, total) = &mut *cache.copies.lock();
        *total -= copies.remove(name).unwrap_or(0);
        disk::remove(&self.dir.join(name))
    }

    fn evict(&self, names: Vec<String>) -> Result<(), Error> {
        names.iter().try_for_each(|name| disk::remove(&self.dir.join(name)))
    }
}

/// Drops the notes, which have no copies, and objects longer than a record, which the store did not write.
fn sane(mut listed: HashMap<String, u64>) -> HashMap<String, u64> {
    listed.retain(|name, len| !NOTES.contains(&name.as_str()) && *len <= u64::from(MAX_RECORD_LEN));
    listed
}

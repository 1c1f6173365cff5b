//! Multipart uploads, whose parts wait in the home folder until they make an object. Everything here blocks.
//!
//! # Format
//!
//! `uploads/ID/upload` is a [`Description`] in SCALE. Beside it each part has a file that is named by its
//! number: its bytes, its [`Part`] in SCALE, and one byte with the length of that. Each is renamed into its
//! place once it is on disk, and never changes.

use crate::headers::Kept;
use codec::{Decode, DecodeAll, Encode};
use parking_lot::Mutex;
use s3s::dto::ETag;
use std::{
    fs::{self, File},
    io::{self, Write},
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    time::Duration,
};
use tacet_sdk::{
    buckets::{Algorithm, Body, Checksum, random_bytes},
    make_private_folder,
};
use tempfile::{NamedTempFile, TempDir};

const DESCRIPTION: &str = "upload";

/// One account's.
#[derive(Clone)]
pub struct Uploads(PathBuf);

/// One that has begun.
#[derive(Clone)]
pub struct Upload {
    pub id: String,
    pub description: Description,
    folder: PathBuf,
}

/// What an upload is to make.
#[derive(Clone, Encode, Decode)]
pub struct Description {
    pub bucket: String,
    pub key: String,
    /// When it began, in Unix seconds.
    pub time: i64,
    pub headers: Kept,
    /// The object's, and whether that is composite.
    pub checksum: Option<(Algorithm, bool)>,
}

/// One that has arrived.
#[derive(Encode, Decode)]
pub struct Part {
    pub number: i32,
    pub size: u64,
    pub md5: [u8; 16],
    pub checksum: Option<Checksum>,
    pub time: i64,
}

/// Some parts, end to end. It has links of its own to their files, so a later request cannot change it.
pub struct Joined {
    links: TempDir,
    _lock: File,
    /// Each part's number, and where it ends.
    ends: Vec<(i32, u64)>,
    last: Mutex<Option<(i32, File)>>,
}

impl Uploads {
    /// Those in a gateway's `own` folder.
    pub fn new(own: &Path) -> io::Result<Self> {
        let folder = own.join("uploads");
        make_private_folder(&folder).map(|()| Self(folder))
    }

    /// Ids begin with the time, so their order is that of their uploads.
    pub fn create(&self, description: Description) -> io::Result<Upload> {
        let id = format!(
            "{:012x}{}",
            description.time,
            hex::encode(random_bytes::<10>().map_err(io::Error::other)?)
        );
        let upload = Upload { folder: self.0.join(&id), id, description };
        make_private_folder(&upload.folder)?;
        let mut file = upload.scratch()?;
        file.write_all(&upload.description.encode())?;
        upload.settle(file, DESCRIPTION).map(|()| upload)
    }

    /// The one with an id that a client has given.
    pub fn open(&self, id: &str) -> io::Result<Option<Upload>> {
        if id.len() != 32 || !id.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Ok(None);
        }
        let folder = self.0.join(id);
        let Some(bytes) = if_there(fs::read(folder.join(DESCRIPTION)))? else { return Ok(None) };
        let description = Description::decode_all(&mut &bytes[..]).ok();
        Ok(description.map(|description| Upload { id: id.into(), description, folder }))
    }

    /// Those to a bucket, by their keys and then their ids.
    pub fn list(&self, bucket: &str) -> io::Result<Vec<Upload>> {
        let mut all = Vec::new();
        for name in names(&self.0)? {
            all.extend(self.open(&name)?.filter(|it| it.description.bucket == bucket));
        }
        all.sort_by(|one, other| {
            (&one.description.key, &one.id).cmp(&(&other.description.key, &other.id))
        });
        Ok(all)
    }

    /// Removes those that have got no part for so long, and what a killed gateway has left. Returns how many.
    pub fn sweep(&self, idle: Duration) -> io::Result<usize> {
        let mut count = 0;
        for name in names(&self.0)? {
            let folder = self.0.join(&name);
            let changed = if_there(fs::metadata(&folder).and_then(|it| it.modified()))?;
            // A running gateway keeps a lock on the links to the parts that it is storing.
            if changed.is_some_and(|time| time.elapsed().is_ok_and(|age| age >= idle))
                && if_there(File::open(&folder))?.is_some_and(|it| it.try_lock().is_ok())
            {
                count += usize::from(self.open(&name)?.is_some());
                if_there(fs::remove_dir_all(folder))?;
            }
        }
        Ok(count)
    }
}

impl Upload {
    /// A file for a part that is about to arrive.
    pub fn scratch(&self) -> io::Result<NamedTempFile> {
        NamedTempFile::new_in(&self.folder)
    }

    /// Makes a part of such a file, in the place of any with its number.
    pub fn keep(&self, mut file: NamedTempFile, part: &Part) -> io::Result<()> {
        let encoded = part.encode();
        file.write_all(&encoded)?;
        file.write_all(&[encoded.len().try_into().map_err(io::Error::other)?])?;
        self.settle(file, &part.number.to_string())
    }

    fn settle(&self, file: NamedTempFile, name: &str) -> io::Result<()> {
        file.as_file().sync_data()?;
        file.persist(self.folder.join(name))?;
        File::open(&self.folder)?.sync_all()
    }

    /// Its parts, by their numbers.
    pub fn parts(&self) -> io::Result<Vec<Part>> {
        let mut numbers =
            Vec::from_iter(names(&self.folder)?.iter().filter_map(|it| it.parse::<i32>().ok()));
        numbers.sort_unstable();
        numbers.iter().map(|number| read_part(&self.folder.join(number.to_string()))).collect()
    }

    /// The parts with these numbers, if it has them all.
    pub fn join(&self, numbers: &[i32]) -> io::Result<Option<(Vec<Part>, Joined)>> {
        let links =
            TempDir::with_prefix_in("joined-", self.folder.parent().unwrap_or(&self.folder))?;
        let lock = File::open(links.path())?;
        lock.lock()?;
        let (mut parts, mut ends, mut end) = (Vec::new(), Vec::new(), 0);
        for &number in numbers {
            let [own, link] = [&self.folder, links.path()].map(|it| it.join(number.to_string()));
            let Some(()) = if_there(fs::hard_link(own, &link))? else { return Ok(None) };
            let part = read_part(&link)?;
            end += part.size;
            ends.push((number, end));
            parts.push(part);
        }
        Ok(Some((parts, Joined { links, _lock: lock, ends, last: Mutex::default() })))
    }

    /// Its description goes first, so that no request finds a part of it.
    pub fn remove(&self) -> io::Result<()> {
        if_there(fs::remove_file(self.folder.join(DESCRIPTION)))?;
        match fs::remove_dir_all(&self.folder) {
            // A part that is arriving has got in. The next sweep takes that.
            Err(error) if error.kind() == io::ErrorKind::DirectoryNotEmpty => Ok(()),
            removed => if_there(removed).map(drop),
        }
    }
}

impl Part {
    pub fn etag(&self) -> Option<ETag> {
        Some(ETag::Strong(hex::encode(self.md5)))
    }
}

impl Body for Joined {
    fn read_at(&self, mut start: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        let mut last = self.last.lock();
        while !buffer.is_empty() {
            let at = self.ends.partition_point(|&(_, end)| end <= start);
            let &(number, end) = self.ends.get(at).ok_or(io::ErrorKind::UnexpectedEof)?;
            let file = match last.take() {
                Some((open, file)) if open == number => file,
                _ => File::open(self.links.path().join(number.to_string()))?,
            };
            let first = at.checked_sub(1).map_or(0, |before| self.ends[before].1);
            let (now, later) = buffer
                .split_at_mut(buffer.len().min((end - start).try_into().unwrap_or(usize::MAX)));
            file.read_exact_at(now, start - first)?;
            (*last, start, buffer) = (Some((number, file)), start + now.len() as u64, later);
        }
        Ok(())
    }
}

fn read_part(path: &Path) -> io::Result<Part> {
    let (file, mut tail) = (File::open(path)?, [0; 256]);
    let len = file.metadata()?.len();
    let tail = &mut tail[..len.min(256).try_into().unwrap_or(0)];
    file.read_exact_at(tail, len - tail.len() as u64)?;
    let part = tail.split_last().and_then(|(&count, rest)| {
        let part =
            Part::decode_all(&mut rest.get(rest.len().checked_sub(count.into())?..)?).ok()?;
        (len - u64::from(count) - 1 == part.size).then_some(part)
    });
    part.ok_or_else(|| io::Error::other(format!("{path:?} is damaged. Upload that part again")))
}

/// Those in a folder, which may have gone.
pub fn names(folder: &Path) -> io::Result<Vec<String>> {
    let entries = if_there(fs::read_dir(folder))?.into_iter().flatten();
    entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into())).collect()
}

pub fn if_there<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keep(upload: &Upload, number: i32, bytes: &[u8]) {
        let mut file = upload.scratch().unwrap();
        file.write_all(bytes).unwrap();
        let part = Part { number, size: bytes.len() as u64, md5: [0; 16], checksum: None, time: 0 };
        upload.keep(file, &part).unwrap();
    }

    #[test]
    fn joined_parts_outlast_their_upload_and_a_sweep() {
        let home = tempfile::tempdir().unwrap();
        let uploads = Uploads::new(home.path()).unwrap();
        let (bucket, key, headers) = ("bucket".into(), "key".into(), Vec::new());
        let upload =
            uploads.create(Description { bucket, key, time: 1, headers, checksum: None }).unwrap();
        for (number, text) in [(1, "abc"), (2, "unused"), (7, ""), (10, "defg")] {
            keep(&upload, number, text.as_bytes());
        }
        assert!(upload.join(&[1, 3]).unwrap().is_none());
        assert!(uploads.open(&format!("../uploads/{}", upload.id)).unwrap().is_none());

        let (_, joined) = upload.join(&[1, 7, 10]).unwrap().unwrap();
        keep(&upload, 1, b"xyz");
        assert_eq!(uploads.sweep(Duration::from_secs(60)).unwrap(), 0);
        assert_eq!(uploads.sweep(Duration::ZERO).unwrap(), 1);
        for (start, end) in (0..=7).flat_map(|end| (0..=end).map(move |start| (start, end))) {
            let mut bytes = vec![0; end - start];
            joined.read_at(start as u64, &mut bytes).unwrap();
            assert_eq!(bytes, b"abcdefg"[start..end]);
        }
        drop(joined);
        assert!(names(&uploads.0).unwrap().is_empty());
    }
}

//! What a version holds: a byte string, or a packed directory tree.

use crate::{
    Error,
    blob::{Blob, no_room},
    history::MAX_CONTENT_LEN,
};
use std::{
    fs::File,
    io::{self, Read, Write},
    path::{Path, PathBuf},
};
use tacet_core::{Fid, Kind};
use tacet_tree::Tree;

/// Where content comes from.
#[non_exhaustive]
pub enum Source {
    /// A file or a folder.
    Path(PathBuf),
    /// Bytes that can be read only once. They are copied to the home folder first.
    Stream(Box<dyn Read + Send>),
}

impl Source {
    /// The bytes that `reader` yields.
    pub fn stream(reader: impl Read + Send + 'static) -> Self {
        Self::Stream(Box::new(reader))
    }
}

#[derive(Clone)]
pub struct Content {
    pub kind: Kind,
    pub bytes: Blob,
    pub fid: Fid,
}

/// Content that has been taken from its source.
pub struct Staged {
    pub content: Content,
    /// What a folder held that a tree cannot: sockets, pipes and devices.
    pub skipped: Vec<PathBuf>,
    /// Whether its source cannot yield it again.
    pub is_only_copy: bool,
}

impl Content {
    pub fn new(kind: Kind, bytes: Blob) -> Result<Self, Error> {
        if bytes.len() > MAX_CONTENT_LEN {
            return Err(Error::TooLarge);
        }
        Ok(Self { kind, fid: bytes.fid().map_err(unreadable)?, bytes })
    }

    pub fn of_bytes(home: &Path, bytes: &[u8]) -> Result<Self, Error> {
        let (blob, ()) = Blob::make(home, |out| out.write_all(bytes).map_err(no_room))?;
        Self::new(Kind::Bytes, blob)
    }

    pub fn tree(&self) -> Result<Tree<Blob>, Error> {
        Ok(Tree::open(self.bytes.rewound())?)
    }
}

impl Staged {
    pub fn new(source: Source, home: &Path) -> Result<Self, Error> {
        let (kind, bytes, skipped, is_only_copy) = match source {
            Source::Stream(stream) => (Kind::Bytes, drain(stream, home)?, Vec::new(), true),
            Source::Path(path) => {
                let failed = |error| Error::io(format!("read {path:?}"), error);
                let file = File::open(&path).map_err(failed)?;
                let metadata = file.metadata().map_err(failed)?;
                if metadata.is_dir() {
                    let (packed, skipped) =
                        Blob::make(home, |out| Ok(tacet_tree::pack(&path, out)?))?;
                    (Kind::Tree, packed, skipped, false)
                // The kernel's own files claim lengths that they do not have, and all are short.
                } else if metadata.is_file() && metadata.len() > 1 << 20 {
                    (Kind::Bytes, Blob::of_file(file, metadata.len()), Vec::new(), false)
                } else {
                    (Kind::Bytes, drain(file, home)?, Vec::new(), !metadata.is_file())
                }
            }
        };
        Ok(Self { content: Content::new(kind, bytes)?, skipped, is_only_copy })
    }
}

fn drain(stream: impl Read, home: &Path) -> Result<Blob, Error> {
    let mut stream = io::BufReader::with_capacity(1 << 18, stream.take(MAX_CONTENT_LEN + 1));
    let failed = |error| Error::io("copy the content to the home folder", error);
    Ok(Blob::make(home, |out| io::copy(&mut stream, out).map_err(failed))?.0)
}

pub fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => Error::Changed,
        _ => Error::io("read the content", error),
    }
}

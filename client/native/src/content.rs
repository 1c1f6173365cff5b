//! Taking content from files, folders and streams.

use crate::{Error, Native, blob::Blob, blocking};
use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};
use tacet_core::Kind;
use tacet_engine::{Host, Progress, history::MAX_CONTENT_LEN};
use tacet_tree::Tree;

/// What a version holds: a byte string, or a packed directory tree.
pub type Content = tacet_engine::store::Content<crate::Home>;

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

    /// Its path, or else its stream.
    #[doc(hidden)]
    pub fn into_path(self) -> Result<PathBuf, Box<dyn Read + Send>> {
        match self {
            Self::Path(path) => Ok(path),
            Self::Stream(stream) => Err(stream),
        }
    }
}

/// Content that has been taken from its source.
pub struct Staged {
    /// The content.
    pub content: Content,
    /// What a folder held that a tree cannot: sockets, pipes and devices.
    pub skipped: Vec<PathBuf>,
    /// Whether its source cannot yield it again.
    pub is_only_copy: bool,
}

impl Native {
    /// Reads `source`, and copies what could change or end while it is stored.
    pub async fn stage(&self, source: Source) -> Result<Staged, Error> {
        self.report(Progress::Comparing);
        let home = self.home.clone();
        blocking(move || Staged::new(source, &home)).await
    }
}

/// Opens content that is a packed tree.
pub fn open_tree(content: &Content) -> Result<Tree<Blob>, Error> {
    Ok(Tree::open(content.bytes.rewound())?)
}

impl Staged {
    fn new(source: Source, home: &Path) -> Result<Self, Error> {
        let (kind, bytes, skipped, is_only_copy) = match source {
            Source::Stream(stream) => (Kind::Bytes, drain(stream, home)?, Vec::new(), true),
            Source::Path(path) => {
                let failed = |error| Error::io(format!("read {path:?}"), error);
                let file = File::open(&path).map_err(failed)?;
                let metadata = file.metadata().map_err(failed)?;
                if metadata.is_dir() {
                    check_size(&path)?;
                    let (packed, skipped) = Blob::make_within(MAX_CONTENT_LEN, home, |out| {
                        Ok(tacet_tree::pack(&path, out)?)
                    })?;
                    (Kind::Tree, packed, skipped, false)
                // Short files are copied, since those in /proc and /sys report false lengths.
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

/// Refuses a file or folder that no version can hold, before any of it is copied.
pub fn check_size(path: &Path) -> Result<(), Error> {
    if exceeds(path, MAX_CONTENT_LEN) { Err(Error::TooLarge) } else { Ok(()) }
}

/// Whether the files at or beneath `path` have more than `limit` bytes. What cannot be read counts
/// for nothing, and is left for the copying to report.
pub fn exceeds(path: &Path, limit: u64) -> bool {
    let mut total = path.metadata().ok().filter(|it| it.is_file()).map_or(0, |it| it.len());
    let mut folders = vec![path.to_owned()];
    while total <= limit
        && let Some(folder) = folders.pop()
    {
        for entry in folder.read_dir().into_iter().flatten().map_while(Result::ok) {
            match entry.metadata() {
                Ok(it) if it.is_dir() => folders.push(entry.path()),
                Ok(it) if it.is_file() => total = total.saturating_add(it.len()),
                _ => {}
            }
        }
    }
    total > limit
}

fn drain(stream: impl Read, home: &Path) -> Result<Blob, Error> {
    let mut stream = io::BufReader::with_capacity(1 << 18, stream);
    let failed = |error| Error::io("copy the content to the home folder", error);
    Ok(Blob::make_within(MAX_CONTENT_LEN, home, |out| io::copy(&mut stream, out).map_err(failed))?
        .0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vast_folder_is_refused_before_anything_is_copied() {
        let dir = tempfile::tempdir().unwrap();
        let (folder, home) = (dir.path().join("folder"), dir.path().join("home"));
        std::fs::create_dir_all(folder.join("below")).unwrap();
        let grow = |name| File::create(folder.join(name)).unwrap().set_len(20 << 30).unwrap();
        grow("first");
        std::os::unix::fs::symlink("first", folder.join("link")).unwrap();
        check_size(&folder).unwrap();
        grow("below/second");
        assert!(matches!(Staged::new(Source::Path(folder), &home), Err(Error::TooLarge)));
        assert!(!home.exists());
    }
}

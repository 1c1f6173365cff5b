//! Taking content from files, folders and streams.

use crate::{Error, Native, Warning, blob::Blob, blocking, survey::Survey};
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
    /// What was left out of a folder: secrets, sockets, pipes and devices.
    pub skipped: Vec<PathBuf>,
    /// Whether its source cannot yield it again.
    pub is_only_copy: bool,
}

impl Native {
    /// Reads `source`, and copies what could change or end while it is stored.
    pub async fn stage(&self, source: Source, is_public: bool) -> Result<Staged, Error> {
        self.report(Progress::Comparing);
        let host = self.clone();
        blocking(move || Staged::new(source, &host, is_public)).await
    }

    /// Packs a folder without its secrets, and returns all that it left out.
    pub fn pack(
        &self,
        folder: &Path,
        survey: Survey,
        limit: u64,
    ) -> Result<(Blob, Vec<PathBuf>), Error> {
        let pack = |out: &mut _| Ok(tacet_tree::pack(folder, &survey.secrets, out)?);
        let (packed, special) = Blob::make_within(limit, &self.home, pack)?;
        special.iter().for_each(|path| self.warn(Warning::SpecialFileLeftOut(path.clone())));
        Ok((packed, [special, survey.secrets].concat()))
    }
}

/// Opens content that is a packed tree.
pub fn open_tree(content: &Content) -> Result<Tree<Blob>, Error> {
    Ok(Tree::open(content.bytes.rewound())?)
}

impl Staged {
    fn new(source: Source, host: &Native, is_public: bool) -> Result<Self, Error> {
        let home = &host.home;
        let (kind, bytes, skipped, is_only_copy) = match source {
            Source::Stream(stream) => (Kind::Bytes, drain(stream, home)?, Vec::new(), true),
            Source::Path(path) => {
                let failed = |error| Error::io(format!("read {path:?}"), error);
                let file = File::open(&path).map_err(failed)?;
                let metadata = file.metadata().map_err(failed)?;
                if metadata.is_dir() {
                    let survey =
                        host.survey(&path, MAX_CONTENT_LEN, is_public).within(MAX_CONTENT_LEN)?;
                    let (packed, skipped) = host.pack(&path, survey, MAX_CONTENT_LEN)?;
                    (Kind::Tree, packed, skipped, false)
                // Short files are copied, since those in /proc and /sys report false lengths.
                } else if metadata.is_file() && metadata.len() > 1 << 20 {
                    (Kind::Bytes, Blob::of_file(file, metadata.len()), Vec::new(), false)
                } else {
                    (Kind::Bytes, drain(file, home)?, Vec::new(), !metadata.is_file())
                }
            }
        };
        if is_only_copy && bytes.size() == 0 {
            host.warn(Warning::EmptyStream);
        }
        Ok(Self { content: Content::new(kind, bytes)?, skipped, is_only_copy })
    }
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
        grow("below/second");
        let host =
            Native { home: crate::Home(home.clone().into()), ..crate::node::fake::host(|_| None) };
        assert!(matches!(Staged::new(Source::Path(folder), &host, false), Err(Error::TooLarge)));
        assert!(!home.exists());
    }
}

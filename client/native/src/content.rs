//! Taking content from files, folders and streams.

use crate::{
    Error, Native, Warning,
    blob::Blob,
    blocking,
    survey::{Rules, Selection, Survey},
};
use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};
use tacet_core::Kind;
use tacet_engine::{Host, Progress, history::MAX_CONTENT_LEN, put::PutOptions};
use tacet_tree::Tree;

/// What a version holds: a byte string, or a packed directory tree.
pub type Content = tacet_engine::store::Content<crate::Home>;

/// Where content comes from.
#[non_exhaustive]
pub enum Source {
    /// A file, or a folder without what its `.tacetignore` files exclude.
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

/// What a put reads.
pub enum Input {
    /// A file, a folder or a stream.
    Source(Source),
    /// Files and folders, as one tree.
    Selection(Selection),
}

impl Input {
    /// The paths that the user named.
    pub fn paths(&self) -> Vec<&Path> {
        match self {
            Self::Source(Source::Path(path)) => vec![path.as_path()],
            Self::Source(Source::Stream(_)) => Vec::new(),
            Self::Selection(selection) => selection.paths().collect(),
        }
    }
}

/// How a tree differs from the folder that it was made of.
#[derive(Clone, Debug, Default)]
pub struct Omissions {
    /// How many entries the patterns left out. A folder counts as one.
    pub excluded: usize,
    /// The secrets, sockets, pipes and devices that were left out.
    pub skipped: Vec<PathBuf>,
    /// What was left out because it could not be read, with the system's reason.
    pub unread: Vec<(PathBuf, String)>,
    /// The files that grew or shrank, and were taken as they were read.
    pub changed: Vec<PathBuf>,
}

/// Content that has been taken from its source.
pub struct Staged {
    /// The content.
    pub content: Content,
    /// What it lacks, if it is a tree.
    pub omissions: Omissions,
    /// Whether its source cannot yield it again.
    pub is_only_copy: bool,
}

impl Native {
    /// Reads `input`, and copies what could change or end while it is stored.
    pub async fn stage(&self, input: Input, options: &PutOptions) -> Result<Staged, Error> {
        self.report(Progress::Comparing);
        let (is_public, allow_incomplete) = (options.public, options.allow_incomplete);
        let rules = Rules { limit: MAX_CONTENT_LEN, is_public, allow_incomplete };
        let host = self.clone();
        blocking(move || match input {
            Input::Source(source) => Staged::new(source, &host, rules),
            Input::Selection(selection) => Staged::tree(&selection, &host, rules),
        })
        .await
    }

    /// Packs what a survey has taken, into `limit` bytes at most.
    pub fn pack(&self, survey: Survey, limit: u64) -> Result<(Blob, Omissions), Error> {
        let Survey { roots, excluded, secrets, special, mut faults, .. } = survey;
        let (packed, ()) = Blob::make_within(limit, &self.home, |out| {
            Ok(tacet_tree::pack(&roots, &mut faults, out)?)
        })?;
        special.iter().for_each(|path| self.warn(Warning::SpecialFileLeftOut(path.clone())));
        faults.unread.sort();
        let skipped = [special, secrets].concat();
        Ok((
            packed,
            Omissions { excluded, skipped, unread: faults.unread, changed: faults.changed },
        ))
    }
}

/// Opens content that is a packed tree.
pub fn open_tree(content: &Content) -> Result<Tree<Blob>, Error> {
    Ok(Tree::open(content.bytes.rewound())?)
}

impl Staged {
    fn new(source: Source, host: &Native, rules: Rules) -> Result<Self, Error> {
        let home = &host.home;
        let (bytes, is_only_copy) = match source {
            Source::Stream(stream) => (drain(stream, home)?, true),
            Source::Path(path) => {
                let failed = |error| Error::io(format!("read {path:?}"), error);
                let file = File::open(&path).map_err(failed)?;
                let metadata = file.metadata().map_err(failed)?;
                if metadata.is_dir() {
                    return Self::tree(&Selection::folder(&path, &[])?, host, rules);
                }
                // Short files are copied, since those in /proc and /sys report false lengths.
                if metadata.is_file() && metadata.len() > 1 << 20 {
                    (Blob::of_file(file, metadata.len()), false)
                } else {
                    (drain(file, home)?, !metadata.is_file())
                }
            }
        };
        if is_only_copy && bytes.size() == 0 {
            host.warn(Warning::EmptyStream);
        }
        let content = Content::new(Kind::Bytes, bytes)?;
        Ok(Self { content, omissions: Omissions::default(), is_only_copy })
    }

    fn tree(selection: &Selection, host: &Native, rules: Rules) -> Result<Self, Error> {
        let (packed, omissions) = host.pack(host.survey(selection, rules)?, rules.limit)?;
        Ok(Self { content: Content::new(Kind::Tree, packed)?, omissions, is_only_copy: false })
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
        let rules = Rules { limit: MAX_CONTENT_LEN, is_public: false, allow_incomplete: true };
        assert!(matches!(Staged::new(Source::Path(folder), &host, rules), Err(Error::TooLarge)));
        assert!(!home.exists());
    }
}

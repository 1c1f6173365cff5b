//! Taking content from files, folders and streams.

use crate::{
    Error, Native, NativeOwner, Warning,
    blob::Blob,
    blocking,
    scan::{self, Scanned},
    survey::{Rules, Selection, Survey},
};
use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};
use tacet_core::{Fid, Kind, VersionId};
use tacet_encryption::RecordKey;
use tacet_engine::{
    Host, Progress,
    history::MAX_CONTENT_LEN,
    put::{Change, Draft, Format, PutOptions, Snapshot, Stored, UploadError, format_for},
};
use tacet_frames::MAX_SIZE;
use tacet_tree::{AttributesByPath, Faults, Tree};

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

/// A source that has been opened, and is yet to be read.
pub enum Opened {
    /// A file, or the copy of a stream.
    Bytes {
        /// Its bytes.
        bytes: Blob,
        /// Whether its source cannot yield them again.
        is_only_copy: bool,
    },
    /// Folders that have been walked.
    Tree(Box<Survey>),
}

/// Content in one of the two formats.
pub enum Payload {
    /// Format 1.
    Stream(Content),
    /// Format 2.
    Frames(Box<Scanned>),
}

impl Payload {
    /// Content that has been packed, in the format that suits it unless one is given. A public file has no
    /// `key`. It blocks.
    pub fn of_packed(
        content: Content,
        key: Option<RecordKey>,
        attributes: AttributesByPath,
        format: Option<Format>,
    ) -> Result<Self, Error> {
        Ok(match format.unwrap_or(format_for(content.kind, content.size(), key.is_none())) {
            Format::Stream if content.size() > MAX_CONTENT_LEN => return Err(Error::TooLarge),
            Format::Stream => Self::Stream(content),
            _ => Self::Frames(scan::packed(&content, key, attributes)?.into()),
        })
    }
}

impl Change<NativeOwner> for Payload {
    fn identity(&self) -> (Kind, Fid) {
        match self {
            Self::Stream(content) => Change::<NativeOwner>::identity(content),
            Self::Frames(scanned) => Change::<NativeOwner>::identity(&**scanned),
        }
    }

    async fn add(
        &self,
        owner: &NativeOwner,
        snapshot: Snapshot,
        draft: Draft,
        options: &PutOptions,
        merged: Option<VersionId>,
    ) -> Result<Result<Stored, UploadError>, Error> {
        match self {
            Self::Stream(it) => it.add(owner, snapshot, draft, options, merged).await,
            Self::Frames(it) => it.add(owner, snapshot, draft, options, merged).await,
        }
    }
}

/// Content that has been taken from its source.
pub struct Staged {
    /// The content.
    pub payload: Payload,
    /// Its bytes, if its source cannot yield them again.
    pub only_copy: Option<Blob>,
    omissions: Omissions,
}

impl From<Payload> for Staged {
    fn from(payload: Payload) -> Self {
        Self { payload, only_copy: None, omissions: Omissions::default() }
    }
}

impl Staged {
    /// What it lacks, if it is a tree. Files in frames are read as they are sent, so a put may add to that.
    pub fn omissions(&self) -> Omissions {
        match &self.payload {
            Payload::Stream(_) => self.omissions.clone(),
            Payload::Frames(scanned) => self.omissions.clone().with(scanned.files.faults()),
        }
    }
}

impl Omissions {
    fn with(self, Faults { mut unread, mut changed, .. }: Faults) -> Self {
        // A rehearsal may have met the same ones.
        unread.sort();
        unread.dedup();
        changed.sort();
        changed.dedup();
        Self { unread, changed, ..self }
    }
}

impl Opened {
    /// The format that suits it, unless one is asked for.
    pub fn format(&self, options: &PutOptions) -> Format {
        let (kind, size) = match self {
            Self::Bytes { bytes, .. } => (Kind::Bytes, bytes.size()),
            Self::Tree(survey) => (Kind::Tree, survey.size),
        };
        options.format.unwrap_or(format_for(kind, size, options.public))
    }

    fn new(input: Input, host: &Native, rules: Rules) -> Result<Self, Error> {
        let tree = |selection: &Selection| Ok(Self::Tree(host.survey(selection, rules)?.into()));
        let (bytes, is_only_copy) = match input {
            Input::Selection(selection) => return tree(&selection),
            Input::Source(Source::Stream(stream)) => {
                (drain(stream, &host.home, rules.limit)?, true)
            }
            Input::Source(Source::Path(path)) => {
                let failed = |error| Error::io(format!("read {path:?}"), error);
                let file = File::open(&path).map_err(failed)?;
                let metadata = file.metadata().map_err(failed)?;
                if metadata.is_dir() {
                    return tree(&Selection::folder(&path, &[])?);
                } else if metadata.len() > rules.limit {
                    return Err(Error::TooLarge);
                }
                // Short files are copied, since those in /proc and /sys report false lengths.
                if metadata.is_file() && metadata.len() > 1 << 20 {
                    (Blob::of_file(file, metadata.len()), false)
                } else {
                    (drain(file, &host.home, rules.limit)?, !metadata.is_file())
                }
            }
        };
        if is_only_copy && bytes.size() == 0 {
            host.warn(Warning::EmptyStream);
        }
        Ok(Self::Bytes { bytes, is_only_copy })
    }

    fn only_copy(&self) -> Option<Blob> {
        match self {
            Self::Bytes { bytes, is_only_copy: true } => Some(bytes.clone()),
            _ => None,
        }
    }
}

impl Native {
    /// Opens `input`: walks a folder, and copies what could end while it is stored.
    pub async fn open(&self, input: Input, options: &PutOptions) -> Result<Opened, Error> {
        self.report(Progress::Comparing);
        let (is_public, allow_incomplete) = (options.public, options.allow_incomplete);
        let limit = if options.format == Some(Format::Stream) { MAX_CONTENT_LEN } else { MAX_SIZE };
        let (host, rules) = (self.clone(), Rules { limit, is_public, allow_incomplete });
        blocking(move || Opened::new(input, &host, rules)).await
    }

    /// Reads it as one stream, which for a folder is a copy.
    pub async fn stream_of(&self, opened: Opened) -> Result<(Content, Omissions), Error> {
        let host = self.clone();
        blocking(move || match opened {
            Opened::Bytes { bytes, .. } => {
                Ok((Content::new(Kind::Bytes, bytes)?, Omissions::default()))
            }
            Opened::Tree(survey) => {
                let (packed, omissions) = host.pack(*survey, MAX_CONTENT_LEN)?;
                Ok((Content::new(Kind::Tree, packed)?, omissions))
            }
        })
        .await
    }

    /// Stages it in format 1.
    pub async fn stage_stream(&self, opened: Opened) -> Result<Staged, Error> {
        let only_copy = opened.only_copy();
        let (content, omissions) = self.stream_of(opened).await?;
        Ok(Staged { payload: Payload::Stream(content), only_copy, omissions })
    }

    /// Stages it in format 2, under its file's `key`.
    pub async fn stage_frames(
        &self,
        opened: Opened,
        key: Option<RecordKey>,
    ) -> Result<Staged, Error> {
        let (host, only_copy) = (self.clone(), opened.only_copy());
        self.report(Progress::Comparing);
        blocking(move || {
            let (omissions, scanned) = match opened {
                Opened::Bytes { bytes, .. } => (Omissions::default(), scan::bytes(bytes, key)?),
                Opened::Tree(survey) => (host.left_out(&survey), host.scan(*survey, key)?),
            };
            Ok(Staged { payload: Payload::Frames(scanned.into()), only_copy, omissions })
        })
        .await
    }

    /// Packs what a survey has taken, into `limit` bytes at most.
    pub fn pack(&self, mut survey: Survey, limit: u64) -> Result<(Blob, Omissions), Error> {
        let (packed, ()) = Blob::make_within(limit, &self.home, |out| {
            Ok(tacet_tree::pack(&survey.roots, &mut survey.faults, out)?)
        })?;
        Ok((packed, self.left_out(&survey).with(survey.faults)))
    }

    fn left_out(&self, Survey { excluded, secrets, special, .. }: &Survey) -> Omissions {
        special.iter().for_each(|path| self.warn(Warning::SpecialFileLeftOut(path.clone())));
        let skipped = [&special[..], secrets].concat();
        Omissions { excluded: *excluded, skipped, ..Omissions::default() }
    }
}

/// Opens content that is a packed tree. One in frames has its entries in its index, and none is read.
pub fn open_tree(content: &Content) -> Result<Tree<Blob>, Error> {
    let bytes = content.bytes.rewound();
    let Some(index) = bytes.index() else { return Ok(Tree::open(bytes)?) };
    let places = index.listing.places().map_err(scan::unlistable)?.into_iter();
    let entries = places.map(|(entry, place)| (entry.path.clone(), entry.kind, place));
    Ok(Tree::of_entries(bytes, entries, index.listing.attributes.clone()))
}

pub(crate) fn drain(stream: impl Read, home: &Path, limit: u64) -> Result<Blob, Error> {
    let mut stream = io::BufReader::with_capacity(1 << 18, stream);
    let failed = |error| Error::io("copy the content to the home folder", error);
    Ok(Blob::make_within(limit, home, |out| io::copy(&mut stream, out).map_err(failed))?.0)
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
        assert!(matches!(
            Opened::new(Input::Source(Source::Path(folder)), &host, rules),
            Err(Error::TooLarge)
        ));
        assert!(!home.exists());
    }
}

//! Reading ranges of one file in frames, for a caller that must know its length before it chooses them.

use crate::{Download, Error, Located, Name, ReadReport};
use std::{
    io::{Read, Take},
    ops::Range,
};
use tacet_core::Fid;
use tacet_engine::{
    catalogue::Coverage,
    frames::{Opened, Visit, part_at},
    history::Recipe,
    read::Cover,
};
use tacet_frames::Index;
use tacet_native::{Native, blob::Blob, blocking};
use tacet_tree::{Kind, path};

/// What is at a path.
pub enum AtPath<'a> {
    /// A file, a symbolic link or a byte string, of which nothing has been read yet.
    File(Box<FramedFile>, Box<FirstRead<'a>>),
    /// A folder, all of which has been.
    Folder(Box<Download>),
}

/// A file of a version in frames, as its index describes it.
pub struct FramedFile {
    /// The version's name, or its own in a tree.
    pub name: Name,
    /// What only these bytes have. It is a byte string's hash, and in a tree that of a file's chunks.
    pub digest: [u8; 32],
    path: Vec<u8>,
    /// Where it is in the packed content.
    place: Range<u64>,
    host: Native,
    coverage: Coverage,
    recipe: Recipe,
    /// As it was once the index had come.
    cover: Cover,
    opened: Opened,
}

/// The read that has fetched a file's index. It must go on even if no byte is wanted, or the miners
/// would learn that.
pub struct FirstRead<'a> {
    visit: Visit<'a, Native>,
    version: Option<u32>,
}

impl Located<'_> {
    /// Begins to read what is at `path`, if it [reads only](Self::reads_only) that. A byte string's
    /// path is empty. One that is not there is an error, after a read like any other.
    pub async fn open(&self, path: &[u8]) -> Result<AtPath<'_>, Error> {
        let Self { host, ref catalogue, ref recipe, version, .. } = *self;
        let mut visit = Visit::begin_part(host, catalogue, recipe, self.cover()?).await?;
        let (opened, path) = (visit.opened.clone(), path::normalized(path));
        let (index, own) = (opened.index.clone(), path.clone());
        let found =
            blocking(move || Ok(file_at(&index, &own).ok_or_else(|| part_at(&index, &own, None))));
        match found.await? {
            Ok((place, of_chunks)) => {
                let file = FramedFile {
                    name: self.name().of_part(&path).unwrap_or_else(|_| self.name()),
                    digest: if self.is_tree() { of_chunks.0 } else { recipe.details.fid.0 },
                    path,
                    place,
                    host: host.clone(),
                    coverage: catalogue.coverage.clone(),
                    recipe: recipe.clone(),
                    cover: visit.cover.clone(),
                    opened,
                };
                Ok(AtPath::File(file.into(), FirstRead { visit, version }.into()))
            }
            Err(folder) => {
                let content = visit.content(Some(folder)).await?;
                let Download { report, item } =
                    self.download(content, visit.report(version)?).await?;
                Ok(AtPath::Folder(Download { report, item: item.select(&path)? }.into()))
            }
        }
    }
}

/// A file's place in the packed content, and the hash of its chunks.
fn file_at(index: &Index, path: &[u8]) -> Option<(Range<u64>, Fid)> {
    let places = index.listing.places().ok()?;
    let (file, place) =
        places.into_iter().find(|(it, _)| it.path == path && it.kind != Kind::Folder)?;
    Some((place, Fid(file.digest())))
}

impl FirstRead<'_> {
    /// Reads what its `file` has of `range`. The report includes the index.
    pub async fn fetch(
        mut self,
        file: &FramedFile,
        range: Range<u64>,
    ) -> Result<(impl Read + use<>, ReadReport), Error> {
        Ok((file.fetch_in(&mut self.visit, range).await?, self.visit.report(self.version)?))
    }
}

impl FramedFile {
    /// Its length.
    pub fn size(&self) -> u64 {
        self.place.end - self.place.start
    }

    /// Reads what it has of another range, at any later time.
    pub async fn fetch(&self, range: Range<u64>) -> Result<impl Read + use<>, Error> {
        let Self { host, recipe, cover, opened, .. } = self;
        let catalogue = self.coverage.sync(host).await?;
        let mut visit = Visit::of(host, &catalogue, recipe, cover.clone(), opened.clone());
        self.fetch_in(&mut visit, range).await
    }

    async fn fetch_in(
        &self,
        visit: &mut Visit<'_, Native>,
        range: Range<u64>,
    ) -> Result<Take<Blob>, Error> {
        let end = range.end.min(self.size());
        let (start, index, path) =
            (range.start.min(end), self.opened.index.clone(), self.path.clone());
        let part = blocking(move || Ok(part_at(&index, &path, Some(&|_| start..end)))).await?;
        let content = visit.content(Some(part)).await?;
        Ok(content.bytes.at(self.place.start + start).take(end - start))
    }
}

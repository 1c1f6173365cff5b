//! Three-way merges of files and of trees. Whatever the two sides disagree on is reported.

mod conflict;
mod layout;
mod markers;
mod plan;
mod text;

pub use conflict::{Conflict, Reason};
pub use markers::{has_markers, marked_paths};

use crate::{
    Error, Tree,
    blob::{Blob, Span},
    tree::View,
    writer::Writer,
};
use layout::Layout;
use markers::Markers;
use plan::{Content, Item};
use std::io::{self, Read, Seek, Write};
use text::Texts;

/// Merges two trees into a packed tree, and returns the conflicts sorted by path.
///
/// `base` is their common ancestor, if they have one, and `labels` name ours and theirs. Conflicts
/// in text are marked in the file. For the others ours stays at the path, and theirs is put beside
/// it as `path~label`. An edit follows a file that the other side renamed and left unchanged.
pub fn merge_trees<R: Read + Seek>(
    base: Option<&mut Tree<R>>,
    ours: &mut Tree<R>,
    theirs: &mut Tree<R>,
    labels: [&str; 2],
    out: &mut impl Write,
) -> Result<Vec<Conflict>, Error> {
    let mut nothing = io::empty();
    let base = base.map_or(View { source: &mut nothing, entries: &[] }, Tree::view);
    merge_views(&mut Sides { base, ours: ours.view(), theirs: theirs.view() }, labels, out)
}

/// Merges two files, and returns their conflict if they have one.
///
/// Conflicts in text are marked in the output. Where they cannot be, the output is ours.
pub fn merge_files<R: Read + Seek>(
    base: Option<&mut R>,
    ours: &mut R,
    theirs: &mut R,
    labels: [&str; 2],
    out: &mut impl Write,
) -> Result<Vec<Conflict>, Error> {
    let base = base.map(|base| Blob::whole(base)).transpose()?;
    let reason = merge_blobs(base, Blob::whole(ours)?, Blob::whole(theirs)?, labels, out)?;
    Ok(Vec::from_iter(reason.map(|reason| Conflict::new(b"", reason))))
}

/// The three-way merge of one value, or `None` if the two sides changed it differently.
fn three_way<T: PartialEq>(base: Option<T>, ours: T, theirs: T) -> Option<T> {
    match base {
        _ if ours == theirs => Some(ours),
        Some(base) if base == theirs => Some(ours),
        Some(base) if base == ours => Some(theirs),
        _ => None,
    }
}

struct Sides<'a> {
    base: View<'a>,
    ours: View<'a>,
    theirs: View<'a>,
}

impl Sides<'_> {
    fn texts(
        &mut self,
        base: Option<Span>,
        ours: Span,
        theirs: Span,
    ) -> Result<Result<Texts, Reason>, Error> {
        let mut base = base.map(|span| self.base.blob(span));
        Texts::read(base.as_mut(), &mut self.ours.blob(ours), &mut self.theirs.blob(theirs))
    }
}

fn merge_views(
    sides: &mut Sides<'_>,
    labels: [&str; 2],
    out: &mut dyn Write,
) -> Result<Vec<Conflict>, Error> {
    let outcomes = plan::outcomes(sides)?;
    let Layout { entries, mut conflicts } = Layout::new(sides, outcomes, labels[1]);
    let markers = Markers::new(labels);

    let mut writer = Writer::new(out)?;
    for (path, item) in entries {
        let Some(Item { kind, content }) = item else {
            writer.folder(&path)?;
            continue;
        };
        let mut blob = match content {
            Content::Ours(span) => sides.ours.blob(span),
            Content::Theirs(span) => sides.theirs.blob(span),
            Content::Both { base, ours, theirs } => {
                let changed = || Error::Read(io::Error::other("it changed during the merge"));
                let texts = sides.texts(base, ours, theirs)?.map_err(|_| changed())?;
                let (merged, reason) = texts.merge(&markers);
                conflicts.extend(reason.map(|reason| Conflict::new(&path, reason)));
                writer.bytes(kind, &path, &merged)?;
                continue;
            }
        };
        writer.stream(kind, &path, blob.span.len, &mut blob.reader()?, Error::Read)?;
    }
    writer.finish()?;
    conflicts.sort_by(|left, right| left.path.cmp(&right.path));
    Ok(conflicts)
}

fn merge_blobs(
    mut base: Option<Blob<'_>>,
    mut ours: Blob<'_>,
    mut theirs: Blob<'_>,
    labels: [&str; 2],
    out: &mut dyn Write,
) -> Result<Option<Reason>, Error> {
    let our_digest = ours.digest()?;
    match three_way(base.as_mut().map(Blob::digest).transpose()?, our_digest, theirs.digest()?) {
        Some(digest) if digest == our_digest => ours.copy_to(out).map(|()| None),
        Some(_) => theirs.copy_to(out).map(|()| None),
        None => match Texts::read(base.as_mut(), &mut ours, &mut theirs)? {
            Ok(texts) => {
                let (merged, reason) = texts.merge(&Markers::new(labels));
                out.write_all(&merged).map(|()| reason).map_err(Error::Write)
            }
            Err(reason) => ours.copy_to(out).map(|()| Some(reason)),
        },
    }
}

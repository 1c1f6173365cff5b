//! A collection's folder without its content. The files' bytes lie end to end in the blocks, in the
//! tree's order.

use std::{
    io::{Cursor, Read, Write},
    ops::Range,
};
use tacet_native::{Error, Name, blob::Blob};
use tacet_tree::{Kind, Tree};

pub struct Outline {
    tree: Tree<Cursor<Vec<u8>>>,
    /// Where each file's length stands in the tree, and where its bytes stand in the blocks.
    files: Vec<(u64, Range<u64>)>,
}

/// A path, what is there, and where its bytes are if it is a file.
type Entry<'a> = (&'a [u8], Kind, Option<Range<u64>>);

/// Where each file of a packed tree has its bytes.
pub fn spans(packed: &Tree<impl Read + std::io::Seek>) -> Vec<Range<u64>> {
    packed.entries().filter(|&(_, kind, _)| is_file(kind)).map(|(.., span)| span).collect()
}

impl Outline {
    /// The outline of a packed tree, as a manifest has it.
    pub fn bytes_of(packed: &mut Tree<Blob>) -> Result<Vec<u8>, Error> {
        let lens = spans(packed).into_iter().flat_map(|span| (span.end - span.start).to_le_bytes());
        let (lens, mut outline) = (Vec::from_iter(lens), Vec::new());
        packed.refill(b"", &mut &lens[..], |_| size_of::<u64>() as u64, &mut outline)?;
        Ok(outline)
    }

    /// Reads an outline, which may come from a stranger, of files that fit `capacity` bytes.
    pub fn open(name: &Name, bytes: &[u8], capacity: u64) -> Result<Self, Error> {
        let (tree, mut end) = (Tree::open(Cursor::new(bytes.to_vec()))?, 0u64);
        let place = |span: Range<u64>| {
            let field = bytes.get(span.start.try_into().ok()?..span.end.try_into().ok()?)?;
            let (start, len) = (end, u64::from_le_bytes(field.try_into().ok()?));
            end = end.checked_add(len).filter(|&end| end <= capacity)?;
            Some((span.start, start..end))
        };
        let files = spans(&tree).into_iter().map(place).collect::<Option<_>>();
        let cause = "its files do not fit its blocks".into();
        Ok(Self { tree, files: files.ok_or(Error::Malformed { name: name.clone(), cause })? })
    }

    /// Where each file's bytes are.
    pub fn extents(&self) -> impl ExactSizeIterator<Item = Range<u64>> {
        self.files.iter().map(|(_, extent)| extent.clone())
    }

    /// The bytes of all files.
    pub fn size(&self) -> u64 {
        self.files.last().map_or(0, |(_, extent)| extent.end)
    }

    /// Each file, symlink and empty folder at or beneath `path`.
    pub fn entries(&self, path: &[u8]) -> Result<impl Iterator<Item = Entry<'_>>, Error> {
        let entries = self.tree.entries_at(path)?;
        Ok(entries.map(|(path, kind, span)| {
            (path, kind, is_file(kind).then(|| extent_at(&self.files, &span)))
        }))
    }

    /// Where the symlink at `path` leads.
    pub fn target(&mut self, path: &[u8]) -> Result<Vec<u8>, Error> {
        let mut target = Vec::new();
        self.tree.copy_file(path, &mut target)?;
        Ok(target)
    }

    /// Whether `path` is a folder.
    pub fn is_folder(&self, path: &[u8]) -> Result<bool, Error> {
        Ok(matches!(self.tree.kind_of(path)?, Kind::Folder))
    }

    /// Where the bytes of all files at or beneath `path` are.
    pub fn extent(&self, path: &[u8]) -> Result<Range<u64>, Error> {
        let extents = self.entries(path)?.filter_map(|(.., extent)| extent);
        Ok(extents.reduce(|all, next| all.start..next.end).unwrap_or_default())
    }

    /// Writes a packed tree of what is at `path`. `content` yields the bytes of its extent.
    pub fn fill(
        &mut self,
        path: &[u8],
        content: &mut dyn Read,
        out: &mut impl Write,
    ) -> Result<(), Error> {
        let len_of = |span| {
            let extent = extent_at(&self.files, &span);
            extent.end - extent.start
        };
        Ok(self.tree.refill(path, content, len_of, out)?)
    }
}

fn extent_at(files: &[(u64, Range<u64>)], span: &Range<u64>) -> Range<u64> {
    let found = files.binary_search_by_key(&span.start, |&(start, _)| start);
    found.map(|at| files[at].1.clone()).unwrap_or_default()
}

fn is_file(kind: Kind) -> bool {
    matches!(kind, Kind::File | Kind::Executable)
}

#[cfg(test)]
mod tests {
    use super::*;
    use tacet_tree::{Faults, Listed, Root};

    #[test]
    fn an_outline_whose_files_overrun_the_blocks_is_refused() {
        let (folder, name) = (tempfile::tempdir().unwrap(), Name::new("library").unwrap());
        let open = |contents: [&[u8]; 2]| {
            for (file, content) in ["a", "b"].into_iter().zip(contents) {
                std::fs::write(folder.path().join(file), content).unwrap();
            }
            let mut packed = Vec::new();
            let listed =
                Listed::Folder([("a".into(), Listed::File), ("b".into(), Listed::File)].into());
            let root = Root { name: "".into(), on_disk: folder.path().into(), listed };
            tacet_tree::pack(&[root], &mut Faults::default(), &mut packed).unwrap();
            Outline::open(&name, &packed, 100).map(|outline| outline.extent(b"b").unwrap()).ok()
        };
        let [forty, sixty, most] = [40, 60, u64::MAX].map(u64::to_le_bytes);
        assert_eq!(open([&forty, &sixty]), Some(40..100));
        for forged in [[&sixty[..], &sixty], [&forty, &most], [&forty, &forty[..7]]] {
            assert_eq!(open(forged), None);
        }
    }
}

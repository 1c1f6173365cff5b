//! Content that has been read, ready to be written out.

use crate::{
    Error, Home, Name, Spool,
    blob::Blob,
    content::{Content, open_tree},
    home::unreadable,
    range::Window,
};
use std::{fs::File, io::Write, ops::Range, os::unix::fs::OpenOptionsExt, path::Path};
use tacet_core::{Encoding, Kind};
use tacet_engine::{
    ByteRange,
    history::{Layer, Recipe},
    read::rebuild,
};
use tacet_tree::{Attributes, FolderEntry, SparseWriter, Tree};

/// A byte string, a tree, or one path of a tree. Its methods block, and talk to nobody.
pub struct Item {
    name: Name,
    form: Form,
    /// Which of its bytes are meant, if not all.
    range: Option<Range<u64>>,
}

enum Form {
    /// Stored as it is, so it goes straight from its records to the output.
    Plain(Spool, Box<Recipe>),
    Bytes(Blob),
    /// A tree, and the path in it that is meant.
    Tree(Tree<Blob>, Vec<u8>),
}

#[doc(hidden)]
impl Item {
    pub fn new(name: Name, content: Content) -> Result<Self, Error> {
        Ok(match content.kind {
            Kind::Bytes => Self { name, form: Form::Bytes(content.bytes), range: None },
            Kind::Tree => Self::of_tree(name, open_tree(&content)?),
        })
    }

    pub fn of_tree(name: Name, tree: Tree<Blob>) -> Self {
        Self { name, form: Form::Tree(tree, Vec::new()), range: None }
    }

    /// Each file, symbolic link and empty folder of a folder, by its path from there, with its length.
    pub fn entries(&self) -> Result<Vec<(Vec<u8>, tacet_tree::Kind, u64)>, Error> {
        let Form::Tree(tree, top) = &self.form else {
            return Err(Error::NotTree(self.name.clone()));
        };
        let depth =
            top.split(|&byte| byte == b'/').filter(|part| !matches!(*part, b"" | b".")).count();
        let inside =
            |path: &[u8]| path.splitn(depth + 1, |&byte| byte == b'/').nth(depth).map(Vec::from);
        Ok(tree
            .entries_at(top)?
            .filter_map(|(path, kind, place)| Some((inside(path)?, kind, place.end - place.start)))
            .collect())
    }

    /// Writes the bytes, or the target, of one of those.
    pub fn write_entry(&mut self, path: &[u8], mut output: impl Write) -> Result<(), Error> {
        let Form::Tree(tree, top) = &mut self.form else {
            return Err(Error::NotTree(self.name.clone()));
        };
        Ok(tree.copy_file(&[top, &b"/"[..], path].concat(), &mut output).map(drop)?)
    }

    /// The stored permissions and time of what is at `path` from there, or with no path its own.
    pub fn attributes_at(&self, path: &[u8]) -> Option<Attributes> {
        let Form::Tree(tree, top) = &self.form else { return None };
        tree.attributes_at(&[top, &b"/"[..], path].concat())
    }

    /// What a tree has at `path`, as a listing.
    pub fn list(&mut self, path: &[u8]) -> Result<Vec<FolderEntry>, Error> {
        let Form::Tree(tree, _) = &mut self.form else {
            return Err(Error::NotTree(self.name.clone()));
        };
        Ok(tree.list(path)?)
    }

    /// Narrows a tree down to a folder that has only these paths, in their places.
    pub fn select_all(self, paths: &[Vec<u8>]) -> Result<Self, Error> {
        let Form::Tree(mut tree, _) = self.form else { return Err(Error::NotTree(self.name)) };
        tree.retain(paths)?;
        Ok(Self::of_tree(self.name, tree))
    }

    /// Narrows a file down to some of its bytes.
    pub fn select_range(self, asked: ByteRange) -> Result<Self, Error> {
        let size = match &self.form {
            _ if self.is_folder() => return Err(Error::RangeOfFolder(self.name.clone())),
            Form::Plain(_, recipe) => recipe.layers.last().map_or(0, |layer| layer.size),
            Form::Bytes(bytes) => bytes.size(),
            Form::Tree(tree, path) => {
                tree.entries_at(path)?.map(|(.., place)| place.end - place.start).sum()
            }
        };
        let range = asked.within(size);
        if range.is_empty() {
            return Err(Error::BadRange { name: self.name, size });
        }
        Ok(Self { range: Some(range), ..self })
    }

    /// What `recipe` makes of the records in `spool`, if that has the hash that its owner gave.
    pub fn of_records(spool: Spool, recipe: Recipe, home: &Home) -> Result<Self, Error> {
        let name = Name::from(recipe.name.clone());
        let ([layer @ Layer { encoding: Encoding::Plain, .. }], Kind::Bytes) =
            (&recipe.layers[..], recipe.details.kind)
        else {
            return Self::new(name, rebuild::content(home, &spool.into(), &recipe)?);
        };
        // The chain vouches for a single record. Encryption does not, since links and forks share keys.
        if layer.key.is_some() || layer.records != [recipe.details.fid] {
            let mut hasher = blake3::Hasher::new();
            spool.open_layer(&recipe, layer, |payload| {
                hasher.update(payload);
                Ok(())
            })?;
            if hasher.finalize() != recipe.details.fid.0 {
                return Err(Error::WrongFid(name));
            }
        }
        Ok(Self { name, form: Form::Plain(spool, recipe.into()), range: None })
    }
}

impl Item {
    /// Its file's name, or its path in a tree. It is a stranger's text, and may hold `..`.
    pub fn name(&self) -> &Name {
        &self.name
    }

    /// Narrows a tree down to what is at `path` in it.
    pub fn select(self, path: &[u8]) -> Result<Self, Error> {
        let Form::Tree(tree, _) = self.form else { return Err(Error::NotTree(self.name)) };
        tree.kind_of(path)?;
        let name = self.name.of_part(path)?;
        Ok(Self { name, form: Form::Tree(tree, path.into()), range: None })
    }

    /// Whether it is a folder, which only [`Self::create`] can write.
    pub fn is_folder(&self) -> bool {
        let Form::Tree(tree, path) = &self.form else { return false };
        matches!(tree.kind_of(path), Ok(tacet_tree::Kind::Folder))
    }

    /// Writes its bytes, or the target of a symbolic link.
    pub fn write_to(&mut self, mut output: impl Write) -> Result<(), Error> {
        if self.is_folder() {
            return Err(Error::IsTree);
        }
        let range = self.range.clone().unwrap_or(0..u64::MAX);
        let unwritable = |error| Error::io("write the output", error);
        match &mut self.form {
            Form::Plain(spool, recipe) => {
                let mut output = Window::new(&mut output, range);
                let copy = |layer| {
                    spool.open_layer(recipe, layer, |payload| {
                        output.write_all(payload).map_err(unwritable)
                    })
                };
                recipe.layers.iter().try_for_each(copy)?;
            }
            Form::Bytes(bytes) => bytes.copy_range(range, &mut output, unwritable)?,
            Form::Tree(tree, path) => match tree.copy_range(path, range, &mut output) {
                Err(tacet_tree::Error::Write(error)) => return Err(unwritable(error)),
                Err(tacet_tree::Error::Read(error)) => return Err(unreadable(error)),
                copied => drop(copied?),
            },
        }
        output.flush().map_err(unwritable)
    }

    /// Creates it as `target`, which must not exist. Nothing is written outside of that, whatever a
    /// tree holds. A failure may leave part of it, so create it aside and then rename it.
    ///
    /// Stored times are restored, and stored permissions less the umask, but no file's setuid or
    /// setgid. So a folder in it may be read-only. Blocks of zeros become holes.
    pub fn create(&mut self, target: &Path) -> Result<(), Error> {
        if let (Form::Tree(tree, path), None) = (&mut self.form, &self.range) {
            return Ok(tree.unpack(path, target).map(drop)?);
        }
        // A range of a file is for no more eyes than the whole.
        let mode = self.attributes_at(b"").map_or(0o666, |stored| u32::from(stored.mode) & 0o666);
        let file = File::options().write(true).create_new(true).mode(mode).open(target);
        let file = file.map_err(|error| Error::io(format!("create {target:?}"), error))?;
        self.write_to(SparseWriter::new(&file))
    }
}

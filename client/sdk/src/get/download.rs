//! Content that has been read, ready to be written out.

use super::{
    ReadReport, Spool,
    rebuild::{self, copy_piece},
};
use crate::{
    Error, Name,
    blob::{Blob, no_room},
    content::Content,
    history::{Layer, Recipe},
};
use std::{io::Write, path::Path};
use tacet_core::{Encoding, Kind};
use tacet_tree::Tree;

/// A version whose records have been fetched and checked.
pub struct Download {
    report: ReadReport,
    item: Item,
}

/// A byte string, a tree, or one path of a tree. Its methods block, and talk to nobody.
pub struct Item {
    name: Name,
    form: Form,
}

enum Form {
    /// Stored as it is, so it goes straight from its records to the output.
    Plain(Spool, Box<Recipe>),
    Bytes(Blob),
    /// A tree, and the path in it that is meant.
    Tree(Tree<Blob>, Vec<u8>),
}

impl Download {
    pub(super) fn new(
        report: ReadReport,
        spool: Spool,
        recipe: Recipe,
        home: &Path,
    ) -> Result<Self, Error> {
        let name = Name(recipe.name.clone());
        let item = match (&recipe.layers[..], recipe.details.kind) {
            ([layer @ Layer { encoding: Encoding::Plain, .. }], Kind::Bytes) => {
                // Encryption vouches for a private one, and the chain for a single record.
                if layer.key.is_none() && layer.records != [recipe.details.fid] {
                    let mut hasher = blake3::Hasher::new();
                    copy_piece(&spool, &recipe, layer, &mut hasher, no_room)?;
                    if hasher.finalize() != recipe.details.fid.0 {
                        return Err(Error::WrongFid(name));
                    }
                }
                Item { name, form: Form::Plain(spool, recipe.into()) }
            }
            _ => Item::new(name, rebuild::content(&spool, &recipe, home)?)?,
        };
        Ok(Self { report, item })
    }

    /// What happened in the read.
    pub fn report(&self) -> &ReadReport {
        &self.report
    }

    /// What was read.
    pub fn into_item(self) -> Item {
        self.item
    }
}

impl Item {
    pub(crate) fn new(name: Name, content: Content) -> Result<Self, Error> {
        Ok(match content.kind {
            Kind::Bytes => Self { name, form: Form::Bytes(content.bytes) },
            Kind::Tree => Self::of_tree(name, content.tree()?),
        })
    }

    pub(crate) fn of_tree(name: Name, tree: Tree<Blob>) -> Self {
        Self { name, form: Form::Tree(tree, Vec::new()) }
    }

    /// Its file's name, or its path in a tree. It is a stranger's text, and may hold `..`.
    pub fn name(&self) -> &Name {
        &self.name
    }

    /// Narrows a tree down to what is at `path` in it.
    pub fn select(self, path: &[u8]) -> Result<Self, Error> {
        let Form::Tree(tree, _) = self.form else { return Err(Error::NotTree(self.name)) };
        tree.kind_of(path)?;
        let last_part = path.rsplit(|&byte| byte == b'/').find(|part| !matches!(*part, b"" | b"."));
        let name = last_part.map_or(Ok(self.name), Name::new)?;
        Ok(Self { name, form: Form::Tree(tree, path.into()) })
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
        let unwritable = |error| Error::io("write the output", error);
        match &mut self.form {
            Form::Plain(spool, recipe) => {
                let copy = |layer| copy_piece(spool, recipe, layer, &mut output, unwritable);
                recipe.layers.iter().try_for_each(copy)?;
            }
            Form::Bytes(bytes) => bytes.copy_to(&mut output).map_err(unwritable)?,
            Form::Tree(tree, path) => match tree.copy_file(path, &mut output) {
                Err(tacet_tree::Error::Write(error)) => return Err(unwritable(error)),
                copied => drop(copied?),
            },
        }
        output.flush().map_err(unwritable)
    }

    /// Creates it as `target`, which must not exist. Nothing is written outside of that, whatever a
    /// tree holds. A failure may leave part of it, so create it aside and then rename it.
    pub fn create(&mut self, target: &Path) -> Result<(), Error> {
        if let Form::Tree(tree, path) = &mut self.form {
            return Ok(tree.unpack(path, target).map(drop)?);
        }
        let file = std::fs::File::create_new(target);
        self.write_to(file.map_err(|error| Error::io(format!("create {target:?}"), error))?)
    }
}

//! Finding a path in a tree, through its symbolic links.

use alloc::vec::Vec;
use tacet_tree::{Kind, path};

/// The most links that one path leads through, as in Linux.
const MAX_LINKS: usize = 40;

/// A file, a symbolic link or an empty folder.
pub struct Item {
    /// Its path from the top.
    pub path: Vec<u8>,
    /// What it is.
    pub kind: Kind,
    /// A file's length.
    pub size: u64,
    /// Where a link leads.
    pub target: Vec<u8>,
}

impl Item {
    pub(crate) fn is_file(&self) -> bool {
        matches!(self.kind, Kind::File | Kind::Executable)
    }
}

/// Items in a tree's order.
pub struct Folder(pub Vec<Item>);

/// What a path leads to.
#[derive(Debug, PartialEq, Eq)]
pub enum Found {
    /// The item with this number.
    File(usize),
    /// The folder with this path, in which there is no link.
    Folder(Vec<u8>),
}

/// What a folder holds directly.
pub struct Child<'a> {
    pub name: &'a [u8],
    /// Unless it is a folder.
    pub item: Option<&'a Item>,
}

impl Folder {
    /// What is at `path`. A link that is absolute, or that leads above the top, leads nowhere.
    pub fn find(&self, path: &[u8]) -> Option<Found> {
        let mut left = Vec::from_iter(path.rsplit(|&byte| byte == b'/'));
        let (mut folders, mut links) = (Vec::<&[u8]>::new(), 0);
        while let Some(name) = left.pop() {
            match name {
                b"" | b"." => continue,
                b".." => _ = folders.pop()?,
                _ => folders.push(name),
            }
            let here = folders.join(&b'/');
            let beneath = path::at_or_beneath(&self.0, |item| &item.path, &here);
            let first = self.0.get(beneath.clone())?.first()?;
            if first.path != here || first.kind == Kind::Folder {
                continue;
            } else if first.is_file() {
                return left.is_empty().then_some(Found::File(beneath.start));
            } else if links == MAX_LINKS || first.target.starts_with(b"/") {
                return None;
            }
            links += 1;
            folders.pop();
            left.extend(first.target.rsplit(|&byte| byte == b'/'));
        }
        Some(Found::Folder(folders.join(&b'/')))
    }

    /// The same, if that is a file.
    pub fn file(&self, path: &[u8]) -> Option<usize> {
        match self.find(path)? {
            Found::File(file) => Some(file),
            Found::Folder(_) => None,
        }
    }

    /// What the folder at `top` holds directly, by name.
    pub fn children(&self, top: &[u8]) -> Vec<Child<'_>> {
        let children = path::children(&self.0, |item| &item.path, top).filter(|it| it.0 != top);
        Vec::from_iter(children.map(|(path, beneath)| Child {
            name: path::last_name(path),
            item: beneath.first().filter(|it| it.path == path && it.kind != Kind::Folder),
        }))
    }
}

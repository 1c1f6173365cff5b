//! What a merge leaves for a person to decide.

use std::fmt;

/// A disagreement between the two sides. One path may have several.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conflict {
    /// Where it is in the merged tree; empty in a merge of two files.
    pub path: Vec<u8>,
    /// What the sides disagree on.
    pub reason: Reason,
    /// Where their version was put, if it could not share the path with ours.
    pub theirs_path: Option<Vec<u8>>,
}

impl Conflict {
    pub(super) fn new(path: &[u8], reason: Reason) -> Self {
        Self { path: path.to_vec(), reason, theirs_path: None }
    }
}

/// What the two sides of a merge disagree on. It prints as a short name, such as `modify/delete`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// Both changed the same lines, which are marked.
    Content,
    /// Both added the file, with different lines, which are marked.
    AddAdd,
    /// Both changed or added a file that is not text, or is too large to merge by lines.
    Binary,
    /// The two texts have no encoding in common.
    Encoding,
    /// Both changed or added the path, and one made it a symlink.
    Symlink,
    /// Both added the file, and only one made it executable. It has our mode.
    Mode,
    /// One changed the file, and the other deleted it.
    ModifyDelete,
    /// One has a file where the other has a folder.
    FileFolder,
    /// Each gave the file another name. It is kept, and reported, under both.
    RenameRename,
    /// One renamed the file, and the other deleted it. It is kept under its new name.
    RenameDelete,
}

impl fmt::Display for Reason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Content => "content",
            Self::AddAdd => "add/add",
            Self::Binary => "binary",
            Self::Encoding => "encoding",
            Self::Symlink => "symlink",
            Self::Mode => "executable bit",
            Self::ModifyDelete => "modify/delete",
            Self::FileFolder => "file/folder",
            Self::RenameRename => "rename/rename",
            Self::RenameDelete => "rename/delete",
        })
    }
}

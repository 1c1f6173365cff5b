//! One file's section of a git-style patch. It has no `index` line, which would hold git's hashes.

use super::hunks;
use crate::{
    Error, Kind,
    blob::Blob,
    path::quoted,
    text::{Encoding, Text},
};

const NO_FILE: &str = "/dev/null";

/// A file before or after its change.
pub struct Side<'a> {
    pub path: &'a [u8],
    pub kind: Kind,
    pub digest: blake3::Hash,
    pub blob: Blob<'a>,
}

impl<'a> Side<'a> {
    pub fn lone_file(path: &'a [u8], mut blob: Blob<'a>) -> Result<Self, Error> {
        Ok(Self { path, kind: Kind::File, digest: blob.digest()?, blob })
    }

    fn mode(&self) -> &'static str {
        match self.kind {
            Kind::File => "100644",
            Kind::Executable => "100755",
            Kind::Symlink => "120000",
            Kind::Folder => "040000",
        }
    }

    fn label(&self, prefix: &str) -> String {
        quoted(&[prefix.as_bytes(), self.path].concat())
    }

    /// The text to show. A UTF-8 mark stays, as the patch would not apply without it.
    fn text(&mut self) -> Result<Option<Vec<u8>>, Error> {
        Ok(Text::read(&mut self.blob)?.map(|text| match text.encoding {
            Encoding::Utf8 => [text.encoding.mark(), &text.body].concat(),
            _ => text.body,
        }))
    }
}

pub fn added(mut new: Side<'_>) -> Result<Vec<u8>, Error> {
    let mut patch = format!("{}new file mode {}\n", title(&new, &new), new.mode()).into_bytes();
    if new.blob.span.len > 0 {
        push_content(&mut patch, [NO_FILE, &new.label("b/")], [Some(Vec::new()), new.text()?]);
    }
    Ok(patch)
}

pub fn deleted(mut old: Side<'_>) -> Result<Vec<u8>, Error> {
    let mut patch = format!("{}deleted file mode {}\n", title(&old, &old), old.mode()).into_bytes();
    if old.blob.span.len > 0 {
        push_content(&mut patch, [&old.label("a/"), NO_FILE], [old.text()?, Some(Vec::new())]);
    }
    Ok(patch)
}

pub fn modified(mut old: Side<'_>, mut new: Side<'_>) -> Result<Vec<u8>, Error> {
    // To git, a file that becomes a symlink is one thing deleted and another added.
    if (old.kind == Kind::Symlink) != (new.kind == Kind::Symlink) {
        return Ok([deleted(old)?, added(new)?].concat());
    }
    let mut patch = (title(&old, &new) + &mode_change(&old, &new)).into_bytes();
    if old.digest != new.digest {
        push_content(&mut patch, [&old.label("a/"), &new.label("b/")], [old.text()?, new.text()?]);
    }
    Ok(patch)
}

pub fn renamed(old: &Side<'_>, new: &Side<'_>) -> Vec<u8> {
    let (from, to) = (quoted(old.path), quoted(new.path));
    let rename = format!("similarity index 100%\nrename from {from}\nrename to {to}\n");
    [title(old, new), mode_change(old, new), rename].concat().into_bytes()
}

fn title(old: &Side<'_>, new: &Side<'_>) -> String {
    format!("diff --git {} {}\n", old.label("a/"), new.label("b/"))
}

fn mode_change(old: &Side<'_>, new: &Side<'_>) -> String {
    if old.kind == new.kind {
        return String::new();
    }
    format!("old mode {}\nnew mode {}\n", old.mode(), new.mode())
}

/// Shows how two files with different bytes differ.
fn push_content(patch: &mut Vec<u8>, labels: [&str; 2], texts: [Option<Vec<u8>>; 2]) {
    match texts {
        // Equal texts differ in their encoding alone, which no hunk can show.
        [Some(old), Some(new)] if old != new => {
            for (sign, label) in ["---", "+++"].into_iter().zip(labels) {
                // The tab tells `patch` where a name with spaces ends.
                let end = if label.contains(' ') { "\t" } else { "" };
                patch.extend(format!("{sign} {label}{end}\n").bytes());
            }
            hunks::push(patch, &old, &new);
        }
        _ => patch.extend(format!("Binary files {} and {} differ\n", labels[0], labels[1]).bytes()),
    }
}

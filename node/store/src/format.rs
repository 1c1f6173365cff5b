//! The head of each file but a record: `tacet-KIND VERSION`, and a space.

use crate::Error;
use std::path::Path;

/// The version of the folder's layout, and of each kind of file in it.
pub(crate) const VERSION: u32 = 1;

#[derive(Clone, Copy)]
pub(crate) struct Format(&'static str);

impl Format {
    pub const STORE: Self = Self("tacet-store");
    pub const TAGS: Self = Self("tacet-tags");
    pub const POWERS: Self = Self("tacet-powers");
    pub const PROMISE: Self = Self("tacet-promise");
    pub const STAMPS: Self = Self("tacet-stamps");
    pub const HORIZON: Self = Self("tacet-horizon");
    pub const POOL: Self = Self("tacet-pool");
    pub const KEPT: Self = Self("tacet-kept");
    pub const BUCKET: Self = Self("tacet-bucket");

    pub fn file(self, body: impl AsRef<[u8]>) -> Vec<u8> {
        [format!("{} {VERSION} ", self.0).as_bytes(), body.as_ref()].concat()
    }

    /// Undoes [`Self::file`]. The head may be lacking in version 1.
    pub fn body<'a>(self, file: &'a [u8], path: &Path) -> Result<&'a [u8], Error> {
        let Some([b' ', rest @ ..]) = file.strip_prefix(self.0.as_bytes()) else { return Ok(file) };
        let mut words = rest.splitn(2, u8::is_ascii_whitespace);
        match words.next().and_then(|word| str::from_utf8(word).ok()?.parse().ok()) {
            Some(VERSION) => Ok(words.next().unwrap_or_default()),
            Some(format @ VERSION..) => {
                Err(Error::NewerFormat { path: path.into(), name: self.0, format })
            }
            _ => Err(Error::Damaged(path.into())),
        }
    }

    /// What `parse` makes of the body of a text file.
    pub fn parse<T>(
        self,
        file: &[u8],
        path: &Path,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<T, Error> {
        let text = str::from_utf8(self.body(file, path)?).ok();
        text.and_then(|text| parse(text.trim())).ok_or_else(|| Error::Damaged(path.into()))
    }
}

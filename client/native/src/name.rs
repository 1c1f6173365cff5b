//! File names.

use crate::Error;
use serde::Serialize;
use std::{fmt, ops::Deref};

/// A file's name. It need not be UTF-8, and is displayed as harmless text.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Name(tacet_engine::Name);

impl Name {
    /// The name of what is at `path` in a tree that has this name.
    #[doc(hidden)]
    pub fn of_part(self, path: &[u8]) -> Result<Self, Error> {
        let last_part = path.rsplit(|&byte| byte == b'/').find(|part| !matches!(*part, b"" | b"."));
        last_part.map_or(Ok(self), Self::new)
    }

    /// A name of 1 to 1,023 bytes.
    pub fn new(bytes: impl Into<Vec<u8>>) -> Result<Self, Error> {
        Ok(Self(tacet_engine::Name::new(bytes)?))
    }

    /// The name exactly.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }
}

#[doc(hidden)]
impl From<tacet_engine::Name> for Name {
    fn from(name: tacet_engine::Name) -> Self {
        Self(name)
    }
}

#[doc(hidden)]
impl Deref for Name {
    type Target = tacet_engine::Name;

    fn deref(&self) -> &tacet_engine::Name {
        &self.0
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

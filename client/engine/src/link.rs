//! Share links. Whoever has one can read one file, or one version of it, with no account.

use crate::{
    catalogue::LookupError,
    history::{Access, History},
    target::Found,
};
use alloc::vec::Vec;
use codec::{Decode, DecodeAll, Encode};
use core::fmt;
use data_encoding::BASE32_NOPAD;
use tacet_core::{Fid, FileId, Hash};

const SCHEME: &str = "tacet:";
const FORMAT: u8 = 1;
const CHECKSUM_LEN: usize = 4;

/// As long as file systems allow, and short enough for a link to pass wherever a name does.
const MAX_NAME_LEN: usize = 255;

/// A share link. It shows as `tacet:` and base 32, and holds a key unless its file is public.
#[derive(Clone, Encode, Decode)]
pub struct Link {
    /// How the chain's genesis hash begins.
    pub(crate) chain: [u8; 4],
    pub(crate) file: FileId,
    /// The version that it opens, or else the newest.
    pub(crate) version: Option<u32>,
    pub(crate) access: Access,
    /// The last part of the file's name. The folders before it are the owner's business.
    pub(crate) name: Vec<u8>,
}

impl Link {
    /// The only version that it opens. Without one it opens them all, future ones included.
    pub fn version(&self) -> Option<u32> {
        self.version
    }

    /// Nothing if `typed` is not meant as a link. Case, spaces and line breaks do not matter.
    pub(crate) fn parse(typed: &[u8]) -> Option<Result<Self, LookupError>> {
        let text = str::from_utf8(typed).ok()?;
        let is_noise =
            |c: char| c.is_whitespace() || tacet_text::is_invisible(c) || "<>\"'".contains(c);
        let text = tacet_text::tidy(text).replace(is_noise, "").to_ascii_lowercase();
        Some(Self::from_digits(text.strip_prefix(SCHEME)?))
    }

    fn from_digits(digits: &str) -> Result<Self, LookupError> {
        let bytes = BASE32_NOPAD.decode(digits.to_ascii_uppercase().as_bytes()).unwrap_or_default();
        let checked = bytes.split_last_chunk().filter(|&(body, sum)| checksum(body) == *sum);
        match checked.and_then(|(body, _)| body.split_first()) {
            Some((&FORMAT, mut body)) => {
                Self::decode_all(&mut body).map_err(|_| LookupError::BadLink)
            }
            Some((&newer, _)) if newer > FORMAT => Err(LookupError::NewerLink(newer)),
            _ => Err(LookupError::BadLink),
        }
    }
}

impl Found {
    /// A link to this version if it was named, and else to its whole file.
    pub fn link(&self, genesis: &Hash) -> Link {
        let History { name, access, filed, .. } = &self.history;
        let version = self.is_numbered.then_some(self.number);
        let only = version.and_then(|at| Some(Access::Version(at, self.history.note_key(at)?)));
        let last_part = name.as_bytes().rsplit(|&byte| byte == b'/').find(|part| !part.is_empty());
        Link {
            chain: core::array::from_fn(|at| genesis[at]),
            file: filed.file.id,
            version,
            access: only.unwrap_or(*access),
            name: last_part.unwrap_or(b"file").iter().copied().take(MAX_NAME_LEN).collect(),
        }
    }
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let body = (FORMAT, self).encode();
        let digits = BASE32_NOPAD.encode(&[&body[..], &checksum(&body)].concat());
        write!(f, "{SCHEME}{}", digits.to_ascii_lowercase())
    }
}

fn checksum(body: &[u8]) -> [u8; CHECKSUM_LEN] {
    let hash = Fid::of(body).0;
    core::array::from_fn(|at| hash[at])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Name;

    fn link() -> Link {
        let access =
            Access::Version(3, tacet_encryption::AccountKey::new(&[1; 32]).file(&[2; 16]).note(3));
        let (file, name) = (FileId([2; 16]), vec![b'n'; MAX_NAME_LEN]);
        Link { chain: [9; 4], file, version: Some(3), access, name }
    }

    #[test]
    fn a_link_reads_back_as_people_paste_it() {
        let text = link().to_string();
        let wrapped = format!("\u{feff} <{}\r\n{}>\n", text[..70].to_uppercase(), &text[70..]);
        for typed in [&text, &wrapped] {
            let name = Name::new(typed.as_bytes()).unwrap();
            assert_eq!(Link::parse(name.as_bytes()).unwrap().unwrap().to_string(), text);
        }
        assert!(Link::parse(b"report.pdf").is_none());
    }

    #[test]
    fn a_link_that_is_mistyped_cut_short_or_newer_is_refused() {
        let text = link().to_string().into_bytes();
        for at in SCHEME.len()..text.len() {
            let mut mistyped = text.clone();
            mistyped[at] = if text[at] == b'a' { b'q' } else { b'a' };
            for typed in [&mistyped, &text[..at]] {
                assert!(matches!(Link::parse(typed), Some(Err(LookupError::BadLink))));
            }
        }
        let newer = BASE32_NOPAD.encode(&[&[2][..], &checksum(&[2])].concat());
        assert!(matches!(Link::from_digits(&newer), Err(LookupError::NewerLink(2))));
    }
}

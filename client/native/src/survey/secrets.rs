//! What must not be stored with a folder, or published.

use crate::{Error, account::has_encrypted_account};
use std::{
    ffi::OsStr,
    fs,
    os::unix::{ffi::OsStrExt, fs::MetadataExt},
    path::Path,
};
use tacet_keys::{KEY_FILE, is_miners_key, secret_file};

/// What the folder that a read makes its output in is called, before its random part.
pub const PARTIAL_PREFIX: &str = ".tacet-partial-";

/// The file of a home that has its phrase.
pub const ACCOUNT_FILE: &str = "account";

/// The file that has a node's network key, which is only random bytes.
pub(super) const NODE_KEY_FILE: &str = "secret_ed25519";

/// What stands before a phrase in what Tacet's programs print, and in a file of variables.
const PHRASE_LABELS: [&str; 5] =
    ["Its phrase is", "\"phrase\":", "Secret phrase:", "\"secretPhrase\":", "TACET_SURI="];

/// How the names of all else that Tacet writes in a home begin.
const OWN_ENTRIES: [&str; 4] = ["cache-v", "pins-v", "unstored-", ".tmp"];

/// More than any file of a phrase or a key has.
pub const MAX_SECRET_LEN: u64 = 4096;

/// Whether a file of this name and content is a phrase, or a miner's or a node's key. A seed looks like
/// any hash, so it counts only as a home's.
pub fn is_key_file(name: &[u8], content: &[u8]) -> bool {
    if name == NODE_KEY_FILE.as_bytes() {
        return true;
    }
    let Ok(text) = secret_file::read(content) else { return false };
    let secret = tacet_secret::normalize(&text).ok().filter(|it| !tacet_secret::is_development(it));
    secret.is_some_and(|it| name == ACCOUNT_FILE.as_bytes() || !it.starts_with("0x"))
        || is_miners_key(&text)
        // Whoever has it can guess at its passphrase.
        || has_encrypted_account(&text)
        || tacet_secret::has_long_phrase(&text)
        || PHRASE_LABELS.iter().any(|&label| text.split(label).skip(1).any(begins_with_phrase))
}

fn begins_with_phrase(text: &str) -> bool {
    let text = text.trim_start_matches(|c: char| c.is_whitespace() || c == '"' || c == '\'');
    let words = text.split(|c: char| !c.is_ascii_alphabetic() && c != ' ').next();
    words.is_some_and(|words| tacet_secret::normalize(words).is_ok())
}

/// The same for the file at `path`. A symbolic link is stored as a link, so it is not followed.
pub fn holds_key(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_bytes();
    read_if_short(path).is_some_and(|bytes| is_key_file(name, &bytes))
}

/// Refuses to publish a key that is named by itself. A link that is named so is followed.
pub fn check_not_key(path: &Path) -> Result<(), Error> {
    if path.canonicalize().is_ok_and(|real| holds_key(&real)) {
        return Err(Error::WouldPublishSecret(format!("{path:?}")));
    }
    Ok(())
}

/// The bytes of a file that is named by itself, if they are few enough to be a secret.
pub fn short_content(path: &Path) -> Option<Vec<u8>> {
    read_if_short(&path.canonicalize().ok()?)
}

fn read_if_short(path: &Path) -> Option<Vec<u8>> {
    path.symlink_metadata().ok().filter(|it| it.is_file() && it.len() <= MAX_SECRET_LEN)?;
    fs::read(path).ok()
}

/// Whether `folder` is the `home` in use, or any other.
pub(super) fn is_home(folder: &Path, home: &Path) -> bool {
    is_same(folder, home) || holds_key(&folder.join(ACCOUNT_FILE))
}

/// Whether Tacet wrote this entry of a home. The user may keep other things there too.
pub(super) fn is_homes_own(name: &OsStr) -> bool {
    name == ACCOUNT_FILE
        || OWN_ENTRIES.iter().any(|own| name.as_bytes().starts_with(own.as_bytes()))
}

/// Whether the entry at `path` must be left out of a folder.
pub(super) fn is_secret(path: &Path, is_in_home: bool, is_public: bool) -> bool {
    let name = path.file_name().unwrap_or_default();
    let is_known = match name.as_bytes() {
        b"keystore" => is_nodes_keystore(path, Path::is_dir),
        name if name == NODE_KEY_FILE.as_bytes() => true,
        name if name.starts_with(KEY_FILE.as_bytes()) => read_if_short(path)
            .and_then(|bytes| secret_file::read(&bytes[..]).ok())
            .is_some_and(|text| is_miners_key(&text)),
        name => name.starts_with(PARTIAL_PREFIX.as_bytes()),
    };
    // A copy can have any name, so every short file is read before it is published.
    is_known || (is_in_home && is_homes_own(name)) || (is_public && holds_key(path))
}

/// A node keeps it in `chains/ID`, beside its database.
pub(super) fn is_nodes_keystore(path: &Path, is_folder: impl Fn(&Path) -> bool) -> bool {
    path.ends_with("keystore")
        && (is_folder(&path.with_file_name("paritydb"))
            || path.ancestors().nth(2).is_some_and(|it| it.ends_with("chains")))
}

fn is_same(one: &Path, other: &Path) -> bool {
    let id = |path| fs::metadata(path).ok().map(|it| (it.dev(), it.ino()));
    id(one).is_some_and(|one| Some(one) == id(other))
}

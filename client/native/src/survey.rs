//! Looking a folder over before any of it is copied.

use crate::{Error, Native, Warning};
use std::{
    fs::{self, DirEntry},
    os::unix::{ffi::OsStrExt, fs::MetadataExt},
    path::{Component, Path, PathBuf},
};
use tacet_keys::{KEY_FILE, is_miners_key, secret_file, secret_uri};

/// What the folder that a read makes its output in is called, before its random part.
pub const PARTIAL_PREFIX: &str = ".tacet-partial-";

/// The file of a home that has its phrase.
pub const ACCOUNT_FILE: &str = "account";

/// The file that has a node's network key, which is only random bytes.
const NODE_KEY_FILE: &str = "secret_ed25519";

/// What stands before a phrase in what Tacet's programs print, and in a file of variables.
const PHRASE_LABELS: [&str; 5] =
    ["Its phrase is", "\"phrase\":", "Secret phrase:", "\"secretPhrase\":", "TACET_SURI="];

/// How the names of all else that Tacet writes in a home begin.
const OWN_ENTRIES: [&str; 4] = ["cache-v", "pins-v", "unstored-", ".tmp"];

/// More than any file of a phrase or a key has.
pub const MAX_SECRET_LEN: u64 = 4096;

/// What a walk of a file or folder has found. What cannot be read is left for the copying to report.
#[derive(Default)]
pub struct Survey {
    /// The bytes of its files, counted until they passed the limit.
    pub size: u64,
    /// What must not be stored with it.
    pub secrets: Vec<PathBuf>,
    dangling: Vec<PathBuf>,
    /// The `.git` folders that are published with it.
    histories: Vec<PathBuf>,
}

impl Native {
    /// Walks `path` until it has seen more than `limit` bytes, and warns of what it found.
    pub fn survey(&self, path: &Path, limit: u64, is_public: bool) -> Survey {
        let survey = Survey::new(path, &self.home, limit, is_public);
        if path.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
            self.warn(Warning::EmptyFolder);
        }
        survey.secrets.iter().for_each(|path| self.warn(Warning::SecretLeftOut(path.clone())));
        let dangling = survey.dangling.iter().filter(|_| is_public);
        dangling.for_each(|path| self.warn(Warning::DanglingLink(path.clone())));
        survey.histories.iter().for_each(|path| self.warn(Warning::HistoryPublished(path.clone())));
        survey
    }
}

impl Survey {
    fn new(top: &Path, home: &Path, limit: u64, is_public: bool) -> Self {
        let size = top.metadata().ok().filter(|it| it.is_file()).map_or(0, |it| it.len());
        let (mut survey, mut folders) = (Self { size, ..Self::default() }, vec![top.to_owned()]);
        while survey.size <= limit
            && let Some(folder) = folders.pop()
        {
            let entries =
                Vec::from_iter(folder.read_dir().into_iter().flatten().map_while(Result::ok));
            let is_home = is_same(&folder, home) || entries.iter().any(is_account);
            // A home may be a folder that the user keeps other things in too.
            let is_homes_own = |entry: &DirEntry| {
                is_home
                    && (entry.file_name() == ACCOUNT_FILE
                        || OWN_ENTRIES
                            .iter()
                            .any(|own| entry.file_name().as_bytes().starts_with(own.as_bytes())))
            };
            if is_home && folder != top && entries.iter().all(is_homes_own) {
                survey.secrets.push(folder);
                continue;
            }
            for entry in &entries {
                match entry.metadata() {
                    // A copy can have any name, so every short file is read before it is published.
                    _ if is_homes_own(entry)
                        || is_secret(entry)
                        || (is_public && holds_key(&entry.path())) =>
                    {
                        survey.secrets.push(entry.path())
                    }
                    Ok(it) if it.is_dir() => {
                        let is_history = is_public && entry.file_name() == ".git";
                        survey.histories.extend(is_history.then(|| entry.path()));
                        folders.push(entry.path());
                    }
                    Ok(it) if it.is_file() => survey.size = survey.size.saturating_add(it.len()),
                    Ok(it) if it.is_symlink() && dangles(top, &entry.path()) => {
                        survey.dangling.push(entry.path())
                    }
                    _ => {}
                }
            }
        }
        // A secret in a working tree may have been committed, and git's objects are not searched.
        let is_suspect = |git: &mut PathBuf| {
            git.parent().is_some_and(|tree| survey.secrets.iter().any(|it| it.starts_with(tree)))
        };
        let suspect = Vec::from_iter(survey.histories.extract_if(.., is_suspect));
        survey.secrets.extend(suspect);
        survey.secrets.sort();
        survey
    }

    /// Refuses a file or folder that no version can hold.
    pub fn within(self, limit: u64) -> Result<Self, Error> {
        if self.size > limit { Err(Error::TooLarge) } else { Ok(self) }
    }
}

/// Whether a file of this name and content is a phrase, or a miner's or a node's key. A seed looks like
/// any hash, so it counts only as a home's.
pub fn is_key_file(name: &[u8], content: &[u8]) -> bool {
    if name == NODE_KEY_FILE.as_bytes() {
        return true;
    }
    let Ok(text) = secret_file::read(content) else { return false };
    let secret = secret_uri::normalize(&text).ok().filter(|it| !secret_uri::is_development(it));
    secret.is_some_and(|it| name == ACCOUNT_FILE.as_bytes() || !it.starts_with("0x"))
        || is_miners_key(&text)
        || secret_uri::has_long_phrase(&text)
        || PHRASE_LABELS.iter().any(|&label| text.split(label).skip(1).any(begins_with_phrase))
}

fn begins_with_phrase(text: &str) -> bool {
    let text = text.trim_start_matches(|c: char| c.is_whitespace() || c == '"' || c == '\'');
    let words = text.split(|c: char| !c.is_ascii_alphabetic() && c != ' ').next();
    words.is_some_and(|words| secret_uri::normalize(words).is_ok())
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

fn read_if_short(path: &Path) -> Option<Vec<u8>> {
    path.symlink_metadata().ok().filter(|it| it.is_file() && it.len() <= MAX_SECRET_LEN)?;
    fs::read(path).ok()
}

fn is_account(entry: &DirEntry) -> bool {
    entry.file_name() == ACCOUNT_FILE && holds_key(&entry.path())
}

fn is_secret(entry: &DirEntry) -> bool {
    // A node keeps these in `chains/ID`, beside its database.
    let is_nodes = || {
        entry.path().with_file_name("paritydb").is_dir()
            || entry.path().ancestors().nth(2).is_some_and(|it| it.ends_with("chains"))
    };
    match entry.file_name().as_bytes() {
        b"keystore" => is_nodes(),
        name if name == NODE_KEY_FILE.as_bytes() => true,
        name if name.starts_with(KEY_FILE.as_bytes()) => read_if_short(&entry.path())
            .and_then(|bytes| secret_file::read(&bytes[..]).ok())
            .is_some_and(|text| is_miners_key(&text)),
        name => name.starts_with(PARTIAL_PREFIX.as_bytes()),
    }
}

fn is_same(one: &Path, other: &Path) -> bool {
    let id = |path| fs::metadata(path).ok().map(|it| (it.dev(), it.ino()));
    id(one).is_some_and(|one| Some(one) == id(other))
}

/// Whether a link will lead nowhere once `top` is somewhere else.
fn dangles(top: &Path, link: &Path) -> bool {
    let depth = link.strip_prefix(top).map_or(0, |inside| inside.components().count() - 1);
    let step = |depth: usize, part: Component<'_>| match part {
        Component::Normal(_) => Some(depth + 1),
        Component::CurDir => Some(depth),
        Component::ParentDir => depth.checked_sub(1),
        _ => None,
    };
    !link.exists()
        || fs::read_link(link).is_ok_and(|to| to.components().try_fold(depth, step).is_none())
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::unix::fs::symlink;

    fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
        let dir = tempfile::tempdir().unwrap();
        for (path, text) in files {
            fs::create_dir_all(dir.path().join(path).parent().unwrap()).unwrap();
            fs::write(dir.path().join(path), text).unwrap();
        }
        dir
    }

    fn inside<'a>(top: &Path, paths: &'a [PathBuf]) -> Vec<&'a str> {
        let mut all =
            Vec::from_iter(paths.iter().map(|it| it.strip_prefix(top).unwrap().to_str().unwrap()));
        all.sort_unstable();
        all
    }

    #[test]
    fn a_history_beside_a_secret_is_not_published_and_any_other_is_pointed_out() {
        let key = format!("tacet-miner-key-1 {}", "ab".repeat(32));
        let dir = folder(&[("a/.git/HEAD", ""), ("a/b/key", &key), ("c/.git/HEAD", "")]);
        let survey = |is_public| Survey::new(dir.path(), Path::new(""), u64::MAX, is_public);
        assert_eq!(inside(dir.path(), &survey(true).secrets), ["a/.git", "a/b/key"]);
        assert_eq!(inside(dir.path(), &survey(true).histories), ["c/.git"]);
        assert_eq!(inside(dir.path(), &survey(false).secrets), ["a/b/key"]);
    }

    #[test]
    fn homes_and_keys_are_found_and_their_namesakes_are_not() {
        let (phrase, key) =
            (subxt_signer::DEV_PHRASE, format!("tacet-miner-key-1 {}", "ab".repeat(32)));
        let dir = folder(&[
            ("in use/cache-v1/page", ""),
            ("other/account", phrase),
            ("other/unstored-x", ""),
            ("mixed/account", phrase),
            ("mixed/notes", ""),
            ("miner/key", &key),
            ("miner/key.bak", &key),
            ("node/chains/live/keystore/6772", ""),
            ("node/chains/live/network/secret_ed25519", ""),
            ("out/.tacet-partial-x/output", ""),
            ("bank/account", "/usr/bin"),
            ("bank/key", "under the mat"),
            ("bank/keystore/a", ""),
        ]);
        let survey = Survey::new(dir.path(), &dir.path().join("bank/../in use"), u64::MAX, false);
        let expected = [
            "in use",
            "miner/key",
            "miner/key.bak",
            "mixed/account",
            "node/chains/live/keystore",
            "node/chains/live/network/secret_ed25519",
            "other",
            "out/.tacet-partial-x",
        ];
        assert_eq!(inside(dir.path(), &survey.secrets), expected);
        let copies = folder(&[
            ("a.bak", phrase),
            ("b.txt", &key),
            ("founder.json", &format!("{{\n  \"secretPhrase\": \"{phrase}\"\n}}")),
            ("keys.env", &format!("export TACET_SURI='{phrase}//work'\n")),
            ("note", &format!("# Tacet\n{}art\n", "abandon ".repeat(23))),
            ("sample.env", "TACET_SURI=//Alice\nTACET_SURI=\"your phrase\"\n"),
            ("hash", &format!("0x{}", "ab".repeat(32))),
        ]);
        for (is_public, expected) in
            [(false, &[][..]), (true, &["a.bak", "b.txt", "founder.json", "keys.env", "note"])]
        {
            let survey = Survey::new(copies.path(), "".as_ref(), u64::MAX, is_public);
            assert_eq!(inside(copies.path(), &survey.secrets), expected);
        }
        let home = dir.path().join("other");
        assert_eq!(
            inside(&home, &Survey::new(&home, &home, u64::MAX, false).secrets),
            ["account", "unstored-x"]
        );
    }

    #[test]
    fn a_link_dangles_if_it_leaves_the_folder_or_leads_to_nothing() {
        let dir = folder(&[("site/css/a", ""), ("outside", "")]);
        let site = dir.path().join("site");
        let absolute = site.join("css/a");
        for (link, to) in [
            ("css/fine", "../css/a"),
            ("up", "../outside"),
            ("none", "b"),
            ("absolute", absolute.to_str().unwrap()),
        ] {
            symlink(to, site.join(link)).unwrap();
        }
        let survey = Survey::new(&site, Path::new(""), u64::MAX, false);
        assert_eq!(inside(&site, &survey.dangling), ["absolute", "none", "up"]);
    }

    #[test]
    fn a_link_adds_nothing_to_the_size() {
        let dir = folder(&[("first", "abc"), ("below/second", "de")]);
        symlink("first", dir.path().join("link")).unwrap();
        assert_eq!(Survey::new(dir.path(), Path::new(""), 9, false).size, 5);
    }
}

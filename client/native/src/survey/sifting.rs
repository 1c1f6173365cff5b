//! Choosing what is taken of a folder that is on no disk, as the walk would.

use super::{
    MAX_SECRET_LEN, PARTIAL_PREFIX, is_key_file,
    patterns::{IGNORE_FILE, Patterns},
    secrets::{ACCOUNT_FILE, NODE_KEY_FILE, is_homes_own},
};
use crate::{Error, Warning, home::unreadable, pieces::Piece};
use std::{
    collections::{BTreeMap, BTreeSet},
    ffi::OsStr,
    io::Read,
    os::unix::ffi::OsStrExt,
    path::Path,
};
use tacet_keys::KEY_FILE;
use tacet_tree::{Kind, path};

/// Those that no `.tacetignore` excludes, and that are no secret. Nothing of `.git` is published, as a
/// secret that has been left out may have been committed.
pub fn sift(
    mut pieces: Vec<Piece>,
    is_public: bool,
    warn: &dyn Fn(Warning),
) -> Result<Vec<Piece>, Error> {
    let (mut patterns, mut homes, mut secrets) =
        (BTreeMap::new(), BTreeSet::new(), BTreeSet::new());
    for piece in pieces.iter().filter(|piece| piece.kind != Kind::Folder) {
        let (name, bytes) = (path::last_name(&piece.path), piece.bytes.clone().take(piece.len));
        let folder = || path::ancestors(&piece.path).next_back().unwrap_or_default().to_vec();
        if name == IGNORE_FILE.as_bytes() {
            let file = (piece.kind != Kind::Symlink).then_some(bytes);
            patterns.insert(folder(), Patterns::of_file(as_path(&piece.path), Ok(file))?);
        } else if is_key(piece, is_public)? {
            secrets.insert(piece.path.clone());
            homes.extend((name == ACCOUNT_FILE.as_bytes()).then(folder));
        }
    }

    let mut warned = BTreeSet::new();
    pieces.retain(|piece| {
        let mut above: &[u8] = b"";
        for step in path::ancestors(&piece.path).chain([&piece.path[..]]) {
            let name = path::last_name(step);
            if is_excluded(&patterns, step, step != piece.path || piece.kind == Kind::Folder) {
                return false;
            } else if secrets.contains(step)
                || homes.contains(above) && is_homes_own(OsStr::from_bytes(name))
                || name.starts_with(PARTIAL_PREFIX.as_bytes())
                || name == b"keystore"
                    && as_path(step).ancestors().nth(2).is_some_and(|it| it.ends_with("chains"))
                || name == b".git" && is_public
            {
                warned.insert(as_path(step).to_owned());
                return false;
            }
            above = step;
        }
        true
    });
    warned.into_iter().map(Warning::SecretLeftOut).for_each(warn);
    Ok(pieces)
}

/// A copy can have any name, so every short file is read before it is published.
fn is_key(piece: &Piece, is_public: bool) -> Result<bool, Error> {
    let name = path::last_name(&piece.path);
    let is_known = [ACCOUNT_FILE, NODE_KEY_FILE].map(str::as_bytes).contains(&name)
        || name.starts_with(KEY_FILE.as_bytes());
    if piece.len > MAX_SECRET_LEN || !(is_public || is_known) {
        return Ok(false);
    }
    let mut content = Vec::new();
    piece.bytes.clone().take(piece.len).read_to_end(&mut content).map_err(unreadable)?;
    Ok(is_key_file(name, &content))
}

/// The nearest folder whose patterns match decides.
fn is_excluded(patterns: &BTreeMap<Vec<u8>, Patterns>, path: &[u8], is_folder: bool) -> bool {
    let mut folders = path::ancestors(path).rev().chain([&b""[..]]);
    let verdict = |folder: &[u8]| {
        patterns.get(folder)?.excludes(as_path(path).strip_prefix(as_path(folder)).ok()?, is_folder)
    };
    folders.find_map(verdict).unwrap_or(false)
}

fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

//! Choosing what is taken of a folder that is on no disk, as the walk would.

use super::{
    MAX_SECRET_LEN, PARTIAL_PREFIX, is_key_file,
    patterns::{IGNORE_FILE, Patterns},
    secrets::{ACCOUNT_FILE, NODE_KEY_FILE, is_homes_own, is_nodes_keystore},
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
    let (patterns, mut homes, mut secrets) =
        (patterns_of(&pieces)?, BTreeSet::new(), BTreeSet::new());
    for piece in pieces.iter().filter(|piece| piece.kind != Kind::Folder) {
        if is_key(piece, is_public)? {
            secrets.insert(piece.path.clone());
            let is_account = path::last_name(&piece.path) == ACCOUNT_FILE.as_bytes();
            homes.extend(is_account.then(|| folder_of(piece)));
        }
    }

    let above = |piece: &Piece| {
        Vec::from_iter(
            as_path(&piece.path)
                .ancestors()
                .filter(|it| it.ends_with("paritydb"))
                .map(Path::to_owned),
        )
    };
    let databases = BTreeSet::from_iter(pieces.iter().flat_map(above));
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
                || is_nodes_keystore(as_path(step), |path| databases.contains(path))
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

/// Refuses any of the `added` that a `.tacetignore` among `all` excludes.
pub fn check_not_excluded(added: &[Vec<u8>], all: &[Piece]) -> Result<(), Error> {
    let patterns = patterns_of(all)?;
    let is_out = |path: &&Vec<u8>| {
        path::ancestors(path).any(|folder| is_excluded(&patterns, folder, true))
            || is_excluded(&patterns, path, false)
    };
    let refusal = |path: &Vec<u8>| {
        Error::BadArchive(format!("its {IGNORE_FILE} excludes {}", path::quoted(path)))
    };
    added.iter().find(is_out).map(refusal).map_or(Ok(()), Err)
}

/// By the folder that they hold in.
fn patterns_of(pieces: &[Piece]) -> Result<BTreeMap<Vec<u8>, Patterns>, Error> {
    let has_patterns = |piece: &&Piece| {
        piece.kind != Kind::Folder && path::last_name(&piece.path) == IGNORE_FILE.as_bytes()
    };
    let read = |piece: &Piece| {
        let file = (piece.kind != Kind::Symlink).then(|| piece.bytes.clone().take(piece.len));
        Ok((folder_of(piece), Patterns::of_file(as_path(&piece.path), Ok(file))?))
    };
    pieces.iter().filter(has_patterns).map(read).collect()
}

fn folder_of(piece: &Piece) -> Vec<u8> {
    path::ancestors(&piece.path).next_back().unwrap_or_default().into()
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

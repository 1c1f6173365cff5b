//! Gives every merged file and folder a path of its own.

use super::{
    Conflict, Reason, Sides,
    plan::{Item, Outcomes},
};
use crate::{Kind, path, tree::View};
use std::collections::{HashMap, HashSet};

/// The longest name that common file systems take.
const MAX_NAME_LEN: usize = 255;
const MAX_LABEL_LEN: usize = 64;

pub struct Layout {
    /// The paths in canonical order. Those without an item are folders.
    pub entries: Vec<(Vec<u8>, Option<Item>)>,
    /// All but the conflicts within text, which are found as it is merged.
    pub conflicts: Vec<Conflict>,
}

impl Layout {
    pub fn new(sides: &Sides<'_>, outcomes: Outcomes<'_>, their_label: &str) -> Self {
        let [base, ours, theirs] = [&sides.base, &sides.ours, &sides.theirs].map(folders_of);
        // A folder stays if both sides have it, if one added it, or if something is left in it.
        let added = ours.symmetric_difference(&theirs).filter(|folder| !base.contains(*folder));
        let mut folders = HashSet::new();
        for &folder in ours.intersection(&theirs).chain(added) {
            folders.insert(folder);
            insert_ancestors(&mut folders, folder);
        }
        outcomes.keys().for_each(|path| insert_ancestors(&mut folders, path));

        let mut names =
            SpareNames::new(their_label, outcomes.keys().chain(&folders).copied().collect());
        let entries = folders.iter().map(|folder| (folder.to_vec(), None)).collect();
        let mut layout = Self { entries, conflicts: Vec::new() };
        let mut moved_folders = HashMap::new();
        for (path, mut outcome) in outcomes {
            let mut set_aside = |reason| {
                let spare = names.beside(path);
                let theirs_path = Some(spare.clone());
                layout.conflicts.push(Conflict { theirs_path, ..Conflict::new(path, reason) });
                spare
            };
            if let Some((item, reason)) = outcome.aside {
                layout.entries.push((set_aside(reason), Some(item)));
            }
            if outcome.kept.is_some() && folders.contains(path) {
                let spare = set_aside(Reason::FileFolder);
                if ours.contains(path) {
                    layout.entries.push((spare, outcome.kept.take()));
                } else {
                    moved_folders.insert(path, spare);
                }
            }
            layout.entries.extend(outcome.kept.map(|item| (path.to_vec(), Some(item))));
            layout.conflicts.extend(outcome.reasons.iter().map(|&why| Conflict::new(path, why)));
        }
        layout.move_folders(&moved_folders);
        layout.entries.sort_unstable_by(|left, right| path::order(&left.0, &right.0));
        layout
    }

    /// Moves their folders, with all that is in them, out of the way of our files.
    fn move_folders(&mut self, moves: &HashMap<&[u8], Vec<u8>>) {
        if moves.is_empty() {
            return;
        }
        let follow = |path: &mut Vec<u8>, is_folder: bool| {
            let found = path::ancestors(path)
                .chain(is_folder.then_some(&path[..]))
                .find_map(|folder| Some((folder.len(), moves.get(folder)?)));
            if let Some((old_len, spare)) = found {
                *path = [spare, &path[old_len..]].concat();
            }
        };
        self.entries.iter_mut().for_each(|(path, item)| follow(path, item.is_none()));
        for conflict in &mut self.conflicts {
            follow(&mut conflict.path, false);
            conflict.theirs_path.iter_mut().for_each(|path| follow(path, false));
        }
    }
}

fn folders_of<'a>(tree: &View<'a>) -> HashSet<&'a [u8]> {
    let mut folders = HashSet::new();
    for entry in tree.entries {
        folders.extend((entry.kind == Kind::Folder).then_some(&entry.path[..]));
        insert_ancestors(&mut folders, &entry.path);
    }
    folders
}

fn insert_ancestors<'a>(folders: &mut HashSet<&'a [u8]>, path: &'a [u8]) {
    for folder in path::ancestors(path).rev() {
        if !folders.insert(folder) {
            break;
        }
    }
}

/// Hands out paths like `notes~theirs` that nothing else in the tree has.
struct SpareNames<'a> {
    label: String,
    in_tree: HashSet<&'a [u8]>,
    handed_out: HashSet<Vec<u8>>,
}

impl<'a> SpareNames<'a> {
    fn new(label: &str, in_tree: HashSet<&'a [u8]>) -> Self {
        let mut label = label.replace(|letter| letter == '/' || path::is_unprintable(letter), "_");
        label.truncate(label.floor_char_boundary(MAX_LABEL_LEN));
        Self { label, in_tree, handed_out: HashSet::new() }
    }

    fn beside(&mut self, path: &[u8]) -> Vec<u8> {
        let name = path::last_name(path);
        let (mut suffix, mut attempt) = (format!("~{}", self.label), 1);
        loop {
            let room = MAX_NAME_LEN - suffix.len();
            let kept = str::from_utf8(name)
                .map_or(name.len().min(room), |name| name.floor_char_boundary(room));
            let spare = [&path[..path.len() - name.len() + kept], suffix.as_bytes()].concat();
            if !self.in_tree.contains(&spare[..]) && self.handed_out.insert(spare.clone()) {
                return spare;
            }
            attempt += 1;
            suffix = format!("~{}_{attempt}", self.label);
        }
    }
}

//! What a power cut would lose. A killed process's writes stay in the page cache, so only the
//! order of its calls can show that.

use crate::strace::Call;
use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

/// Asserts that a power cut during `calls` could tear no file under `root`, and that one after them
/// could lose none. Removals need not last: the miner erases again what comes back.
pub fn assert_durable(calls: &[Call], root: &Path) {
    let (mut bytes_at_risk, mut names_at_risk) = (BTreeSet::new(), BTreeSet::<&PathBuf>::new());
    for call in calls.iter().filter(|call| call.has_succeeded && call.paths[0].starts_with(root)) {
        let (name, path) = (call.name.as_str(), &call.paths[0]);
        if name.contains("write") || name.contains("truncate") {
            assert!(is_staged(path), "{path:?} is changed in place");
            bytes_at_risk.insert(path);
        } else if name.contains("sync") {
            bytes_at_risk.remove(path);
            names_at_risk.retain(|name| name.parent() != Some(path));
        } else if name.contains("rename") {
            assert!(
                !bytes_at_risk.contains(path),
                "{:?} is named before it is synced",
                call.paths[1]
            );
            names_at_risk.insert(&call.paths[1]);
        } else if name.contains("mkdir") && !path.ends_with("tmp") {
            names_at_risk.insert(path);
        }
    }
    assert!(names_at_risk.is_empty(), "the folders that hold {names_at_risk:?} are not synced");
}

/// Whether a file has the kind of name that the store gives one while it writes it.
fn is_staged(path: &Path) -> bool {
    path.parent().unwrap().ends_with("tmp") || path.to_str().unwrap().contains('#')
}

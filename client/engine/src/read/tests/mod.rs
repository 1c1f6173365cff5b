mod plans;
mod talks;

use crate::catalogue::{PoolView, Shelf};
use std::collections::BTreeMap;
use tacet_core::{
    Body, Entry, Fid, File, FileId, Label, Leaf, Note, SizeClass, Version, VersionId,
};

/// A version's base, and the positions of its records in a list.
type Listed<'a> = (Option<u32>, &'a [usize]);

/// A pool with these records, shelved as the chain shelves them, and one file of these versions.
fn pool(seats: u32, records: &[(Fid, u32)], versions: &[Listed<'_>]) -> PoolView {
    let (owner, mut shelves) = (crate::fake::ME, BTreeMap::<_, Shelf>::new());
    for &(fid, len) in records {
        let id = SizeClass::of(len)
            .first_with_room(|id| shelves.get(&id).map_or(0, |it| it.leaves.len()));
        let root = Fid::of(&id.0.to_le_bytes()).0;
        let leaves =
            &mut shelves.entry(id).or_insert(Shelf { root, leaves: BTreeMap::new() }).leaves;
        leaves.insert(
            u16::try_from(leaves.len() + 1).unwrap(),
            Leaf { owner, fid, len, key: [0; 32] },
        );
    }
    let (file, label) = (FileId([0; 16]), Label::Private { sealed_name: vec![] });
    let version = |(number, &(base, listed)): (u32, &Listed<'_>)| {
        let records = listed.iter().map(|&at| records[at].0).collect();
        let body = Body { base, records, note: Note::Private(vec![]) };
        Entry::Version(Version {
            id: VersionId { file, number },
            parents: vec![],
            created: 0,
            body,
        })
    };
    let entries = [Entry::File(File { id: file, owner, label, created: 0 })];
    let entries = entries.into_iter().chain((0..).zip(versions).map(version));
    PoolView::new(crate::fake::pool(0, seats, 0), shelves, entries)
}

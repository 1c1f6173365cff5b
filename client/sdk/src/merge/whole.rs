//! Merging versions that have been read whole, in either format.

use super::Conflict;
use crate::{Error, Format, Item, Name, Printable};
use std::{path::Path, time::Duration};
use tacet_core::Kind;
use tacet_encryption::RecordKey;
use tacet_native::{
    blob::Blob,
    content::{Content, Payload, open_tree},
};
use tacet_tree::{AttributesByPath, Tree, merge_files, merge_trees};

/// What a merge has made.
pub struct Outcome {
    content: Content,
    attributes: AttributesByPath,
    pub conflicts: Vec<Conflict>,
}

/// `sides` are ours, theirs, and perhaps their base. It blocks.
pub fn three_way(
    sides: &[Content],
    labels: &[String; 2],
    now: Duration,
    home: &Path,
) -> Result<Outcome, Error> {
    let (ours, theirs, base) = (&sides[0], &sides[1], sides.get(2));
    let labels = labels.each_ref().map(String::as_str);
    let (bytes, (attributes, conflicts)) = Blob::make(home, |out| match ours.kind {
        Kind::Tree => {
            let mut base = base.map(open_tree).transpose()?;
            let (mut ours, mut theirs) = (open_tree(ours)?, open_tree(theirs)?);
            let merged = merge_trees(base.as_mut(), &mut ours, &mut theirs, labels, out)?;
            Ok((merged.attributes(base.as_ref(), &ours, &theirs, now), merged.conflicts))
        }
        Kind::Bytes => {
            let [mut ours, mut theirs] = [ours, theirs].map(|side| side.bytes.rewound());
            let mut base = base.map(|base| base.bytes.rewound());
            let conflicts = merge_files(base.as_mut(), &mut ours, &mut theirs, labels, out)?;
            Ok((AttributesByPath::new(), conflicts))
        }
    })?;
    let worded = |conflict: tacet_tree::Conflict| Conflict {
        path: Printable(&conflict.path).to_string(),
        reason: conflict.reason.to_string(),
    };
    let content = Content { kind: ours.kind, fid: Content::hash(&bytes)?, bytes };
    Ok(Outcome { content, attributes, conflicts: conflicts.into_iter().map(worded).collect() })
}

impl Outcome {
    /// It is in frames if ours is, or if a put would choose them. A public file has no `key`. It blocks.
    pub fn into_payload(
        self,
        key: Option<RecordKey>,
        ours_is_framed: bool,
    ) -> Result<Payload, Error> {
        Payload::of_packed(
            self.content,
            key,
            self.attributes,
            ours_is_framed.then_some(Format::Frames),
        )
    }

    /// It has its attributes, so that they outlast being written out and resolved. It blocks.
    pub fn into_item(self, name: Name) -> Result<Item, Error> {
        if self.content.kind == Kind::Bytes {
            return Item::new(name, self.content);
        }
        let tree = open_tree(&self.content)?;
        let entries = tree.entries().map(|(path, kind, place)| (path.into(), kind, place));
        Ok(Item::of_tree(name, Tree::of_entries(self.content.bytes, entries, self.attributes)))
    }
}

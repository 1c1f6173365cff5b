//! The lines that enclose a conflict, and the search for any that were left in.

use crate::{Error, Kind, Tree, blob::Blob, path, text::Encoding};
use std::io::{Read, Seek};

pub struct Markers {
    pub opening: String,
    pub closing: String,
}

impl Markers {
    pub const DIVIDER: &str = "=======";

    pub fn new(labels: [&str; 2]) -> Self {
        let [ours, theirs] = labels.map(|label| label.replace(path::is_unprintable, "_"));
        Self { opening: format!("<<<<<<< {ours}"), closing: format!(">>>>>>> {theirs}") }
    }

    /// Reads in pieces, as a merge may be larger than any text that is held in memory.
    fn are_in(&self, blob: &mut Blob<'_>) -> Result<bool, Error> {
        let encoding = Encoding::of(&blob.head(3)?);
        let encode = |text: &str| encoding.encode(text.as_bytes());
        let (newline, carriage_return) = (encode("\n"), encode("\r"));
        let markers = [encode(&self.opening), encode(&self.closing)];
        let is_marker = |line: &[u8]| {
            let line = line.strip_suffix(&carriage_return[..]).unwrap_or(line);
            markers.iter().any(|marker| marker == line)
        };
        let longer_than_a_marker = markers[0].len() + markers[1].len();

        let mark_len = blob.span.len.min(encoding.mark().len() as u64);
        blob.span.offset += mark_len;
        blob.span.len -= mark_len;
        let (mut line, mut found) = (Vec::new(), false);
        // Pieces have an even length, so none ends within a UTF-16 unit.
        blob.pump(|piece| {
            for unit in piece.chunks(newline.len()) {
                if unit.iter().eq(&newline) {
                    found |= is_marker(&line);
                    line.clear();
                } else if line.len() < longer_than_a_marker {
                    line.extend_from_slice(unit);
                }
            }
            Ok(())
        })?;
        Ok(found || is_marker(&line))
    }
}

/// The files in which [`has_markers`] finds a conflict.
pub fn marked_paths(
    tree: &mut Tree<impl Read + Seek>,
    labels: [&str; 2],
) -> Result<Vec<Vec<u8>>, Error> {
    let (mut tree, markers) = (tree.view(), Markers::new(labels));
    let mut paths = Vec::new();
    for entry in tree.entries {
        let is_file = matches!(entry.kind, Kind::File | Kind::Executable);
        if is_file && markers.are_in(&mut tree.blob(entry.span))? {
            paths.push(entry.path.clone());
        }
    }
    Ok(paths)
}

/// Whether a line opens or closes a conflict of the merge with these labels. Markers with other
/// labels do not count: a text may well be about merging.
pub fn has_markers(file: &mut (impl Read + Seek), labels: [&str; 2]) -> Result<bool, Error> {
    Markers::new(labels).are_in(&mut Blob::whole(file)?)
}

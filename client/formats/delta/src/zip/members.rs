//! Finds deflated zip members by their local headers.
//!
//! The central directory is never read. So a container is found inside a directory tree or another
//! container too, and zip64 needs nothing special. A false find is harmless: it does not inflate.

use super::{MAX_MEMBER, MAX_MEMBERS};
use crate::error::Result;
use crate::io;
use crate::source::Source;
use alloc::{collections::BTreeSet, vec::Vec};
use core::ops::Range;

const LOCAL_HEADER: [u8; 4] = *b"PK\x03\x04";
const DATA_DESCRIPTOR: [u8; 4] = *b"PK\x07\x08";
const CENTRAL_HEADER: [u8; 4] = *b"PK\x01\x02";

const HEADER_LEN: usize = 30;
const DEFLATED: u16 = 8;
const ENCRYPTED: u16 = 1;
const SCAN_STEP: usize = 64 << 10;

type Hash = [u8; 32];
type Members = Vec<Range<u64>>;

/// The members that only the base has and those that only `new` has, unless either has none.
pub fn differing(base: &mut Source, new: &mut Source) -> Result<Option<(Members, Members)>> {
    let in_new = find(new)?;
    let in_base = if in_new.is_empty() { Vec::new() } else { find(base)? };
    if in_base.is_empty() {
        return Ok(None);
    }
    let (in_base, in_new) = (hashed(base, in_base)?, hashed(new, in_new)?);
    let (removed, added) = (only_in(&in_base, &in_new), only_in(&in_new, &in_base));
    Ok((!removed.is_empty() && !added.is_empty()).then_some((removed, added)))
}

/// Ranges that each start with a deflate stream, in order and apart.
fn find(content: &mut Source) -> io::Result<Members> {
    let (mut members, mut at) = (Vec::new(), 0);
    // Skipped headers count too, so that a content made only of headers cannot take long.
    for _ in 0..MAX_MEMBERS {
        let Some(header) = next_signature(content, at, &[LOCAL_HEADER])? else { break };
        at = header + LOCAL_HEADER.len() as u64;
        let Some(&bytes) = content.read(header, HEADER_LEN)?.first_chunk::<HEADER_LEN>() else {
            break;
        };
        let field = |offset: usize| u16::from_le_bytes([bytes[offset], bytes[offset + 1]]);
        let (flags, method, name_len, extra_len) = (field(6), field(8), field(26), field(28));
        let start = header + HEADER_LEN as u64 + u64::from(name_len) + u64::from(extra_len);
        if method != DEFLATED || flags & ENCRYPTED != 0 || start >= content.len() {
            continue;
        }
        let end = match u32::from(field(18)) | u32::from(field(20)) << 16 {
            // The size is in a data descriptor or a zip64 field. The next signature bounds it.
            0 | u32::MAX => {
                next_signature(content, start, &[DATA_DESCRIPTOR, LOCAL_HEADER, CENTRAL_HEADER])?
                    .unwrap_or(content.len())
            }
            len => start + u64::from(len),
        };
        if end <= content.len() {
            at = end;
            members.extend((end - start <= MAX_MEMBER as u64).then_some(start..end));
        }
    }
    Ok(members)
}

fn next_signature(
    content: &mut Source,
    mut at: u64,
    wanted: &[[u8; 4]],
) -> io::Result<Option<u64>> {
    // Headers are often close together.
    let mut step = 1 << 10;
    loop {
        let piece = content.read(at, step)?;
        let is_wanted = |bytes: &[u8; 4]| bytes.starts_with(b"PK") && wanted.contains(bytes);
        if let Some(offset) = piece.array_windows().position(is_wanted) {
            return Ok(Some(at + offset as u64));
        }
        if piece.len() < step {
            return Ok(None);
        }
        at += (step - (LOCAL_HEADER.len() - 1)) as u64;
        step = (2 * step).min(SCAN_STEP);
    }
}

fn hashed(content: &mut Source, members: Members) -> Result<Vec<(Hash, Range<u64>)>> {
    let hash = |member: Range<u64>| {
        Ok((blake3::hash(&content.gather(core::slice::from_ref(&member))?).into(), member))
    };
    members.into_iter().map(hash).collect()
}

fn only_in(these: &[(Hash, Range<u64>)], others: &[(Hash, Range<u64>)]) -> Members {
    let others: BTreeSet<_> = others.iter().map(|(hash, _)| hash).collect();
    these.iter().filter(|(hash, _)| !others.contains(hash)).map(|(_, at)| at.clone()).collect()
}

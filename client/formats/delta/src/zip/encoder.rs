//! Choosing the members to inflate, and diffing the expansions.

use super::recipe::{self, Expanded};
use super::{Expansion, MARK, MAX_CONTENT, members};
use crate::effort::STEADY;
use crate::error::Result;
use crate::io::{Scratch, Write, scratch};
use crate::source::Source;
use crate::{block, window, wire};
use alloc::{vec, vec::Vec};
use core::ops::Range;

/// The increment after its version byte, if both sides have members worth inflating.
pub fn encode(base: &mut Source, new: &mut Source) -> Result<Option<Scratch>> {
    if base.len() == 0 || base.len().max(new.len()) > MAX_CONTENT {
        return Ok(None);
    }
    let Some((removed, added)) = members::differing(base, new)? else { return Ok(None) };
    let (mut base_expansion, list) = expand_where_exact(base, &removed)?;
    if list.is_empty() {
        return Ok(None);
    }
    let (mut new_expansion, _) = expand_where_exact(new, &added)?;
    let (mut base, mut new) = (Source::new(&mut base_expansion)?, Source::new(&mut new_expansion)?);

    let mut header = vec![MARK];
    header.extend(block::compress(&list, &[], STEADY));
    wire::put_number(&mut header, new.len());
    let mut increment = scratch();
    increment.write_all(&header)?;
    window::encode(&mut base, &mut new, window::MAX_CHANGED, &mut increment)?;
    Ok(Some(increment))
}

/// Expands those of `members` that are rebuilt bit for bit within the limits, and lists them.
fn expand_where_exact(content: &mut Source, members: &[Range<u64>]) -> Result<(Scratch, Vec<u8>)> {
    let (mut expansion, mut list, mut cursor) = (Expansion::new(), Vec::new(), 0);
    for member in members {
        let stream = content.gather(core::slice::from_ref(member))?;
        let Ok(expanded) = Expanded::new(&stream, None, &mut expansion.room) else { continue };
        let stream = &stream[..expanded.stream_len];
        if recipe::rebuild(&expanded.text, &expanded.recipe, stream.len())
            .is_ok_and(|s| s == stream)
        {
            let member = member.start..member.start + stream.len() as u64;
            wire::put_range(&mut list, &mut cursor, &member);
            list.push(expanded.level.into());
            expansion.push(content, member, &expanded)?;
        }
    }
    Ok((expansion.finish(content)?, list))
}

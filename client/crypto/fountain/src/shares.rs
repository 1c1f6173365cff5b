//! Splitting the query for one block into XOR shares, one for each group.

use crate::{Error, Vector};

/// `count` vectors that XOR to the unit vector of `block`, among `blocks`. Any `count - 1` of them
/// are uniform and independent, whatever the block.
pub fn shares(blocks: usize, block: usize, count: usize) -> Result<Vec<Vector>, Error> {
    let mask = |_| {
        let mut bytes = vec![0; blocks.div_ceil(8)];
        getrandom::fill(&mut bytes).map_err(|_| Error::NoRandomness)?;
        Ok(Vector::from_bytes(blocks, &bytes))
    };
    Ok(split(Vector::unit(blocks, block), (1..count).map(mask).collect::<Result<_, _>>()?))
}

fn split(mut secret: Vector, mut masks: Vec<Vector>) -> Vec<Vector> {
    masks.iter().for_each(|mask| secret ^= mask);
    masks.push(secret);
    masks
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Group;
    use std::collections::HashSet;

    /// Each draw of the masks gives another view, so every view is equally likely for any block.
    #[test]
    fn all_groups_but_one_see_every_tuple_of_queries_once_whatever_the_block() {
        const M: usize = 4;
        let groups = [0, 1, 2, 3].map(|number| small_group(number, M));
        for (count, block) in (2..=4).flat_map(|count| (0..M).map(move |block| (count, block))) {
            let draws = 1u32 << (M * (count - 1));
            let mut views = vec![HashSet::new(); count];
            for draw in 0..draws {
                let mask = |at: usize| Vector::from_bytes(M, &(draw >> (M * at)).to_le_bytes());
                let all = split(Vector::unit(M, block), (0..count - 1).map(mask).collect());
                for (unwatched, seen) in views.iter_mut().enumerate() {
                    let watched = (0..count).filter(|&group| group != unwatched);
                    let queries = watched.map(|group| groups[group].queries(&all[group]));
                    seen.insert(queries.collect::<Vec<_>>());
                }
            }
            assert!(views.iter().all(|seen| seen.len() == draws as usize), "{count} {block}");
        }
    }

    /// Each row is the XOR of the blocks from its own on, and the groups start at different ones.
    fn small_group(number: usize, m: usize) -> Group {
        let row = |at: usize| Vector::from_bytes(m, &[u8::MAX << ((at + number) % m)]);
        Group::new(&Vec::from_iter((0..m).map(row)), 2).unwrap()
    }
}

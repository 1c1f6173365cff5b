//! Recovery of blocks from combinations of their chunks, from a miner whose responses may be wrong.

mod system;

use std::{cmp::Reverse, collections::BTreeMap, io};

pub(crate) use system::{Answer, combine};

use crate::{
    challenge::{Ask, Challenge, ChunkIndex, Question},
    entry::{Chunk, Item},
    error::{Error, ensure},
    kit::Kit,
    limits::MAX_GROUP,
    stream::{Stream, fresh_seed},
    wire::{self, Bounded, narrow},
};

/// The most bytes, and the most blocks, that are rebuilt at a time.
const WINDOW_LEN: usize = 32 << 20;
const WINDOW_BLOCKS: usize = 4096;

/// The requests for a chunk on its own before its block counts as lost.
const TRIES: usize = 10;

/// After so many bad responses in a row, as many random chunks are tried before giving up.
const MAX_BAD_IN_A_ROW: u32 = 32;

pub(crate) type Put<'a> = dyn FnMut(&[u8], &[u8]) -> io::Result<()> + 'a;

/// What an extraction took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extraction {
    /// The round trips.
    pub responses: u64,
    /// Those that failed, or whose answer was discarded.
    pub spoiled: u64,
}

pub(crate) struct Extractor<'a, 'b> {
    kit: &'a Kit,
    /// The bytes in the sum of tags that comes with each combination.
    sigma_len: usize,
    /// Whether an answer is true.
    is_valid: &'a dyn Fn(&Answer) -> bool,
    ask: &'a mut Ask<'b>,
    pub tally: Extraction,
    bad_in_a_row: u32,
    last_fault: String,
}

/// The blocks being rebuilt, by their indexes. One that is lost is taken out.
type Window = BTreeMap<usize, Vec<u8>>;

impl<'a, 'b> Extractor<'a, 'b> {
    pub fn new(
        kit: &'a Kit,
        sigma_len: usize,
        is_valid: &'a dyn Fn(&Answer) -> bool,
        ask: &'a mut Ask<'b>,
    ) -> Self {
        let (tally, bad_in_a_row, last_fault) = Default::default();
        Self { kit, sigma_len, is_valid, ask, tally, bad_in_a_row, last_fault }
    }

    /// The whole extraction, for a scheme with no outer code.
    pub fn all(mut self, put: &mut Put) -> Result<Extraction, Error> {
        let lost = self.recover(self.kit.items(), |item, block| put(&item.entry.id, block))?.len();
        ensure(lost == 0, Error::Incomplete { lost })?;
        Ok(self.tally)
    }

    /// Gives `found` each item that can be had, in order, and returns the others.
    pub fn recover(
        &mut self,
        items: impl Iterator<Item = Item<'a>>,
        mut found: impl FnMut(Item, &[u8]) -> io::Result<()>,
    ) -> Result<Vec<Item<'a>>, Error> {
        let (mut items, mut lost) = (items.peekable(), Vec::new());
        while items.peek().is_some() {
            let (mut batch, mut len) = (Vec::new(), 0);
            while let Some(item) =
                items.next_if(|_| len < WINDOW_LEN && batch.len() < WINDOW_BLOCKS)
            {
                len += item.entry.size();
                batch.push(item);
            }
            let window = self.rebuild(&batch)?;
            for item in batch {
                match window.get(&item.index) {
                    Some(block) => found(item, block)?,
                    None => lost.push(item),
                }
            }
        }
        Ok(lost)
    }

    fn rebuild(&mut self, items: &[Item]) -> Result<Window, Error> {
        let mut window = items.iter().map(|x| (x.index, vec![0; x.entry.size()])).collect();
        // Each combination is as long as its longest chunk, so a group takes only chunks of at
        // least half that length.
        let mut chunks: Vec<_> = items.iter().flat_map(|item| item.chunks()).collect();
        chunks.sort_by_key(|chunk| Reverse(chunk.len));
        let mut rest = chunks.as_slice();
        while let Some(longest) = rest.first() {
            let alike = rest.iter().take(MAX_GROUP).take_while(|x| 2 * x.len >= longest.len);
            let (group, others) = rest.split_at(alike.count());
            self.fill(group, &mut window)?;
            rest = others;
        }
        Ok(window)
    }

    /// Fetches a group into the window. If that fails, each half is tried, to isolate a lost block.
    fn fill(&mut self, group: &[Chunk], window: &mut Window) -> Result<(), Error> {
        let group: Vec<_> =
            group.iter().filter(|x| window.contains_key(&x.index)).copied().collect();
        if group.is_empty() {
            return Ok(());
        }
        for _ in 0..if group.len() == 1 { TRIES } else { 1 } {
            if let Some(solved) = self.request(&group)? {
                for (chunk, bytes) in group.iter().zip(solved) {
                    let write = |block: &mut Vec<u8>| block[chunk.range()].copy_from_slice(&bytes);
                    window.entry(chunk.index).and_modify(write);
                }
                return Ok(());
            }
            if self.bad_in_a_row >= MAX_BAD_IN_A_ROW {
                self.probe(&group[0])?;
            }
        }
        if let [chunk] = group[..] {
            window.remove(&chunk.index);
            return Ok(());
        }
        group.chunks(group.len().div_ceil(2)).try_for_each(|half| self.fill(half, window))
    }

    /// Asks for random chunks, to tell a run of lost blocks from a miner that answers nothing.
    fn probe(&mut self, fallback: &Chunk) -> Result<(), Error> {
        let (kit, mut stream) = (self.kit, Stream::new("tacet pdp probe v1", fresh_seed()?));
        for _ in 0..MAX_BAD_IN_A_ROW {
            let item = kit.item(stream.below(kit.entries.len()));
            let chunk = item.and_then(|item| item.chunks().last()).unwrap_or(*fallback);
            if self.request(&[chunk])?.is_some() {
                return Ok(());
            }
        }
        Err(Error::GaveUp { responses: self.bad_in_a_row, last: self.last_fault.clone() })
    }

    /// One round trip. Gives the chunks' bytes if the response is good.
    fn request(&mut self, chunks: &[Chunk]) -> Result<Option<Vec<Vec<u8>>>, Error> {
        let seed = fresh_seed()?;
        let index = |chunk: &Chunk| ChunkIndex { block: narrow(chunk.index), number: chunk.number };
        let indexes = Bounded(chunks.iter().map(index).collect());
        let challenge = Challenge::asking(self.kit, Question::Combine { seed, chunks: indexes });
        let solved = (self.ask)(&challenge).and_then(|response| {
            let body = wire::open_response(&response).map_err(|error| error.to_string())?;
            let answer = Answer::read(&seed, chunks, self.sigma_len, body).filter(self.is_valid);
            answer.map(|answer| answer.solved).ok_or_else(|| Error::FALSE_PROOF.to_string())
        });
        self.tally.responses += 1;
        self.tally.spoiled += u64::from(solved.is_err());
        self.bad_in_a_row = if solved.is_ok() { 0 } else { self.bad_in_a_row + 1 };
        Ok(solved.map_err(|fault| self.last_fault = fault).ok())
    }
}

//! BJO's extraction: the inner code yields checked blocks, and the outer code fills the gaps.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    ops::Range,
};

use tacet_por::CHUNK_LEN;

use super::{
    key::Key,
    outer::{Code, Layout},
};
use crate::{
    challenge::Ask,
    entry::Item,
    error::{Error, ensure},
    extract::{Answer, Extraction, Extractor, Put},
    kit::Kit,
};

pub(super) fn extract(
    kit: &Kit,
    key: &Key,
    ask: &mut Ask,
    put: &mut Put,
) -> Result<Extraction, Error> {
    // The MACs turn errors into erasures, of which the outer code repairs twice as many.
    let is_valid = |Answer { chunks, solved, .. }: &Answer| {
        chunks.iter().zip(solved).all(|(chunk, bytes)| key.accepts(chunk, bytes))
    };
    let mut extractor = Extractor::new(kit, 0, &is_valid, ask);
    let (code, count) = (Code::new(key, &kit.entries), kit.entries.len());
    let span = |item: Item| {
        let start = match item.index.checked_sub(count) {
            None => code.layout.starts[item.index],
            Some(segment) => code.layout.padded_len() + segment * CHUNK_LEN,
        };
        start..start + item.entry.size()
    };

    let mut spool = Spool::new(code.layout.padded_len() + code.layout.parity_len())?;
    let lost = extractor.recover(kit.items().take(count), |item, block| {
        spool.write(span(item).start, block)?;
        put(&item.entry.id, block)
    })?;
    if lost.is_empty() {
        return Ok(extractor.tally);
    }

    let lost_parity = extractor.recover(kit.items().skip(count), |item, segment| {
        let mut segment = segment.to_vec();
        key.mask_parity(item.index - count, &mut segment);
        spool.write(span(item).start, &segment)
    })?;
    let gaps: Vec<_> = lost.iter().chain(&lost_parity).map(|&item| span(item)).collect();
    (0..code.layout.stripes)
        .try_for_each(|stripe| repair_stripe(&code, stripe, &gaps, &mut spool))?;

    let mut beyond_repair = 0;
    for item in lost {
        let block = spool.read(span(item))?;
        if item.chunks().all(|chunk| key.accepts(&chunk, &block[chunk.range()])) {
            put(&item.entry.id, &block)?;
        } else {
            beyond_repair += 1;
        }
    }
    ensure(beyond_repair == 0, Error::Incomplete { lost: beyond_repair })?;
    Ok(extractor.tally)
}

/// Restores a stripe's symbols that touch the `gaps`, which ascend, if enough others are left.
fn repair_stripe(
    code: &Code,
    stripe: usize,
    gaps: &[Range<usize>],
    spool: &mut Spool,
) -> io::Result<()> {
    let Layout { rows, parity_rows, .. } = code.layout;
    let is_whole = |&row: &usize| {
        let symbol = code.symbol(stripe, row);
        let next = gaps.get(gaps.partition_point(|gap| gap.end <= symbol.start));
        next.is_none_or(|gap| gap.start >= symbol.end)
    };
    if (0..rows).all(|row| is_whole(&row)) {
        return Ok(());
    }
    let mut read = |part: Range<usize>| {
        let first = part.start;
        let symbol = |row| Ok((row - first, spool.read(code.symbol(stripe, row))?));
        part.filter(is_whole).map(symbol).collect::<io::Result<Vec<_>>>()
    };
    let (data, parity) = (read(0..rows)?, read(rows..rows + parity_rows)?);
    // With too few symbols nothing is restored, and the MACs then tell which blocks are lost.
    let restored = reed_solomon_simd::decode(rows, parity_rows, data, parity).unwrap_or_default();
    restored.iter().try_for_each(|(&row, bytes)| spool.write(code.symbol(stripe, row).start, bytes))
}

/// The padded data and the parity, in a temporary file. Repairing a stripe reads from all over it.
struct Spool(File);

impl Spool {
    fn new(len: usize) -> io::Result<Self> {
        let file = tempfile::tempfile()?;
        file.set_len(len as u64)?;
        Ok(Self(file))
    }

    fn write(&mut self, offset: usize, bytes: &[u8]) -> io::Result<()> {
        self.0.seek(SeekFrom::Start(offset as u64))?;
        self.0.write_all(bytes)
    }

    fn read(&mut self, range: Range<usize>) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; range.len()];
        self.0.seek(SeekFrom::Start(range.start as u64))?;
        self.0.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

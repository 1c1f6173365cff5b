//! Work that falls due at a block, done a bounded amount at a time.

use codec::FullCodec;
use frame_support::storage::{IterableStorageDoubleMap, StorageValue};
use tacet_core::BlockNumber;

/// Takes what is due by `now` from `Agenda`, the oldest first, in at most `limit` steps. `Cursor`
/// keeps the block reached, so a backlog drains over later blocks. Returns the steps taken.
pub fn service_agenda<Agenda, Cursor, Item: FullCodec>(
    now: BlockNumber,
    limit: u32,
    mut work: impl FnMut(BlockNumber, Item),
) -> u32
where
    Agenda: IterableStorageDoubleMap<BlockNumber, Item, ()>,
    Cursor: StorageValue<BlockNumber, Query = BlockNumber>,
{
    let (mut block, mut steps) = (Cursor::get(), 0);
    while block <= now && steps < limit {
        match Agenda::drain_prefix(block).next() {
            Some((item, ())) => work(block, item),
            None => block = block.saturating_add(1),
        }
        steps += 1;
    }
    Cursor::put(block);
    steps
}

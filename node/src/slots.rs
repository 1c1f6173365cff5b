//! Starting again after a long time away.

use codec::{Decode, Encode};
use sc_client_api::AuxStore;
use sc_service::Error;
use sp_consensus_babe::Slot;

/// Where `sc-consensus-slots` keeps the first slot that it has headers of, and those headers.
const FIRST_SLOT_KEY: &[u8] = b"slot_header_start";
const HEADERS_PREFIX: &[u8] = b"slot_header_map";

/// It keeps up to this many slots' headers, and looks at the latest half of them.
const KEPT_SLOTS: u64 = 2000;

/// Drops the headers that Substrate keeps to detect equivocations, if all are too old to matter.
/// Its own pruning lists every slot since in memory: gigabytes, after a year offline.
pub fn forget_stale_headers(store: &impl AuxStore, now: Slot) -> Result<(), Error> {
    let first = store.get_aux(FIRST_SLOT_KEY)?.and_then(|bytes| u64::decode(&mut &bytes[..]).ok());
    let Some(first) = first.filter(|&first| (*now).saturating_sub(first) > 2 * KEPT_SLOTS) else {
        return Ok(());
    };
    let key = |slot: u64| [HEADERS_PREFIX, &slot.encode()].concat();
    let keys = Vec::from_iter((first..=first + KEPT_SLOTS).map(key));
    let keys = Vec::from_iter(keys.iter().map(Vec::as_slice).chain([FIRST_SLOT_KEY]));
    Ok(store.insert_aux([], &keys)?)
}

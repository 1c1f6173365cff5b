//! A pool's table of files, in hashed pages.

use crate::{Config, Files, NextEntry, PageDigests, Pages, Pallet};
use alloc::vec::Vec;
use frame_support::pallet_prelude::*;
use sp_runtime::ArithmeticError;
use tacet_core::{File, Hash, PageDigest, PoolId, TABLE_PAGE_LEN, page_digest};

/// The entry number and hash of each file on a page, in rising order.
pub type Page = BoundedVec<(u32, Hash), ConstU32<TABLE_PAGE_LEN>>;

/// A page of the longest files would not fit one RPC message, so it is read in parts of this size.
const PART_LEN: usize = 1 << 20;

impl<T: Config> Pallet<T> {
    /// The hash of each of a pool's pages, by rising number.
    pub fn table(pool: PoolId) -> Vec<PageDigest> {
        let mut pages: Vec<_> = PageDigests::<T>::iter_prefix(pool).collect();
        pages.sort_unstable();
        pages
    }

    /// The files from entry `from` to the end of its page, or as many as make one part.
    pub fn table_page(pool: PoolId, from: u32) -> tacet_core::Files {
        let (mut part, mut len) = (tacet_core::Files::default(), 0);
        let page = Pages::<T>::get((pool, from / TABLE_PAGE_LEN));
        for (entry, _) in page.into_iter().filter(|&(entry, _)| entry >= from) {
            if len >= PART_LEN {
                part.next = Some(entry);
                break;
            }
            if let Some(file) = Files::<T>::get((pool, entry)) {
                len += file.encoded_size();
                part.files.push((entry, file));
            }
        }
        part
    }

    pub(crate) fn add_entry(pool: PoolId, file: File) -> Result<u32, ArithmeticError> {
        let entry = NextEntry::<T>::get(pool);
        NextEntry::<T>::insert(pool, entry.checked_add(1).ok_or(ArithmeticError::Overflow)?);
        // Only as many entries map to a page as it has room for.
        Self::change_page(pool, entry, |page| page.force_push((entry, file.digest())));
        Files::<T>::insert((pool, entry), file);
        Ok(entry)
    }

    pub(crate) fn remove_entry(pool: PoolId, entry: u32) {
        Self::change_page(pool, entry, |page| page.retain(|&(other, _)| other != entry));
        Files::<T>::remove((pool, entry));
    }

    fn change_page(pool: PoolId, entry: u32, change: impl FnOnce(&mut Page)) {
        let number = entry / TABLE_PAGE_LEN;
        let mut page = Pages::<T>::take((pool, number));
        change(&mut page);
        if page.is_empty() {
            PageDigests::<T>::remove(pool, number);
        } else {
            PageDigests::<T>::insert(pool, number, page_digest(&page));
            Pages::<T>::insert((pool, number), page);
        }
    }
}

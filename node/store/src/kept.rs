//! The records of a pool that the miner is in no more. Nothing on chain says when those may go, and
//! they may be the last copies.

use crate::{Error, Store, disk, format::Format};
use std::collections::HashSet;
use tacet_core::{Fid, PoolId};

/// Room for the FIDs of sixteen full pools.
const MAX_LIST_LEN: u64 = 1 << 30;

const NO_POOL: &str = "none";

impl Store {
    /// The miner's pool, or that it had none, as of the last sweep. A folder may not say.
    pub fn last_pool(&self) -> Result<Option<Option<PoolId>>, Error> {
        disk::read_text(&self.dir.join("pool"), Format::POOL, |text| match text {
            NO_POOL => Some(None),
            number => number.parse().ok().map(Some),
        })
    }

    /// Notes the miner's pool.
    pub fn set_last_pool(&self, pool: Option<PoolId>) -> Result<(), Error> {
        let text = pool.map_or(NO_POOL.into(), |pool| pool.to_string()) + "\n";
        self.write(&self.dir.join("pool"), &Format::POOL.file(text)).map(drop)
    }

    /// The records that stay until the operator removes their list.
    pub fn kept(&self) -> Result<HashSet<Fid>, Error> {
        let path = self.kept_list();
        let parse = |text: &str| text.split_whitespace().map(|fid| fid.parse().ok()).collect();
        let file = disk::read(&path, MAX_LIST_LEN)?;
        file.map_or(Ok(HashSet::new()), |file| Format::KEPT.parse(&file, &path, parse))
    }

    /// Replaces that list.
    pub fn set_kept(&self, fids: &HashSet<Fid>) -> Result<(), Error> {
        if fids.is_empty() {
            return disk::remove(&self.kept_list());
        }
        let lines: String = fids.iter().flat_map(|fid| [fid.to_string(), "\n".into()]).collect();
        self.write(&self.kept_list(), &Format::KEPT.file(lines)).map(drop)
    }

    /// Where that list is.
    pub fn kept_list(&self) -> std::path::PathBuf {
        self.dir.join("kept")
    }
}

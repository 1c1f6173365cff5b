//! The receipts that the miner must still honour, and the block up to which it has dropped others.

use crate::{Error, Store, disk, format::Format};
use std::path::PathBuf;
use tacet_core::{Account, BlockNumber, Fid, Leaf};

pub(crate) const HORIZON: &str = "horizon";

/// A receipt that can still be used: the record must be kept, though the chain may not know it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Promise {
    /// The record, and who may order it.
    pub leaf: Leaf,
    /// The last block in which it can be ordered.
    pub expires: BlockNumber,
}

impl Store {
    /// Makes a promise durable, in place of an earlier one to the same owner for the same record.
    pub fn promise(&self, Promise { leaf, expires }: Promise) -> Result<(), Error> {
        let text = format!("{} {} {expires}\n", leaf.len, hex::encode(leaf.key));
        self.write(&self.promise_path(leaf.owner, leaf.fid), &Format::PROMISE.file(text)).map(drop)
    }

    /// Forgets a promise.
    pub fn forget(&self, owner: Account, fid: Fid) -> Result<(), Error> {
        disk::remove(&self.promise_path(owner, fid))
    }

    /// Every promise that has not been forgotten.
    pub fn promises(&self) -> Result<Vec<Promise>, Error> {
        let parse_name = |name: &str| {
            let (fid, owner) = name.split_once('.')?;
            Some((Account(hex::FromHex::from_hex(owner).ok()?), fid.parse().ok()?))
        };
        let read = |(owner, fid)| {
            let path = self.promise_path(owner, fid);
            let parse = |text: &str| {
                let [len, key, expires] = text.split_whitespace().collect::<Vec<_>>()[..] else {
                    return None;
                };
                let leaf = Leaf {
                    owner,
                    fid,
                    len: len.parse().ok()?,
                    key: hex::FromHex::from_hex(key).ok()?,
                };
                Some(Promise { leaf, expires: expires.parse().ok()? })
            };
            disk::read_text(&path, Format::PROMISE, parse)?.ok_or(Error::Damaged(path))
        };
        disk::list(&self.dir.join("promises"), parse_name)?.into_iter().map(read).collect()
    }

    /// The latest finalized block by which a promise was forgotten. A node that is behind it, as
    /// when it syncs from scratch, does not know yet which records are ordered.
    pub fn horizon(&self) -> Result<BlockNumber, Error> {
        let block =
            disk::read_text(&self.dir.join(HORIZON), Format::HORIZON, |text| text.parse().ok());
        Ok(block?.unwrap_or(0))
    }

    /// Moves the horizon.
    pub fn set_horizon(&self, block: BlockNumber) -> Result<(), Error> {
        let file = Format::HORIZON.file(format!("{block}\n"));
        if self.is_cache() {
            self.objects.put(HORIZON, &file)?;
        }
        self.write(&self.dir.join(HORIZON), &file).map(drop)
    }

    fn promise_path(&self, owner: Account, fid: Fid) -> PathBuf {
        self.dir.join("promises").join(format!("{fid}.{}", hex::encode(owner.0)))
    }
}

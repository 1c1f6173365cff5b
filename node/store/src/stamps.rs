//! The stamps that have been spent, so that none works twice.

use crate::{
    Error, Store,
    disk::{self, Context},
    format::Format,
};
use std::{fs::File, os::unix::fs::FileExt, path::PathBuf};
use tacet_core::stamp::Epoch;

/// What a stamp is known by.
pub type Nonce = [u8; 32];

impl Store {
    /// Those of an epoch.
    pub fn spent_stamps(&self, epoch: Epoch) -> Result<Vec<Nonce>, Error> {
        let path = self.stamps_path(epoch);
        let Some(file) = disk::read(&path, u64::MAX)? else { return Ok(Vec::new()) };
        Ok(Format::STAMPS.body(&file, &path)?.as_chunks().0.into())
    }

    /// Adds some, and returns once that would survive a power cut.
    pub fn spend_stamps(&self, epoch: Epoch, nonces: &[Nonce]) -> Result<(), Error> {
        let (path, head) = (self.stamps_path(epoch), Format::STAMPS.file([]));
        let file = match disk::absent_is_fine(File::options().write(true).open(&path)).at(&path)? {
            Some(file) => file,
            None => self.write(&path, &head)?,
        };
        // A crash may have left part of a nonce, for a request that was never answered.
        let (len, head) = (file.metadata().at(&path)?.len(), head.len() as u64);
        let end = len - len.saturating_sub(head) % size_of::<Nonce>() as u64;
        file.write_all_at(nonces.as_flattened(), end).and_then(|()| file.sync_data()).at(&path)
    }

    /// Forgets those of the epochs before this one.
    pub fn forget_stamps_before(&self, first: Epoch) -> Result<(), Error> {
        let epochs = disk::list(&self.dir.join("stamps"), |name| name.parse().ok().map(Epoch))?;
        let mut void = epochs.into_iter().filter(|&epoch| epoch < first);
        void.try_for_each(|epoch| disk::remove(&self.stamps_path(epoch)))
    }

    fn stamps_path(&self, epoch: Epoch) -> PathBuf {
        self.dir.join("stamps").join(epoch.0.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;

    #[test]
    fn spent_stamps_outlast_a_write_that_was_cut_short_and_go_with_their_epoch() {
        let dir = tempfile::tempdir().unwrap();
        let store = Store::open(dir.path(), &[0; 32], None).unwrap();
        [1, 2].into_iter().for_each(|it| store.spend_stamps(Epoch(it), &[[b' '; 32]]).unwrap());
        let mut file = File::options().append(true).open(store.stamps_path(Epoch(2))).unwrap();
        file.write_all(&[9; 5]).unwrap();
        store.spend_stamps(Epoch(2), &[[2; 32], [3; 32]]).unwrap();
        store.forget_stamps_before(Epoch(2)).unwrap();
        let spent = [1, 2].map(|epoch| store.spent_stamps(Epoch(epoch)).unwrap());
        assert_eq!(spent, [vec![], vec![[b' '; 32], [2; 32], [3; 32]]]);
    }
}

//! Files that hold a secret, and a miner's key.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

mod puzzle;
pub mod secret_file;

use ed25519_dalek::{Signer, SigningKey};
use hex::FromHex;
use std::{
    fs::{DirBuilder, File},
    io,
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
};
use tacet_core::{
    Hash, MinerId, MinerKey,
    signed::{Message, Signature},
};

/// The name of a miner's key file, in its folder.
pub const KEY_FILE: &str = "key";
const FORMAT: &str = "tacet-miner-key-1";

/// Whether this is the text of a miner's key file.
pub fn is_miners_key(text: &str) -> bool {
    tacet_text::after(FORMAT, text).is_some_and(|seed| <[u8; 32]>::from_hex(seed.trim()).is_ok())
}

/// Why a miner's key file cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum KeyFileError {
    /// There is none.
    #[error("{} does not exist", .0.display())]
    Missing(PathBuf),
    /// The file system refused.
    #[error("{}: {}", .0.display(), .1)]
    Io(PathBuf, #[source] io::Error),
    /// It holds something else.
    #[error("{} is not a `{FORMAT}` file; restore it from a backup, or upgrade", .0.display())]
    Malformed(PathBuf),
    /// It is not one that the chain would register.
    #[error("the key in {} does not solve this chain's puzzle of {} bits", .0.display(), .1)]
    Unsolved(PathBuf, u8),
}

/// The secret half of a [`MinerKey`].
#[derive(Clone)]
pub struct Identity(SigningKey);

impl Identity {
    /// The key of a miner in the `dev` and `local` chain specs. Everyone knows it.
    pub fn development(miner: MinerId) -> Self {
        let seed = blake3::derive_key("tacet development miner v1", &miner.0.to_le_bytes());
        Self(SigningKey::from_bytes(&seed))
    }

    /// The key in a miner's folder.
    pub fn load(dir: &Path) -> Result<Self, KeyFileError> {
        let path = dir.join(KEY_FILE);
        let text = match File::open(&path).and_then(secret_file::read) {
            Ok(text) => text.to_ascii_lowercase(),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Err(KeyFileError::Missing(path));
            }
            Err(error) => return Err(KeyFileError::Io(path, error)),
        };
        let seed = text.strip_prefix(FORMAT).and_then(|hex| FromHex::from_hex(hex.trim()).ok());
        Ok(Self(SigningKey::from_bytes(&seed.ok_or(KeyFileError::Malformed(path))?)))
    }

    /// The key in a miner's folder, which must solve the puzzle. If there is none, one is sought now
    /// on all cores, and `report` is told how many have been tried.
    pub fn load_or_solve(
        dir: &Path,
        difficulty: u8,
        report: impl Fn(u64) + Sync,
    ) -> Result<Self, KeyFileError> {
        let path = match Self::load(dir) {
            Err(KeyFileError::Missing(path)) => path,
            Ok(old) if !old.key().solves(difficulty) => {
                return Err(KeyFileError::Unsolved(dir.into(), difficulty));
            }
            loaded => return loaded,
        };
        let solve = || {
            // Try the folder first, so that minutes of solving are not lost to a failed write.
            DirBuilder::new().recursive(true).mode(0o700).create(dir)?;
            tempfile::tempfile_in(dir)?;
            let seed = puzzle::solve(difficulty, report)?;
            secret_file::create(&path, &format!("{FORMAT} {}\n", hex::encode(seed)))?;
            Ok(Self(SigningKey::from_bytes(&seed)))
        };
        solve().map_err(|error| KeyFileError::Io(path, error))
    }

    /// The public half.
    pub fn key(&self) -> MinerKey {
        MinerKey(self.0.verifying_key().to_bytes())
    }

    /// Signs `message` for the chain with this genesis hash.
    pub fn sign(&self, message: &impl Message, genesis: &Hash) -> Signature {
        self.0.sign(&message.digest(genesis)).to_bytes()
    }

    /// The secret half, for TLS and for relayed requests.
    pub fn seed(&self) -> &[u8; 32] {
        self.0.as_bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_newer_key_file_calls_for_an_upgrade_and_is_never_replaced() {
        let dir = tempfile::tempdir().unwrap();
        let (path, newer) =
            (dir.path().join(KEY_FILE), format!("tacet-miner-key-2 {}", "ab".repeat(32)));
        std::fs::write(&path, &newer).unwrap();
        let refusal = Identity::load_or_solve(dir.path(), 0, drop).err().unwrap();
        assert!(refusal.to_string().contains("upgrade"), "{refusal}");
        assert_eq!(std::fs::read_to_string(path).unwrap(), newer);
    }
}

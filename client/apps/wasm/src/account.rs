//! An account whose secret the caller has given.

use crate::Failure;
use alloc::vec::Vec;
use serde::Serialize;
use tacet_core::Account;
use tacet_engine::history::ReadingKeys;
use tacet_secret::Derived;

pub struct Unlocked {
    pub keys: ReadingKeys,
    pub audit_seed: [u8; 32],
    pub pair: Pair,
}

/// Its signing key, as polkadot.js takes one.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Pair {
    public_key: [u8; 32],
    secret_key: Vec<u8>,
}

impl Unlocked {
    pub fn new(secret: &str) -> Result<Self, Failure> {
        let Derived { key, encryption, audit_seed, .. } = Derived::from_secret(secret)
            .map_err(|cause| Failure::bad_argument(format_args!("that is no secret: {cause}")))?;
        let public_key = key.to_public().to_bytes();
        let keys = ReadingKeys { account: Account(public_key), encryption: Some(encryption) };
        let pair = Pair { public_key, secret_key: key.to_ed25519_bytes().into() };
        Ok(Self { keys, audit_seed, pair })
    }
}

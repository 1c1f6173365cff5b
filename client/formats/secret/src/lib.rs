//! An account's secret, and the keys that follow from it. `docs/keys.md` explains the two roots.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

#![cfg_attr(not(test), no_std)]

extern crate alloc;

mod uri;

pub use uri::{SecretError, has_long_phrase, is_development, normalize};

use bip39::{Language, Mnemonic};
use blake2::{Blake2b, Digest, digest::consts::U32};
use codec::Encode;
use hex::FromHex;
use rand_chacha::{ChaCha20Rng, rand_core::SeedableRng};
use schnorrkel::{
    ExpansionMode, MiniSecretKey, SecretKey,
    derive::{ChainCode, Derivation},
};
use tacet_encryption::AccountKey;

/// What Substrate takes a secret to begin with if it is only a path.
const DEVELOPMENT_PHRASE: &str =
    "bottom drive obey lake curtain smoke basket hold race lonely fit walk";

/// All of an account's keys.
pub struct Derived {
    /// The Sr25519 key that it signs with.
    pub key: SecretKey,
    /// The `0x` seed that spells the same account. A path that ends in a soft junction adds to its parent's
    /// key, so no seed does.
    pub seed: Option<[u8; 32]>,
    /// What its files are encrypted under.
    pub encryption: AccountKey,
    /// What its audit key is made from.
    pub audit_seed: [u8; 32],
    /// The first release's audit seed. Kits that are stored verify under no other.
    pub kit_seed: [u8; 32],
}

impl Derived {
    /// Those of a phrase, a `0x` seed or a development key such as `//Alice`, with any derivation path.
    pub fn from_secret(typed: &str) -> Result<Self, SecretError> {
        let secret = normalize(typed)?;
        let (secret, password) = secret.split_once("///").unwrap_or((&secret, ""));
        let (phrase, mut path) = secret.split_at(secret.find('/').unwrap_or(secret.len()));
        let first = first_seed(phrase, password).ok_or(SecretError::BadSeed)?;
        let (mut key, mut seed) = (first.expand(ExpansionMode::Ed25519), Some(first));
        while let Some(rest) = path.strip_prefix('/') {
            let (hard, name) = (rest.strip_prefix('/'), rest.trim_start_matches('/'));
            let code;
            (code, path) = name.split_at(name.find('/').unwrap_or(name.len()));
            seed = hard.map(|_| hardened(&key, code));
            key = match &seed {
                Some(seed) => seed.expand(ExpansionMode::Ed25519),
                None => softened(&key, code),
            };
        }

        // The first release's root. Tacet never shows it, but it is a public key: a wallet would show it
        // as an address, and it follows from the signing key, which only the curve protects.
        let root = hardened(&key, "tacet sealing key").expand_to_public(ExpansionMode::Ed25519);
        let (root, seed) = (root.to_bytes(), seed.map(|seed| seed.to_bytes()));
        let kit_seed = blake3::derive_key("tacet audit seed v1", &root);
        let (encryption, audit_seed) = match &seed {
            Some(seed) => (
                AccountKey::new(&root).with_seed(seed),
                blake3::derive_key("tacet audit seed v2", seed),
            ),
            None => (AccountKey::new(&root), kit_seed),
        };
        Ok(Self { key, seed, encryption, audit_seed, kit_seed })
    }
}

fn first_seed(phrase: &str, password: &str) -> Option<MiniSecretKey> {
    if let Some(digits) = phrase.strip_prefix("0x") {
        return MiniSecretKey::from_bytes(&<[u8; 32]>::from_hex(digits).ok()?).ok();
    }
    let phrase = if phrase.is_empty() { DEVELOPMENT_PHRASE } else { phrase };
    let (entropy, len) =
        Mnemonic::parse_in_normalized(Language::English, phrase).ok()?.to_entropy_array();
    substrate_bip39::mini_secret_from_entropy(&entropy[..len], password).ok()
}

fn hardened(key: &SecretKey, junction: &str) -> MiniSecretKey {
    key.hard_derive_mini_secret_key(Some(chain_code(junction)), b"").0
}

/// The new key's nonce is a hash of the old key and of some randomness. schnorrkel finds none in Wasm, so
/// that is drawn from the old key too.
fn softened(key: &SecretKey, junction: &str) -> SecretKey {
    let rng = ChaCha20Rng::from_seed(blake3::derive_key("tacet soft nonce v1", &key.to_bytes()));
    key.derived_key_simple_rng(chain_code(junction), [], rng).0
}

/// A junction as Substrate reads it: a number or else text, encoded, and hashed if that is too long.
fn chain_code(junction: &str) -> ChainCode {
    let encoded = junction.parse::<u64>().map_or_else(|_| junction.encode(), |it| it.encode());
    let mut code = [0; 32];
    match code.get_mut(..encoded.len()) {
        Some(start) => start.copy_from_slice(&encoded),
        None => code = Blake2b::<U32>::digest(&encoded).into(),
    }
    ChainCode(code)
}

//! An account, and the keys that follow from its secret.

use crate::{Error, SavedAccount, random_bytes};
use serde::{Serialize, Serializer};
use std::{fmt, io, path::Path, str::FromStr, sync::Arc};
use tacet_engine::{address, history::ReadingKeys};

use subxt_signer::{SecretUri, bip39::Mnemonic, sr25519::Keypair};
use tacet_core::Account;
use tacet_secret::Derived;

/// An account's public name, shown in SS58.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address(Account);

impl From<Account> for Address {
    fn from(account: Account) -> Self {
        Self(account)
    }
}

#[doc(hidden)]
impl From<Address> for Account {
    fn from(address: Address) -> Self {
        address.0
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&address::format(self.0))
    }
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        address::parse(text).map(Self).ok_or(Error::BadAddress)
    }
}

impl Serialize for Address {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// An account's secret keys: one that signs, those that encrypt its files, and its audit key.
pub struct Keys(Arc<Secrets>);

struct Secrets {
    signer: Keypair,
    reading: ReadingKeys,
    audit_seed: [u8; 32],
    kit_seed: [u8; 32],
    secret: String,
}

impl Keys {
    /// A new account, with a phrase of 24 words from the system's randomness.
    pub fn generate() -> Result<Self, Error> {
        let phrase = Mnemonic::from_entropy(&random_bytes::<32>()?).map_err(bad_secret)?;
        Self::from_secret(&phrase.to_string())
    }

    /// The account behind a phrase, a `0x` seed or a development key such as `//Alice`, with any
    /// derivation path. Case and spacing within a phrase do not matter.
    pub fn from_secret(secret: &str) -> Result<Self, Error> {
        let secret = tacet_secret::normalize(secret).map_err(bad_secret)?;
        let Derived { encryption, audit_seed, kit_seed, .. } =
            Derived::from_secret(&secret).map_err(bad_secret)?;
        let uri: SecretUri = secret.parse().map_err(|_| bad_secret("it is no phrase or seed"))?;
        let signer = Keypair::from_uri(&uri).map_err(|_| bad_secret("it gives no key"))?;
        let account = Account(signer.public_key().0);
        let reading = ReadingKeys { account, encryption: Some(encryption) };
        Ok(Self(Secrets { signer, reading, audit_seed, kit_seed, secret }.into()))
    }

    /// Reads a secret as people save it: UTF-8 or UTF-16, with or without a byte-order mark.
    pub fn read(source: impl io::Read) -> Result<Self, Error> {
        SavedAccount::read(source)?.unlock(None)
    }

    /// The account saved at `path`, if there is one. [`SavedAccount`] opens one that has a passphrase.
    pub fn load(path: &Path) -> Result<Option<Self>, Error> {
        SavedAccount::load(path)?.map(|saved| saved.unlock(None)).transpose()
    }

    /// Saves the secret in a new file that only its user can read.
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        self.create(path, None)
    }

    /// The phrase that restores this account and all of its files.
    pub fn secret(&self) -> &str {
        &self.0.secret
    }

    /// The account's address.
    pub fn address(&self) -> Address {
        Address(self.0.reading.account)
    }

    pub(crate) fn signer(&self) -> &Keypair {
        &self.0.signer
    }
}

#[doc(hidden)]
impl Keys {
    pub fn share(&self) -> Self {
        Self(self.0.clone())
    }

    pub fn reading(&self) -> &ReadingKeys {
        &self.0.reading
    }

    pub fn audit_seed(&self) -> &[u8; 32] {
        &self.0.audit_seed
    }

    /// The first release's audit seed. Kits that are stored verify under no other.
    pub fn kit_seed(&self) -> &[u8; 32] {
        &self.0.kit_seed
    }
}

fn bad_secret(cause: impl fmt::Display) -> Error {
    Error::BadSecret(cause.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;
    use subxt_signer::DEV_PHRASE;

    #[test]
    fn one_account_has_one_encryption_key_however_it_is_spelled() {
        let identity = |secret: &str| {
            let keys = Keys::from_secret(secret).unwrap();
            (keys.address(), keys.reading().encryption.as_ref().unwrap().encrypt_name(b"name"))
        };
        let typed =
            format!("\u{feff} {}//Alice\r\n", DEV_PHRASE.to_uppercase().replace(' ', " \n"));
        let seed = "0xe5be9a5092b81bca64be81d212e7f2f9eba183bb7a90954f7b76361f6edb5c0a";
        assert_eq!(identity(&typed), identity("//Alice"));
        assert_eq!(identity(seed), identity("//Alice"));
        assert_ne!(identity("//Bob").1, identity("//Alice").1);
    }

    #[test]
    fn every_path_gives_substrates_key_and_has_a_seed_unless_it_ends_softly() {
        let identity = |secret: &str| {
            let keys = Keys::from_secret(secret).unwrap();
            let root = keys.reading().encryption.as_ref().unwrap().of_seed();
            (keys.address(), *keys.audit_seed(), root.map(|root| root.encrypt_name(b"name")))
        };
        let starts = [DEV_PHRASE.into(), "abandon ".repeat(23) + "art", format!("0x{:064}", 7)];
        let [short, long] = [31, 32].map(|len| format!("//{}", "n".repeat(len)));
        let paths =
            ["", "//a", "//7//b", "/a//b", "//a/b//c", "//+07", &short, &long, "/a", "//a/1"];
        for (start, path) in starts.iter().flat_map(|start| paths.map(|path| (start, path))) {
            for password in ["", "///pass/wörd", "////"] {
                let secret = format!("{start}{path}{password}");
                let (derived, spelled) =
                    (Derived::from_secret(&secret).unwrap(), identity(&secret));
                assert_eq!(Address(Account(derived.key.to_public().to_bytes())), spelled.0);
                let is_soft = ["/a", "//a/1"].contains(&path);
                assert_eq!([derived.seed.is_none(), spelled.2.is_none()], [is_soft; 2], "{secret}");
                if let Some(seed) = derived.seed {
                    assert_eq!(identity(&format!("0x{}", hex::encode(seed))), spelled, "{secret}");
                }
            }
        }
    }

    #[test]
    fn an_empty_or_mistyped_secret_is_refused() {
        for secret in ["", " \n", "correct horse", &DEV_PHRASE.replace("walk", "wall"), "0x12"] {
            assert!(matches!(Keys::from_secret(secret), Err(Error::BadSecret(_))), "{secret}");
        }
    }

    #[test]
    fn stray_text_never_gives_another_account() {
        let noted = ["\n// saved 2026/12/24", "\n//saved", " //saved"]
            .map(|note| DEV_PHRASE.to_owned() + note);
        let paths =
            ["//Alice\r\n# note", "// Alice", "//Alice //1", "//Al\u{200b}ice", "//a\u{a0}b"];
        for secret in noted.iter().map(String::as_str).chain(paths) {
            let refusal = Keys::from_secret(secret).err().unwrap().to_string();
            assert!(refusal.contains("derivation path"), "{secret}");
        }
        let address = |secret: &str| Keys::from_secret(secret).unwrap().address();
        assert_eq!(address("//Alice\u{200b}"), address("//Alice"));
        assert_eq!(address(&format!("\"{DEV_PHRASE}\"\n")), address(DEV_PHRASE));
        assert_ne!(address("//Alice//old laptop///pass word"), address("//Alice"));
    }

    /// Whoever changes one of these loses every private file, and every audit kit, that was stored.
    #[test]
    fn a_phrase_gives_the_same_keys_for_ever() {
        let keys = Keys::from_secret(DEV_PHRASE).unwrap();
        assert_eq!(keys.address().to_string(), "5DfhGyQdFobKM8NsWvEeAKk5EQQgYe9AydgJ7rMB6E1EqRzV");
        let (encryption, place) = (
            keys.reading().encryption.as_ref().unwrap(),
            tacet_encryption::Position { number: 1, is_last: true },
        );
        let made = [
            encryption.encrypt_name(b"name"),
            encryption.file(&[2; 16]).note(3).encrypt(b"note"),
            encryption.records(b"name", &[4; 32]).encrypt(place, b"record"),
            keys.kit_seed().into(),
            tacet_por::Secret::from_seed(keys.kit_seed()).key().id().into(),
        ];
        let frozen = [
            "0188aa3fc5f76514f7f2b7658760de1ac06bab9639c85a1b19c77329e9eac8827aade726654b674b\
             8f770a5fc1820a7b734218d55b661208fe30d60ec82d904ae1d6c4042da5fa89835dd56a76f2aae8\
             956e7964cfd992ec9091abc350320ea87869af42b92346485b",
            "0157b8fba0eeb4042cf9f9a797ae0b5c9b0eee6efa20a9f01f56e10590ae9f331c7161fc38344ce7\
             058fd7ff4d22e65357e1f8a26caafe4f51deda78ded7dfdc0767d37578e90057713622f7d9deb622\
             e67803917d08ec5e205ea30b69feae1dd8cd59b6f3b0a1e89c",
            "0142d90e28fc85c24e852ef89bd97b37b2c13fd1fc2f488d3445b0cb852ab30bc961dcc33ec8d8e2\
             d0fcbd126ba53a",
            "5abe879b9d7d9cb4468431de632bf898aac846ddbe6910271c3ecdc9e1f21e06",
            "64f1db1b811a99484e6d642604aeeab5847858250713e17bb033441dc4765ff1",
        ];
        assert_eq!(made.map(hex::encode), frozen);
    }

    /// Whoever changes this loses every file that began in frames.
    #[test]
    fn a_seed_gives_the_same_keys_for_ever() {
        let keys = Keys::from_secret("//Alice").unwrap();
        let root = keys.reading().encryption.as_ref().unwrap().of_seed().unwrap();
        let note = root.file(&[2; 16]).note(3).encrypt_framed(b"note");
        let frozen = "d951572709820fc186f0ab0d17791db2e28a0d6c133afc5f3fec9d283eeffcdb";
        assert_eq!(blake3::hash(&note).to_string(), frozen);
        assert_ne!(keys.audit_seed(), keys.kit_seed());
    }
}

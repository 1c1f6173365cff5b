//! Accounts as people write them: SS58.

use alloc::string::String;
use blake2::{Blake2b512, Digest};
use tacet_core::Account;

/// The account that an SS58 address names, whatever network's prefix it has.
pub fn parse(text: &str) -> Option<Account> {
    let bytes = bs58::decode(tacet_text::tidy(text)).into_vec().ok()?;
    let (body, checksum) = bytes.split_last_chunk::<2>()?;
    let (prefix, account) = body.split_last_chunk()?;
    let is_sound = matches!(prefix, [0..64] | [64..128, _]) && checksum_of(body) == *checksum;
    is_sound.then_some(Account(*account))
}

/// An account's address, with the prefix that Substrate chains share.
pub fn format(account: Account) -> String {
    let body = [&[42][..], &account.0].concat();
    bs58::encode([&body[..], &checksum_of(&body)].concat()).into_string()
}

fn checksum_of(body: &[u8]) -> [u8; 2] {
    let hash = Blake2b512::new().chain_update(b"SS58PRE").chain_update(body).finalize();
    [hash[0], hash[1]]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_reads_under_any_prefix_and_not_when_mistyped() {
        let generic = "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY";
        let alice = parse(generic).unwrap();
        assert_eq!(alice.0[..4], [0xd4, 0x35, 0x93, 0xc7]);
        assert_eq!(format(alice), generic);
        let polkadot = "\u{feff} 15oF4uVJwmo4TdGW7VfQxNLavjCXviqxT9S1MgbjMNHr6Sp5\n";
        assert_eq!(parse(polkadot), Some(alice));
        for typed in [&generic.replace('Y', "Z"), &generic[1..], "", "notes"] {
            assert_eq!(parse(typed), None);
        }
    }
}

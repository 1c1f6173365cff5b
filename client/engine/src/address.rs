//! Accounts as people write them: SS58.

use blake2::{Blake2b512, Digest};
use tacet_core::Account;

/// The account that an SS58 address names, whatever network's prefix it has.
pub fn parse_address(text: &str) -> Option<Account> {
    let bytes = bs58::decode(tacet_text::tidy(text)).into_vec().ok()?;
    let (body, checksum) = bytes.split_last_chunk::<2>()?;
    let (prefix, account) = body.split_last_chunk()?;
    let hash = Blake2b512::new().chain_update(b"SS58PRE").chain_update(body).finalize();
    let is_sound = matches!(prefix, [0..64] | [64..128, _]) && hash.starts_with(checksum);
    is_sound.then_some(Account(*account))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_reads_under_any_prefix_and_not_when_mistyped() {
        let generic = "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY";
        let alice = parse_address(generic).unwrap();
        assert_eq!(alice.0[..4], [0xd4, 0x35, 0x93, 0xc7]);
        let polkadot = "\u{feff} 15oF4uVJwmo4TdGW7VfQxNLavjCXviqxT9S1MgbjMNHr6Sp5\n";
        assert_eq!(parse_address(polkadot), Some(alice));
        for typed in [&generic.replace('Y', "Z"), &generic[1..], "", "notes"] {
            assert_eq!(parse_address(typed), None);
        }
    }
}

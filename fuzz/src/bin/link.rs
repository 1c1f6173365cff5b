//! What a user names, looked up in a table that strangers wrote.
//!
//! An input is the typed target, the body of a link, and table entries. The link is given its
//! checksum here, or no changed one would be read.

#![no_main]

use codec::Encode;
use tacet_core::*;
use tacet_encryption::AccountKey;
use tacet_engine::{
    Name,
    catalogue::{Catalogue, PoolView, Shelf},
    history::ReadingKeys,
    target,
};
use tacet_fuzz::{decode, join, plant, split};

const GENESIS: Hash = [9; 32];
const ALICE: &str = "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY";
const RECORD: Fid = Fid([5; 32]);

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |input: &[u8]| run(input));

fn run(input: &[u8]) {
    let [typed, link, entries] = split(input);
    let catalogue = catalogue(decode(entries).unwrap_or_default());
    let checked = [link, &Fid::of(link).0[..4]].concat();
    look_up(&catalogue, typed);
    look_up(
        &catalogue,
        format!("tacet:{}", data_encoding::BASE32_NOPAD.encode(&checked)).as_bytes(),
    );
}

fn look_up(catalogue: &Catalogue, typed: &[u8]) {
    let (Ok(name), keys) = (Name::new(typed), keys()) else { return };
    if let Ok((recipe, _)) = target::recipe(catalogue, &GENESIS, Some(&keys), &name) {
        assert!(!recipe.name.to_string().contains(char::is_control));
        assert!(!recipe.records().is_empty());
    }

    let Ok(found) = target::resolve(catalogue, &GENESIS, Some(&keys), &name) else { return };
    let link = Name::new(found.link(&GENESIS).to_string()).unwrap();
    let shared = target::resolve(catalogue, &GENESIS, None, &link).unwrap();
    assert_eq!(shared.history.id(shared.number), found.history.id(found.number));
}

fn keys() -> ReadingKeys {
    ReadingKeys {
        account: tacet_engine::address::parse(ALICE).unwrap(),
        encryption: Some(AccountKey::new(&[1; 32])),
    }
}

fn catalogue(entries: Vec<Entry>) -> Catalogue {
    let leaf = Leaf { owner: keys().account, fid: RECORD, len: 9, key: [0; 32] };
    let shelves = [(ShelfId(0), Shelf { root: [0; 32], leaves: [(1, leaf)].into() })];
    let pool =
        Pool { seats: vec![], formed: true, used: 9, records: 1, collateral: 0, has_served: true };
    let info = PoolInfo { id: PoolId(0), pool, members: vec![], bond: 0, bounty: 0 };
    Catalogue { pools: vec![PoolView::new(info, shelves.into(), entries)], ..Catalogue::default() }
}

fn seeds() -> Vec<Vec<u8>> {
    let (owner, encryption) = (keys().account, keys().encryption.unwrap());
    let (public, private) = (FileId([1; 16]), FileId([2; 16]));
    let pieces = vec![Piece { records: 1, encoding: Encoding::Plain, size: 9 }];
    let (fid, message, commit) = (Fid::of(b"content"), vec![], vec![]);
    let details = Details { kind: Kind::Bytes, fid, pieces, time: 0, message, commit };
    let note_key = encryption.file(&private.0).note(1);
    let encrypted = note_key.encrypt(&(&details, vec![[3u8; 32]], None::<Hash>).encode());
    let file = |id, label| Entry::File(File { id, owner, label, created: 0 });
    let version = |file, number, base, note| {
        let body = Body { base, records: vec![RECORD], note };
        Entry::Version(Version {
            id: VersionId { file, number },
            parents: vec![],
            created: 0,
            body,
        })
    };
    let entries = vec![
        file(public, Label::Public { name: b"a/b".into() }),
        version(public, 1, None, Note::Public(details.clone())),
        version(public, 2, Some(1), Note::Public(details)),
        file(private, Label::Private { sealed_name: encryption.encrypt_name(b"secret") }),
        version(private, 1, None, Note::Private(encrypted)),
    ];
    let link = (1u8, [9u8; 4], private, Some(1u32), (2u8, 1u32, note_key), "secret").encode();
    let typed = [
        format!("{ALICE}/a/b@2"),
        "secret".into(),
        fid.to_string(),
        RECORD.to_string(),
        "<tacet:aaaa>@1".into(),
    ];
    typed.map(|typed| join(&[typed.as_bytes(), &link, &entries.encode()])).into()
}

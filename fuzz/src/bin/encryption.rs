//! Encrypted names, notes and records. The input is a text, and then what a miner gives back for it.

#![no_main]

use tacet_encryption::{AccountKey, NoteKey, Position, RecordKey};
use tacet_fuzz::{join, plant, split};

const POSITION: Position = Position { number: 1, is_last: true };

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |input: &[u8]| run(input));

fn run(input: &[u8]) {
    let ([text, given], (account, note, record)) = (split(input), keys());
    let decrypt = |encrypted: [&[u8]; 3]| {
        let opened = record.decrypt(POSITION, &mut encrypted[2].to_vec()).map(Vec::from);
        [account.decrypt_name(encrypted[0]), note.decrypt(encrypted[1]), opened].map(Result::ok)
    };
    let encrypted = encrypt(text);
    assert!(
        decrypt(encrypted.each_ref().map(Vec::as_slice))
            .iter()
            .all(|it| it.as_deref() == Some(text))
    );
    // Encryption is deterministic, so only one string may decrypt to each text.
    for (kind, opened) in decrypt([given; 3]).into_iter().enumerate() {
        assert!(opened.is_none_or(|text| encrypt(&text)[kind] == given));
    }
}

fn keys() -> (AccountKey, NoteKey, RecordKey) {
    let account = AccountKey::new(&[1; 32]);
    let note = account.file(&[2; 16]).note(3);
    (account, note, [4; 32].into())
}

fn encrypt(text: &[u8]) -> [Vec<u8>; 3] {
    let (account, note, record) = keys();
    [account.encrypt_name(text), note.encrypt(text), record.encrypt(POSITION, text)]
}

fn seeds() -> [Vec<u8>; 3] {
    encrypt(b"text").map(|encrypted| join(&[b"text\x80\0", &encrypted]))
}

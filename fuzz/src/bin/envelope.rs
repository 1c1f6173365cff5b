//! Encrypted requests and replies, as a node may change them. Each part of the input is one page.

#![no_main]

use std::sync::LazyLock;
use tacet_envelope::{HEAD_LEN, ReplyDecryptor, accept, encrypt, message_len};
use tacet_fuzz::{join, parts, plant};

const MINER: [u8; 32] = [1; 32];
const SALT: [u8; 32] = [2; 32];

/// The second fills a frame.
const MESSAGES: [&[u8]; 2] = [b"message", &[7; (64 << 10) + 1]];

static MINER_KEY: LazyLock<[u8; 32]> =
    LazyLock::new(|| ed25519_dalek::SigningKey::from_bytes(&MINER).verifying_key().to_bytes());

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |input: &[u8]| run(input));

fn run(input: &[u8]) {
    let mut opened = Vec::new();
    let is_whole = match input {
        [0, pages @ ..] => open_request(pages, &mut opened).is_some(),
        [1, pages @ ..] => open_reply(pages, &mut opened).is_some(),
        _ => return,
    };
    assert!(MESSAGES.iter().any(|sent| if is_whole {
        *sent == opened
    } else {
        sent.starts_with(&opened)
    }));
}

fn open_request(input: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let (head, pages) = input.split_first_chunk()?;
    let (mut decryptor, _) = accept(&MINER, head, &SALT).ok()?;
    let expected = message_len(HEAD_LEN + parts(pages).map(<[u8]>::len).sum::<usize>());
    parts(pages).try_for_each(|page| decryptor.push(page, out)).ok()?;
    decryptor.finish(out).ok()?;
    assert_eq!(expected, Some(out.len()));
    Some(())
}

fn open_reply(pages: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let (_, mut decryptor) = request(b"");
    parts(pages).try_for_each(|page| decryptor.push(page, out)).ok()?;
    decryptor.finish(out).ok()
}

fn request(message: &[u8]) -> (Vec<u8>, ReplyDecryptor) {
    encrypt(&MINER_KEY, [3; 32], message).unwrap()
}

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    MESSAGES.into_iter().flat_map(|message| {
        let (request, mut reply) = (request(message).0, SALT.to_vec());
        let (_, mut encryptor) = accept(&MINER, request.first_chunk().unwrap(), &SALT).unwrap();
        encryptor.push(message, &mut reply);
        encryptor.finish(&mut reply);
        [[&[0], &request[..]].concat(), [vec![1], join(&[&reply[..9], &reply[9..]])].concat()]
    })
}

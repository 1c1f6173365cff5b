//! Requests and replies come through whole, and nothing else does.

use ed25519_dalek::SigningKey;
use proptest::{prelude::*, test_runner::RngSeed};
use tacet_envelope::{Error, HEAD_LEN, ReplyDecryptor, accept, encrypt, message_len};

const SEED: [u8; 32] = [7; 32];
const TEXT_LEN: usize = 64 << 10;
const FRAME_LEN: usize = TEXT_LEN + 16;

fn text(len: usize) -> Vec<u8> {
    (0..=250).cycle().take(len).collect()
}

fn request(entropy: u8, message: &[u8]) -> (Vec<u8>, ReplyDecryptor) {
    let key = SigningKey::from_bytes(&SEED).verifying_key();
    encrypt(key.as_bytes(), [entropy; 32], message).expect("the key is sound")
}

/// What the miner with `seed` reads, and the reply in which it says the same.
fn echo(seed: &[u8; 32], salt: u8, encrypted: &[u8]) -> Result<(Vec<u8>, Vec<u8>), Error> {
    let (head, frames) = encrypted.split_first_chunk().ok_or(Error::Inauthentic)?;
    let (mut decryptor, mut encryptor) = accept(seed, head, &[salt; 32])?;
    let (mut message, mut reply) = (Vec::new(), vec![salt; 32]);
    decryptor.push(frames, &mut message)?;
    decryptor.finish(&mut message)?;
    message.chunks(1000).for_each(|part| encryptor.push(part, &mut reply));
    encryptor.finish(&mut reply);
    Ok((message, reply))
}

fn open(mut decryptor: ReplyDecryptor, reply: &[u8], page_len: usize) -> Result<Vec<u8>, Error> {
    let mut out = Vec::new();
    reply.chunks(page_len).try_for_each(|page| decryptor.push(page, &mut out))?;
    decryptor.finish(&mut out).map(|()| out)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_length_comes_through_in_any_pages(
        frames in 0..3usize,
        extra in prop_oneof![0..2usize, Just(TEXT_LEN - 1), 0..TEXT_LEN],
        page_len in prop_oneof![7..40usize, 40..200_000usize],
    ) {
        let message = text(frames * TEXT_LEN + extra);
        let (encrypted, decryptor) = request(1, &message);
        prop_assert_eq!(message_len(encrypted.len()), Some(message.len()));
        let (read, reply) = echo(&SEED, 0, &encrypted)?;
        prop_assert_eq!(&read, &message);
        prop_assert_eq!(open(decryptor, &reply, page_len)?, message);
    }
}

#[test]
fn every_changed_byte_is_refused() {
    let encrypted = request(1, b"query").0;
    let reply = echo(&SEED, 0, &encrypted).unwrap().1;
    let flipped = |bytes: &[u8], at: usize| {
        let mut bytes = bytes.to_vec();
        bytes[at] ^= 0x80;
        bytes
    };
    for at in 0..encrypted.len() {
        assert!(echo(&SEED, 0, &flipped(&encrypted, at)).is_err(), "{at}");
    }
    for at in 0..reply.len() {
        assert_eq!(open(request(1, b"").1, &flipped(&reply, at), 9), Err(Error::Inauthentic));
    }
}

#[test]
fn frames_cannot_be_cut_off_swapped_or_sent_back() {
    let encrypted = request(1, &text(2 * TEXT_LEN + 5)).0;
    let reply = echo(&SEED, 0, &encrypted).unwrap().1;
    let (salt, frames) = reply.split_at(32);
    let frames: Vec<_> = frames.chunks(FRAME_LEN).collect();
    for forged in [
        &[][..],
        &[salt],
        &[salt, frames[0], frames[1]],
        &[salt, frames[0], frames[2]],
        &[salt, frames[1], frames[0], frames[2]],
        &[&reply, frames[2]],
        &[salt, &encrypted[HEAD_LEN..]],
    ] {
        assert_eq!(open(request(1, b"").1, &forged.concat(), 4096), Err(Error::Inauthentic));
    }
}

#[test]
fn only_the_two_ends_hold_the_keys() {
    let encrypted = request(1, b"query").0;
    assert_eq!(echo(&[8; 32], 0, &encrypted), Err(Error::Inauthentic));
    let [first, replayed] = [0, 1].map(|salt| echo(&SEED, salt, &encrypted).unwrap().1);
    assert_ne!(first[32..37], replayed[32..37]);
    assert_eq!(open(request(2, b"query").1, &first, 64), Err(Error::Inauthentic));
}

#[test]
fn weak_keys_and_later_formats_are_refused() {
    let identity = std::array::from_fn(|at| u8::from(at == 0));
    assert_eq!(encrypt(&identity, [1; 32], b"").err(), Some(Error::BadKey));
    assert_eq!(echo(&SEED, 0, &[&[1][..], &identity].concat()), Err(Error::BadKey));
    assert_eq!(echo(&SEED, 0, &[2; 64]), Err(Error::UnknownFormat(2)));
    assert_eq!(message_len(HEAD_LEN + 15), None);
}

#[test]
fn a_request_and_its_reply_have_the_same_bytes_for_ever() {
    let encrypted = request(1, b"message").0;
    let reply = echo(&SEED, 2, &encrypted).unwrap().1;
    let frozen = [
        "018a88e3dd7409f195fd52db2d3cba5d72ca6709bf1d94121bf3748801b40f6f5c563b5667eaf61a\
         c0d0131b8176c8ada335cfbf7c888574",
        "020202020202020202020202020202020202020202020202020202020202020265133eb9c1494464\
         02df0d4e5c0275920e8a9ddceebc33",
    ];
    assert_eq!([encrypted, reply].map(hex::encode), frozen);
}

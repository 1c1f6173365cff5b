//! The SCALE messages that miners and clients send each other. The first byte says which.

#![no_main]

use codec::Encode;
use std::num::NonZeroU64;
use tacet_core::{
    Account, Fid, MinerId, MinerKey,
    audit::Part,
    limits::MAX_RECORD_LEN,
    signed::{AddressNotice, MinerPayload, Signature, Ticket},
    watch::{Check, SignedProof},
};
use tacet_fuzz::{decode, plant};
use tacet_por::{AuditKey, ChunkId, Proof};
use tacet_wire::*;

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |input: &[u8]| run(input));

fn run(input: &[u8]) {
    match input {
        [0, bytes @ ..] => call(bytes),
        [1, bytes @ ..] => rows(bytes),
        [2, bytes @ ..] => index(bytes),
        [3, bytes @ ..] => whereabouts(bytes),
        [4, bytes @ ..] => _ = decode::<AuditRequest>(bytes),
        [5, bytes @ ..] => _ = decode::<MatrixRequest>(bytes).map(|request| request.bytes()),
        [6, bytes @ ..] => _ = decode::<(MinerPayload<Check>, Signature)>(bytes),
        [7, bytes @ ..] => _ = decode::<Vec<Option<SignedProof>>>(bytes),
        [8, bytes @ ..] => _ = decode::<Result<(), Refusal>>(bytes),
        _ => {}
    }
}

fn call(bytes: &[u8]) {
    let Some(call) = decode::<Call>(bytes) else { return };
    assert_eq!(Call::arguments_len(bytes[0]), Some(bytes.len() - 1));
    if let Call::Renew(request) | Call::Upload(request) = call {
        assert_eq!(tags_len(request.len) == 0, request.len == 0);
    }
}

fn rows(bytes: &[u8]) {
    let Some(request) = decode::<RowsRequest>(bytes) else { return };
    let Some((rows, queries)) = request.shape() else { return };
    assert_eq!(rows as u64 * u64::from(request.row_len), request.bytes());
    assert_eq!(queries * rows.div_ceil(8), request.queries.len());
    assert!(queries * request.row_len as usize <= MAX_ROW_LEN);
}

fn index(bytes: &[u8]) {
    let Ok(index) = CidIndex::from_bytes(bytes) else { return };
    assert_eq!(index.to_bytes().len(), bytes.len());
    for parts in index.ids().filter_map(|id| locate(id, [&index])) {
        assert!(
            parts.iter().map(|(_, range)| range.len()).sum::<usize>() <= MAX_RECORD_LEN as usize
        );
    }
}

fn whereabouts(bytes: &[u8]) {
    let Some(AddressNotice { endpoint, .. }) = decode(bytes) else { return };
    assert!(endpoint.as_str().bytes().all(|byte| byte.is_ascii_graphic()));
}

fn seeds() -> Vec<Vec<u8>> {
    let (fid, owner, miner, signature) = (Fid::of(b""), Account([1; 32]), MinerId(1), [2; 64]);
    let ticket = Ticket { owner, miner, expires: 600 };
    let receipt = ReceiptRequest { ticket, signature, fid, len: 70_000, key: [3; 32] };
    let records = vec![(fid, 60), (fid, 30)];
    let end = u64::from(MAX_RECORD_LEN);
    let slice = slice_ids(fid, 1).next().unwrap();
    let index = CidIndex::new(vec![fid; 2], vec![(vec![1], end - 9..end + 9), (slice, 0..9)]);
    let material = Material { kit: vec![fid], updates: vec![vec![fid]], ..Material::default() };
    let (key, chunks) =
        (AuditKey { v: [4; 96], w: [5; 96] }, vec![ChunkId { fid: fid.0, number: 1 }]);
    let work = Check { suspect: miner, seed: [6; 32], parts: vec![Part { owner, key, chunks }] };
    let proof = Proof { s: [7; 48], y: [8; 32], p: [9; 48] };
    let at = |text: &str| (3u8, MinerKey([1; 32]), text, 9u32).encode();
    vec![
        (0u8, Call::Upload(receipt)).encode(),
        (0u8, Call::Query([1; 32])).encode(),
        (1u8, RowsRequest { records: records.clone(), row_len: 10, queries: vec![1; 6] }).encode(),
        [vec![2], index.to_bytes()].concat(),
        at("miner.example.org:9955"),
        at("[2001:db8::1]:9955"),
        (4u8, AuditRequest { subjects: vec![material], challenge: vec![1; 40] }).encode(),
        (5u8, MatrixRequest { records, challenge: NonZeroU64::MIN }).encode(),
        (6u8, MinerPayload { miner, block: 9, work }, signature).encode(),
        (7u8, vec![None, Some(SignedProof { seed: [6; 32], proof, signature })]).encode(),
        (8u8, Err::<(), _>(Refusal::Busy)).encode(),
    ]
}

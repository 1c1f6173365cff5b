//! Queries as a miner gets them, and answers as a reader does, in both schemes.

#![no_main]

use tacet_fuzz::{join, parts, plant};
use tacet_pir::{
    rlwe::{self, Layout, Row},
    shamir,
};

const RECORD: &[u8] = b"record";

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |input: &[u8]| run(input));

fn run(input: &[u8]) {
    let [which, slots, width, bytes @ ..] = input else { return };
    let (slots, width) = (usize::from(*slots), usize::from(*width) * 40);
    match which {
        0 => solo_query(slots, width, bytes),
        1 => solo_answer(slots, width, bytes),
        2 => shared_query(slots, width, bytes),
        3 => shared_answers(slots, bytes),
        _ => {}
    }
}

/// A query that passes its check must not spoil the batch that it joins.
fn solo_query(slots: usize, width: usize, bytes: &[u8]) {
    let Ok(layout) = Layout::new(slots % 8, width) else { return };
    let (shelf, query) = (vec![Row::Plain(RECORD); slots % 8], repeated(bytes, layout.query_len()));
    for query in [bytes, &query] {
        let lens = rlwe::answer(layout, &shelf, &[query]).map(|answers| answers[0].len());
        assert_eq!(lens.ok(), rlwe::check_query(layout, query).ok().map(|()| layout.answer_len()));
    }
}

/// Any answer of the right length must decrypt: a refusal could show what was wanted.
fn solo_answer(slots: usize, width: usize, bytes: &[u8]) {
    let Ok(layout) = Layout::new(slots % 8, width) else { return };
    let (secret, _) = rlwe::query(layout, Some(slots % 8 - 1)).unwrap();
    for answer in [bytes, &repeated(bytes, layout.answer_len())] {
        let len = secret.decode(answer).ok().map(|record| record.len());
        assert_eq!(len, (answer.len() == layout.answer_len()).then_some(width));
    }
}

fn shared_query(slots: usize, width: usize, bytes: &[u8]) {
    let queries: Vec<_> = parts(bytes).collect();
    let is_valid = slots > 0 && width > 0 && queries.iter().all(|query| query.len() == slots);
    let answers = shamir::answer(width, &vec![RECORD; slots], &queries);
    assert_eq!(answers.is_ok(), is_valid);
    assert!(answers.iter().flatten().all(|answer| answer.len() == width));
}

/// Each part is what one seat adds to its answer, or `-` if it is silent.
fn shared_answers(f: usize, bytes: &[u8]) {
    let Ok(queries) = shamir::share(f, 2, &[Some(1)]) else { return };
    let (mut answers, mut liars, mut errors) = (Vec::new(), Vec::new(), parts(bytes));
    for (seat, query) in queries.iter().enumerate() {
        let error = errors.next().unwrap_or_default();
        let honest = shamir::answer(RECORD.len(), &[b"other", RECORD], &[query]).unwrap().remove(0);
        let mut answer = honest.clone();
        answer.resize(answer.len().max(error.len()), 0);
        answer.iter_mut().zip(error).for_each(|(byte, error)| *byte ^= error);
        liars.extend((error != b"-" && answer != honest).then_some(seat));
        answers.push((error != b"-").then_some(answer));
    }
    let answers: Vec<_> = answers.iter().map(Option::as_deref).collect();
    let silent = answers.iter().filter(|answer| answer.is_none()).count();
    let decoded = shamir::decode(f, RECORD.len(), &answers);
    if 2 * liars.len() + silent <= 2 * f {
        assert_eq!(decoded.unwrap(), shamir::Decoded { bytes: RECORD.into(), liars });
    }
}

/// Spares the fuzzer finding the one right length among many thousands.
fn repeated(bytes: &[u8], len: usize) -> Vec<u8> {
    let mut all = bytes.repeat(len.div_ceil(bytes.len().max(1)));
    all.resize(len, 0);
    all
}

fn seeds() -> [Vec<u8>; 6] {
    [
        b"\x00\x03\x01query".into(),
        b"\x00\x07\xff\xff".into(),
        b"\x01\x03\x80answer".into(),
        join(&[b"\x02\x03\x05abc", b"def"]),
        join(&[b"\x03\x01\x00", b"lie"]),
        join(&[b"\x03\x03\x00-", b"lie", b"", b"a long lie", b"-"]),
    ]
}

//! Seeded properties of the code, against arithmetic that shares nothing with it.

#![cfg(test)]

use rand::{Rng, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use std::{convert::Infallible, sync::Mutex};
use tacet_fountain::{Code, Error, Span, Vector, answer, combine, invert, shares};

type Blocks = Vec<Vec<u8>>;

fn random_bytes(rng: &mut ChaCha8Rng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng.fill(&mut bytes[..]);
    bytes
}

fn random_vector(rng: &mut ChaCha8Rng, len: usize) -> Vector {
    Vector::from_bytes(len, &random_bytes(rng, len.div_ceil(8)))
}

fn xor_of<'a>(len: usize, parts: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    parts.fold(vec![0; len], |sum, part| sum.iter().zip(part).map(|(a, b)| a ^ b).collect())
}

fn selected(vector: &Vector, inputs: &Blocks) -> Vec<u8> {
    let bytes = vector.to_bytes();
    let chosen = inputs.iter().enumerate().filter(|(at, _)| bytes[at / 8] >> (at % 8) & 1 == 1);
    xor_of(inputs[0].len(), chosen.map(|(_, input)| &input[..]))
}

fn combined(vectors: &[Vector], inputs: &Blocks) -> Blocks {
    let len = inputs[0].len();
    let outputs = Mutex::new(vec![vec![0; len]; vectors.len()]);
    let read = |input: usize, offset: usize, buffer: &mut [u8]| {
        buffer.copy_from_slice(&inputs[input][offset..][..buffer.len()]);
        Ok::<_, Infallible>(())
    };
    let write = |output: usize, offset: usize, bytes: &[u8]| {
        outputs.lock().unwrap()[output][offset..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    };
    combine(vectors, len, read, write).unwrap();
    outputs.into_inner().unwrap()
}

fn span_of<'a>(vectors: impl IntoIterator<Item = &'a Vector>) -> Span {
    let mut span = Span::default();
    vectors.into_iter().for_each(|vector| _ = span.insert(vector));
    span
}

/// A code of `blocks` blocks, and the serials of each group.
fn drawn(rng: &mut ChaCha8Rng, blocks: usize, size: usize, groups: usize) -> (Code, Vec<Vec<u32>>) {
    let (code, mut fresh) = (Code::new(rng.random(), blocks, size).unwrap(), 0..);
    (code, (0..groups).map(|_| code.complete(&vec![None; size], &mut fresh).unwrap()).collect())
}

fn members(code: &Code, serials: &[u32]) -> Vec<Vec<Vector>> {
    serials.iter().enumerate().map(|(place, &serial)| code.vectors(place, serial)).collect()
}

#[test]
fn tables_and_stripes_give_the_plain_xor_at_every_edge() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for (inputs, len) in
        [(1, 1), (31, 255), (32, 256), (33, 257), (65, 1000), (5, 16_385), (9, 40_000)]
    {
        let blocks: Blocks = (0..inputs).map(|_| random_bytes(&mut rng, len)).collect();
        let vectors =
            Vec::from_iter((0..rng.random_range(1..9)).map(|_| random_vector(&mut rng, inputs)));
        let plain: Blocks = vectors.iter().map(|vector| selected(vector, &blocks)).collect();
        assert!(combined(&vectors, &blocks) == plain, "{inputs} inputs of {len} bytes");
    }
}

#[test]
fn an_answer_is_the_xor_of_its_rows_wherever_records_cut_them() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for (count, len, record_len) in
        [(1, 1, 1), (40, 100, 33), (40, 100, 1024), (12, 70_000, 200_000)]
    {
        let rows: Blocks = (0..count).map(|_| random_bytes(&mut rng, len)).collect();
        let queries = [(); 3].map(|()| random_vector(&mut rng, count));
        let (all, plain) = (rows.concat(), queries.each_ref().map(|query| selected(query, &rows)));
        assert!(answer(&Vec::from_iter(all.chunks(record_len)), len, &queries) == plain.concat());
    }
    assert_eq!(answer(&[&[], &[7], &[]], 2, &[Vector::from_bytes(8, &[0xff])]), [7, 0]);
}

#[test]
fn the_answers_of_any_number_of_groups_xor_to_the_block() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for (m, size, count) in [(32, 2, 1), (50, 3, 2), (67, 2, 3), (130, 8, 4)] {
        let blocks: Blocks = (0..m).map(|_| random_bytes(&mut rng, 9)).collect();
        let (code, groups) = drawn(&mut rng, m, size, count);
        let held = |serials: &Vec<u32>| {
            let rows =
                members(&code, serials).into_iter().map(|own| combined(&own, &blocks).concat());
            (code.group(serials).unwrap(), Vec::from_iter(rows))
        };
        let groups = Vec::from_iter(groups.iter().map(held));
        for (wanted, block) in blocks.iter().enumerate() {
            let mut answers = Vec::new();
            for ((group, rows), share) in groups.iter().zip(shares(m, wanted, count).unwrap()) {
                let asked = rows.iter().zip(group.queries(&share));
                answers.extend(asked.map(|(rows, query)| answer(&[rows], 9, &[query])));
            }
            assert_eq!(&xor_of(9, answers.iter().map(Vec::as_slice)), block);
        }
    }
}

#[test]
fn no_member_and_no_wiretap_that_misses_one_link_spans_any_block() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    for (m, size) in [(32, 2), (48, 3), (100, 2), (256, 16)] {
        let (code, groups) = drawn(&mut rng, m, size, 3);
        for members in groups.iter().map(|serials| members(&code, serials)) {
            assert_eq!(span_of(members.iter().flatten()).rank(), m);
            for (missed, own) in members.iter().enumerate() {
                let others = members.iter().enumerate().filter(|&(place, _)| place != missed);
                let (alone, tapped) = (span_of(own), span_of(others.flat_map(|(_, rows)| rows)));
                assert_eq!(alone.rank(), own.len());
                for block in (0..m).map(|block| Vector::unit(m, block)) {
                    assert!(!alone.contains(&block) && !tapped.contains(&block));
                }
            }
        }
    }
}

/// One full-rank group in 16 of this shape lets some block be had without one of its members.
#[test]
fn a_group_is_refused_just_if_its_rank_is_short_or_it_leaks_a_block() {
    let (m, size, code) = (256, 16, Code::new([5; 32], 256, 16).unwrap());
    let mut outcomes = [0; 3];
    for serials in (0..300).map(|draw| Vec::from_iter(16 * draw..16 * draw + 16)) {
        let members = members(&code, &serials);
        let leaks = |missed| {
            let others = (0..size).filter(|&place| place != missed);
            let tapped = span_of(others.flat_map(|place| &members[place]));
            (0..m).any(|block| tapped.contains(&Vector::unit(m, block)))
        };
        let is_short = span_of(members.iter().flatten()).rank() < m;
        let outcome = if is_short { 0 } else { 1 + usize::from(!(0..size).any(leaks)) };
        assert_eq!(code.group(&serials).is_ok(), outcome == 2);
        outcomes[outcome] += 1;
    }
    assert!(!outcomes.contains(&0), "{outcomes:?}");
    assert_eq!(code.group(&[1, 2]).err(), Some(Error::BadShape));
    for (blocks, size) in [(31, 2), (4097, 2), (256, 1), (4096, 17), (0, 0)] {
        assert_eq!(Code::new([0; 32], blocks, size).err(), Some(Error::BadShape));
    }
}

#[test]
fn any_rows_of_rank_m_decode_and_a_lost_member_gets_fresh_ones() {
    let mut rng = ChaCha8Rng::seed_from_u64(6);
    for m in [48, 77, 200] {
        let blocks: Blocks = (0..m).map(|_| random_bytes(&mut rng, 300)).collect();
        let (code, groups) = drawn(&mut rng, m, 3, 3);
        // No group is whole.
        let mut left: Vec<_> =
            groups.iter().flat_map(|all| members(&code, &all[..2])).flatten().collect();
        left.shuffle(&mut rng);
        let mut span = Span::default();
        left.retain(|vector| span.insert(vector));
        assert!(combined(&invert(&left).unwrap(), &combined(&left, &blocks)) == blocks);
        assert_eq!(invert(&left[1..]), None);
        left[0] = left[1].clone();
        assert_eq!(invert(&left), None);

        let kept = [Some(groups[0][0]), Some(groups[0][1]), None];
        let mended = code.complete(&kept, &mut (1000..)).unwrap();
        assert!(mended[..2] == groups[0][..2] && mended[2] >= 1000 && code.group(&mended).is_ok());
    }
}

/// The paper's Lemma 7 and Theorem 4.
#[test]
fn m_plus_1_607_random_vectors_span_the_space_on_average_and_m_plus_7_nearly_always() {
    let (mut rng, m, trials) = (ChaCha8Rng::seed_from_u64(7), 40, 20_000);
    let surplus = |_| {
        let (mut span, mut surplus) = (Span::default(), 0);
        while span.rank() < m {
            surplus += u32::from(!span.insert(&random_vector(&mut rng, m)));
        }
        surplus
    };
    let all: Vec<u32> = (0..trials).map(surplus).collect();
    let mean = f64::from(all.iter().sum::<u32>()) / f64::from(trials);
    let enough = all.iter().filter(|&&surplus| surplus <= 7).count() as f64 / f64::from(trials);
    println!("m + {mean:.3} on average; m + 7 suffice in {enough:.4} of {trials} trials");
    // Four standard errors, and the bounds of Lemma 4: 1 - 2^-7 and 1 - 2^-8.
    assert!((mean - 1.607).abs() < 0.047 && (0.99..0.9961).contains(&enough));
}

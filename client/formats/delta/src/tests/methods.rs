use super::*;
use crate::layout::Layout;
use crate::method::Method;
use crate::{VERSION, is_compressible};
use proptest::prelude::*;

const METHODS: [Method; 3] = [Method::Zstd, Method::Myers, Method::Bsdiff];

/// The increment that `method` makes by itself, once it is seen to give `new`.
fn by(method: Method, base: &[u8], new: &[u8]) -> Vec<u8> {
    let context = (!base.is_empty()).then_some(0..base.len() as u64).into_iter().collect();
    let layout = Layout { steps: Vec::new(), last_gap: new.len(), context };
    let increment = [vec![VERSION], method.window(&layout, base, new, |_| 19).unwrap()].concat();
    assert!(applied(base, &increment, new.len()).unwrap() == new, "{method:?}");
    increment
}

fn assert_wins(winner: Method, base: &[u8], new: &[u8]) {
    let len = |method| by(method, base, new).len();
    assert_eq!(METHODS.into_iter().min_by_key(|&method| len(method)), Some(winner));
    assert_eq!(round_trip(base, new), by(winner, base, new));
}

#[test]
fn myers_wins_when_many_lines_go() {
    let line = |number| [prose(number, 39).as_slice(), b"\n"].concat();
    let base: Vec<u8> = (1..800).flat_map(line).collect();
    assert_wins(Method::Myers, &base, &without_every_third_line(&base));
}

#[test]
fn bsdiff_wins_when_addresses_move() {
    let base = noise(1, 30_000);
    assert_wins(Method::Bsdiff, &base, &relocated(&base));
}

#[test]
fn zstd_wins_when_only_the_words_are_shared() {
    assert_wins(Method::Zstd, &prose(1, 20_000), &prose(2, 3000));
}

#[test]
fn unrelated_noise_is_stored_whole() {
    for len in [1, 100, 50_000, 2 << 20] {
        let new = noise(2, len);
        let increment = round_trip(&noise(1, 50_000), &new);
        assert!(increment.ends_with(&new) && increment.len() <= len + 12, "{len}");
    }
}

#[test]
fn an_empty_base_gives_the_content_compressed() {
    assert!(round_trip(&[], &prose(1, 100_000)).len() < 40_000);
}

#[test]
fn empty_content_is_one_byte() {
    assert_eq!(round_trip(&[], &[]), [VERSION]);
    assert_eq!(round_trip(b"gone", &[]), [VERSION]);
}

#[test]
fn the_same_inputs_give_the_same_bytes() {
    let (text, code) = (prose(1, 100_000), noise(1, 1_500_000));
    for (base, new) in [(&text, without_every_third_line(&text)), (&code, relocated(&code))] {
        assert!(round_trip(base, &new) == round_trip(&base.clone(), &new.clone()));
    }
}

#[test]
fn samples_tell_text_from_noise() {
    let verdict = |content: &[u8]| is_compressible(&mut at_end(content)).unwrap();
    assert!(verdict(&prose(1, 1000)) && verdict(&vec![0; 5 << 20]));
    assert!(verdict(&[noise(1, 4 << 20), prose(1, 1 << 20)].concat()));
    assert!(!verdict(&[]) && !verdict(&noise(1, 1000)) && !verdict(&noise(1, 5 << 20)));
}

/// A content, and the same after cuts, insertions and copies.
fn versions() -> impl Strategy<Value = (Vec<u8>, Vec<u8>)> {
    let base = (0..4u8, 0..1000u64, prop_oneof![0..40usize, 0..12_000usize]);
    let edit = (any::<prop::sample::Index>(), 0..700usize, 0..1500usize, any::<bool>());
    (base, prop::collection::vec(edit, 0..6)).prop_map(|((kind, seed, len), edits)| {
        let base = match kind {
            0 => noise(seed, len),
            1 => prose(seed, len),
            2 => prose(seed, 37).into_iter().cycle().take(len).collect(),
            _ => noise(seed, len).iter().map(|byte| b"\0\0\n\xFF"[usize::from(byte % 4)]).collect(),
        };
        let mut new = base.clone();
        for (at, removed, added, is_copy) in edits {
            let at = at.index(new.len() + 1);
            let copied = base.iter().copied().skip(removed).take(added).collect();
            let added = if is_copy { copied } else { prose(seed + 1, added / 8) };
            new.splice(at..new.len().min(at + removed), added);
        }
        (base, new)
    })
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn random_edits_round_trip((base, new) in versions()) {
        round_trip(&base, &new);
        for method in METHODS.into_iter().filter(|_| !new.is_empty()) {
            by(method, &base, &new);
        }
    }
}

use super::*;
use crate::source::Source;
use crate::{VERSION, window};

const WINDOW: usize = 64 << 10;

fn cost(base: &[u8], new: &[u8]) -> usize {
    let mut increment = vec![VERSION];
    let (base_reader, new_reader) = (&mut Cursor::new(base), &mut Cursor::new(new));
    let sources = (&mut Source::new(base_reader).unwrap(), &mut Source::new(new_reader).unwrap());
    window::encode(sources.0, sources.1, WINDOW, &mut increment).unwrap();
    assert!(applied(base, &increment, new.len()).unwrap() == new);
    increment.len()
}

#[test]
fn unchanged_windows_cost_as_one() {
    let base = noise(1, 100 * WINDOW + 1);
    assert!(cost(&base, &base) < 16);
}

#[test]
fn an_insertion_near_the_start_costs_its_own_size() {
    let base = noise(1, 100 * WINDOW);
    for len in [1, 1000, 3 * WINDOW + 7] {
        assert!(cost(&base, &with_insertion(&base, 1000, &noise(2, len))) < len + 100, "{len}");
    }
}

#[test]
fn moved_repeated_and_dropped_blocks_cost_little() {
    let base = noise(1, 100 * WINDOW);
    let blocks: Vec<_> = base.chunks(1_000_003).collect();
    assert!(cost(&base, &[5, 0, 3, 3, 1].map(|index| blocks[index]).concat()) < 200);
}

#[test]
fn dense_changes_follow_their_base_after_a_shift() {
    let base = noise(1, 20 * WINDOW);
    let new = [&base[10 * WINDOW..11 * WINDOW], &relocated(&base[11 * WINDOW..])].concat();
    assert!(cost(&base, &new) < 2000);
}

#[test]
fn sizes_around_a_window_round_trip() {
    let text = noise(1, 2 * WINDOW + 1);
    let lens = [0, WINDOW - 1, WINDOW, WINDOW + 1, 2 * WINDOW + 1];
    for base_len in lens {
        for new_len in lens {
            cost(&text[..base_len], &text[..new_len]);
        }
    }
}

#[test]
fn content_longer_than_the_real_window_round_trips() {
    let base = noise(1, window::MAX_CHANGED + 5000);
    assert!(round_trip(&base, &with_insertion(&base, 5, b"new")).len() < 60);
    round_trip(&[], &base);
}

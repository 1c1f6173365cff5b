//! One changed line costs little, however the text is encoded and broken into lines.

use super::{prose, round_trip};

fn assert_cheap(len: usize, store: impl Fn(&str) -> Vec<u8>) {
    let text = String::from_utf8(prose(1, len)).unwrap();
    for at in [0, len / 2, len - 20] {
        let mut edited = text.clone();
        edited.replace_range(at..at + 20, "a line with naïve wording, 行");
        let cost = round_trip(&store(&text), &store(&edited)).len();
        assert!(cost < 120, "{cost} bytes for a change at {at}");
    }
}

#[test]
fn utf16_with_a_byte_order_mark() {
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_cheap(200_000, |text| {
            format!("\u{FEFF}{text}").encode_utf16().flat_map(order).collect()
        });
    }
}

#[test]
fn utf8_with_a_byte_order_mark() {
    assert_cheap(200_000, |text| format!("\u{FEFF}{text}\n").into());
}

#[test]
fn crlf() {
    assert_cheap(200_000, |text| text.replace('\n', "\r\n").into());
}

#[test]
fn no_final_newline() {
    for len in [300, 200_000] {
        assert_cheap(len, |text| text.trim_end().into());
    }
}

#[test]
fn one_line_of_three_megabytes() {
    assert_cheap(3_000_000, |text| text.replace('\n', " ").into());
}

#[test]
fn one_byte_among_equal_ones() {
    for filler in [0, b'x', 0xFF] {
        let base = vec![filler; 3_000_000];
        let cost = round_trip(&base, &super::with_insertion(&base, 1_000_000, b"!")).len();
        assert!(cost < 40, "{cost}");
    }
}

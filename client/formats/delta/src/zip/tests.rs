use super::bits::{BitReader, BitWriter};
use super::deflate::{Header, Match, Token, write_stored};
use super::predictor::Predictor;
use super::*;
use crate::tests::{ZIPS, noise, prose, round_trip, seeded, with_insertion};
use proptest::prelude::*;
use proptest::sample::Index;
use std::io::Cursor;

/// One last block with the fixed codes.
fn block_of(tokens: impl Iterator<Item = Token>) -> Vec<u8> {
    let codes = Header::read(&mut BitReader::new(&[0b011])).unwrap().codes.unwrap();
    let mut bits = BitWriter::default();
    bits.put(0b011, 3);
    tokens.for_each(|token| codes.write_token(&mut bits, token).unwrap());
    codes.write_end(&mut bits).unwrap();
    bits.aligned().clone()
}

fn guesses(text: &[u8], level: u8) -> impl Iterator<Item = Token> {
    let mut predictor = Predictor::new(text, level.try_into().unwrap());
    std::iter::from_fn(move || predictor.guess().inspect(|&token| predictor.pass(token)))
}

/// Deflates as no level of zlib does: some matches are given up for a literal.
fn deflate_oddly(text: &[u8]) -> Vec<u8> {
    let mut predictor = Predictor::new(text, Level::ALL[0]);
    block_of(std::iter::from_fn(|| {
        let (guess, next) = (predictor.guess()?, predictor.rest()[0]);
        let is_given_up =
            matches!(guess, Token::Match(found) if found.len % 4 == 0 && next % 4 == 0);
        let token = if is_given_up { Token::Literal(next) } else { guess };
        predictor.pass(token);
        Some(token)
    }))
}

/// A local header that gives the size, and the stream.
fn member(stream: &[u8]) -> Vec<u8> {
    let len = u32::try_from(stream.len()).unwrap().to_le_bytes();
    [b"PK\x03\x04\x14\0\0\0\x08\0".as_slice(), &[0; 8], &len, &[0; 8], stream].concat()
}

fn expand(stream: &[u8]) -> Result<Expanded> {
    Expanded::new(stream, None, &mut { MAX_EXPANDED })
}

fn changed_streams() -> Vec<Vec<u8>> {
    let [mut base, mut new] = ZIPS.map(Cursor::new);
    let (mut base, mut new) = (Source::new(&mut base).unwrap(), Source::new(&mut new).unwrap());
    let (_, added) = members::differing(&mut base, &mut new).unwrap().unwrap();
    added.into_iter().map(|member| new.gather(&[member]).unwrap()).collect()
}

#[test]
fn only_changed_members_are_inflated_and_zlib_is_guessed_right() {
    let streams = changed_streams();
    assert_eq!(streams.len(), 3);
    for stream in streams {
        let Expanded { text, recipe, .. } = expand(&stream).unwrap();
        assert_eq!(recipe.len(), 2 + usize::from(recipe[1]), "blocks, and no misses");
        assert_eq!(recipe::rebuild(&text, &recipe, stream.len()).unwrap(), stream);
    }
}

#[test]
fn guesses_never_change() {
    let mut hasher = blake3::Hasher::new();
    let two_letters = noise(1, 60_000).iter().map(|byte| byte % 2).collect();
    for text in [[prose(1, 90_000), vec![0; 2000], noise(1, 9000).repeat(2)].concat(), two_letters]
    {
        for level in 1..=9 {
            hasher.update(&block_of(guesses(&text, level)));
        }
    }
    assert_eq!(&hasher.finalize().to_hex()[..16], "49ddf7d3b38f8e45");
}

#[test]
fn a_container_is_diffed_inflated_wherever_it_lies() {
    let in_tree = |zip| [prose(1, 5000).as_slice(), zip, &noise(1, 5000)].concat();
    for [base, new] in [ZIPS.map(<[u8]>::to_vec), ZIPS.map(in_tree)] {
        let increment = round_trip(&base, &new);
        assert!(increment[1] == MARK && increment.len() < 500, "{}", increment.len());
    }
}

#[test]
fn a_word_in_a_large_member_costs_little_from_any_compressor() {
    let old = prose(1, 400_000);
    let new = with_insertion(&old, 1000, b"one more word");
    let like_zlib: fn(&[u8]) -> Vec<u8> = |text| block_of(guesses(text, 6));
    for (deflate, most) in [(like_zlib, 100), (deflate_oddly, 1000)] {
        let cost = round_trip(&member(&deflate(&old)), &member(&deflate(&new))).len();
        assert!(cost < most, "{cost}");
    }
}

#[test]
fn stored_and_empty_blocks_are_rebuilt() {
    let mut bits = BitWriter::default();
    for bytes in [noise(1, 65_535), Vec::new()] {
        bits.put(0, 3);
        write_stored(&mut bits, &bytes).unwrap();
    }
    let stream = [bits.aligned().clone(), block_of(std::iter::empty())].concat();
    let Expanded { text, recipe, .. } = expand(&stream).unwrap();
    assert_eq!(recipe::rebuild(&text, &recipe, stream.len()).unwrap(), stream);
}

#[test]
fn a_member_that_is_not_rebuilt_exactly_stays_deflated() {
    // A stored block whose padding is not zero.
    let odd = |seed| member(&[b"\xF9\x64\x00\x9B\xFF".as_slice(), &noise(seed, 100)].concat());
    assert_ne!(round_trip(&odd(1), &odd(2))[1], MARK);
    assert_eq!(round_trip(&[&odd(1), ZIPS[0]].concat(), &[&odd(2), ZIPS[1]].concat())[1], MARK);
}

#[test]
fn a_zip_bomb_stays_deflated() {
    let bomb = |byte| {
        let repeat = Token::Match(Match { len: 258, distance: 1 });
        block_of([Token::Literal(byte)].into_iter().chain(std::iter::repeat_n(repeat, 200_000)))
    };
    assert!(matches!(expand(&bomb(0)), Err(Error::Damaged(why)) if why.contains("too large")));
    assert_ne!(round_trip(&member(&bomb(0)), &member(&bomb(1)))[1], MARK);
}

#[test]
fn a_recipe_of_empty_blocks_ends() {
    let mut recipe = vec![6];
    wire::put_len(&mut recipe, 20_000);
    recipe.extend([0b010, 0].repeat(10_000));
    for max in [100, MAX_MEMBER] {
        assert!(recipe::rebuild(b"text", &recipe, max).is_err());
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn changed_recipes_never_panic(
        which: Index,
        changes in prop::collection::vec(any::<(Index, u8)>(), 1..4),
    ) {
        let streams = [changed_streams(), vec![deflate_oddly(&prose(1, 3000))]].concat();
        let stream: &Vec<u8> = which.get(&streams);
        let Expanded { text, mut recipe, .. } = expand(stream).unwrap();
        for (at, byte) in changes {
            *at.get_mut(&mut recipe) = byte;
        }
        let rebuilt = recipe::rebuild(&text, &recipe, 2000).unwrap_or_default();
        prop_assert!(rebuilt.len() <= 2000);
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn damaged_containers_round_trip(
        changes in prop::collection::vec(any::<(Index, Index, u8)>(), 1..4),
        cut in prop::option::of(any::<Index>()),
    ) {
        let mut zips = ZIPS.map(<[u8]>::to_vec);
        for (side, at, byte) in changes {
            *at.get_mut(&mut zips[side.index(2)]) = byte;
        }
        let [base, new] = zips;
        round_trip(&base, &new[..cut.map_or(new.len(), |cut| cut.index(new.len()))]);
    }
}

fn is_diffed_inflated(sides: [Vec<u8>; 2]) -> bool {
    let [mut base, mut new] = sides.map(Cursor::new);
    let (mut base, mut new) = (Source::new(&mut base).unwrap(), Source::new(&mut new).unwrap());
    encode(&mut base, &mut new).unwrap().is_some()
}

#[test]
fn members_past_the_first_100_000_stay_deflated() {
    let after = |count| ZIPS.map(|zip| [&member(&[3, 0]).repeat(count)[..], zip].concat());
    assert!(is_diffed_inflated(after(99_000)) && !is_diffed_inflated(after(100_000)));
}

#[test]
fn content_past_1_gib_stays_deflated() {
    // The zeros are never touched, so they take no memory.
    let padded = |zip: &[u8]| {
        let mut content = vec![0; (1 << 30) + 1];
        content[..zip.len()].copy_from_slice(zip);
        content
    };
    assert!(!is_diffed_inflated(ZIPS.map(padded)));
}

#[test]
fn members_share_128_mib_and_the_one_past_it_stays_deflated() {
    let (stream, mut room) = (block_of(guesses(&prose(1, 1000), 6)), Expansion::new().room);
    // As if earlier members had taken all but 1,500 bytes.
    room -= (128 << 20) - 1500;
    let fits = [(); 2].map(|()| Expanded::new(&stream, None, &mut room).is_ok());
    assert_eq!(fits, [true, false]);
}

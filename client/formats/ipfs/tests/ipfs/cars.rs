use crate::support::*;
use std::io::{self, Cursor, Read};
use tacet_ipfs::{Blocks, Car, CarWriter, Cid, Error, MAX_BLOCK_LEN, MAX_ROOTS};

fn open(bytes: &[u8]) -> Result<Car<Cursor<&[u8]>>, Error> {
    Car::open(Cursor::new(bytes))
}

fn write(roots: &[Cid], blocks: &[(Cid, &[u8])]) -> Vec<u8> {
    let mut writer = CarWriter::new(Vec::new(), roots).unwrap();
    blocks.iter().for_each(|(cid, bytes)| writer.put(cid, bytes).unwrap());
    writer.finish().unwrap()
}

/// The root and CAR of `noise(100)`.
fn sample() -> (Cid, Vec<u8>) {
    let mut store = Store::default();
    let root = store.add_bytes(&noise(100), &small(30, 3));
    let mut writer = CarWriter::new(Vec::new(), &[root]).unwrap();
    tacet_ipfs::walk(&store, &[root], |cid, bytes| writer.put(cid, bytes)).unwrap();
    (root, writer.finish().unwrap())
}

fn v2(start: u64, len: u64, index: u64, rest: &[u8]) -> Vec<u8> {
    let fields = [0, 0, start, len, index].map(u64::to_le_bytes);
    [b"\x0a\xa1\x67version\x02", fields.as_flattened(), rest].concat()
}

fn varint(value: u64) -> Vec<u8> {
    unsigned_varint::encode::u64(value, &mut [0; 10]).to_vec()
}

#[test]
fn both_versions_give_back_what_was_written() {
    let (root, v1) = sample();
    let len = v1.len() as u64;
    let padded = v2(60, len, 60 + len, &[&[0; 9], &v1[..], b"an index"].concat());
    for bytes in [v2(51, len, 0, &v1), padded, v1] {
        let car = open(&bytes).unwrap();
        assert_eq!(car.roots(), [root]);
        assert_eq!(content(&car, &root).unwrap(), noise(100));
        assert!(car.extents().map(|(cid, _)| cid).eq(walked(&car, &[root]).unwrap()));
        for (cid, range) in car.extents() {
            assert_eq!(car.extent(&cid), Some(range.clone()));
            let [start, end] = [range.start, range.end].map(|at| usize::try_from(at).unwrap());
            tacet_ipfs::check(&cid, &bytes[start..end]).unwrap();
        }
    }
}

#[test]
fn blocks_are_found_by_multihash_and_listed_once() {
    let (v1, raw) = (cid_of(DAG_PB, b""), cid_of(RAW, b""));
    let bytes = write(&[], &[(v1, b""), (raw, b""), (v1, b"")]);
    let car = open(&bytes).unwrap();
    assert!(car.extents().map(|(cid, _)| cid).eq([v1]));
    let car: &(dyn Blocks + Send + Sync) = &car;
    assert_eq!(car.get(&Cid::new_v0(*v1.hash()).unwrap()).unwrap(), b"");
    assert_eq!(car.get(&with_hash(RAW, 0, b"inline")).unwrap(), b"inline");
    refused(car.get(&cid_of(RAW, b"x")), "is missing");
}

#[test]
fn no_truncation_passes_for_the_whole() {
    let (root, v1) = sample();
    for len in 0..v1.len() {
        match open(&v1[..len]) {
            Ok(car) => refused(walked(&car, &[root]), "is missing"),
            Err(error) => assert!(len < 3 || matches!(error, Error::Truncated { .. }), "{error}"),
        }
    }
    let wrapped = v2(51, v1.len() as u64, 0, &v1);
    (3..wrapped.len()).for_each(|len| refused(open(&wrapped[..len]), "cut short"));
}

#[test]
fn no_flipped_bit_passes_for_the_original() {
    let (root, bytes) = sample();
    let original: Vec<_> = open(&bytes).unwrap().extents().collect();
    for bit in 0..bytes.len() * 8 {
        let mut bytes = bytes.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        let Ok(car) = open(&bytes) else { continue };
        // A changed root or codec is still a valid CAR.
        assert!(car.roots() != [root] || !car.extents().eq(original.clone()), "bit {bit}");
        assert_eq!(content(&car, &root).unwrap(), noise(100));
    }
}

#[test]
fn repeat_with_other_bytes_is_refused_by_cid() {
    let cid = cid_of(RAW, b"true");
    let bytes = write(&[cid], &[(cid, b"true"), (cid, b"false")]);
    refused(open(&bytes), &format!("{cid} does not match"));
}

#[test]
fn impossible_lengths_are_refused() {
    let header = write(&[], &[]);
    let after = |tail: &[u8]| open(&[&header, tail].concat()).map(drop);
    for len in [1 << 30, 1 << 62, u64::MAX] {
        refused(after(&varint(len)), "cut short in the part that begins at byte 18");
        refused(open(&[&varint(len), &header[1..]].concat()), "cut short");
    }
    refused(after(&[0xff; 20]), "a length cannot be read");
    refused(after(&[1, 0]), "no readable CID");
    refused(after(&[varint(3 << 20), vec![0; 3 << 20]].concat()), "beyond the limit");
}

#[test]
fn limits_are_the_same_for_writing_and_reading() {
    let bytes = vec![0; MAX_BLOCK_LEN + 1];
    let (fits, over) = (cid_of(RAW, &bytes[1..]), cid_of(RAW, &bytes));
    open(&write(&vec![fits; MAX_ROOTS], &[(fits, &bytes[1..])])).unwrap();
    refused(CarWriter::new(Vec::new(), &vec![fits; MAX_ROOTS + 1]), "4096 roots");
    refused(CarWriter::new::<64>(Vec::new(), &[]).unwrap().put(&over, &bytes), "2097152 bytes");
    let section = [over.to_bytes(), bytes].concat();
    let car = [write(&[], &[]), varint(section.len() as u64), section].concat();
    refused(open(&car), &format!("{over} is beyond"));
}

#[test]
fn version_2_offsets_out_of_range_are_refused() {
    let (_, v1) = sample();
    let (len, max) = (v1.len() as u64, u64::MAX);
    for (start, len) in [(0, len), (50, len), (52, len), (max, len), (51, max), (51, 0), (51, 70)] {
        assert!(open(&v2(start, len, 0, &v1)).is_err(), "{start} {len}");
    }
    refused(open(&v2(51, len, 52, &v1)), "overlap");
    refused(open(&v2(51, len, max, &v1)), "cut short");
    refused(open(&v2(51, len + 51, 0, &v2(51, len, 0, &v1))), "no version 1 header");
}

#[test]
fn other_files_are_told_apart() {
    refused(open(b""), "not a CAR file: it is empty");
    refused(open(b"<html>504 Gateway Timeout</html>\n"), "not a CAR file: it is text");
    refused(open(b"\x1f\x8b\x08\0\0\0"), "gzip");
    refused(open(&[0; 100]), "no CAR header");
    refused(open(b"\x0a\xa1\x67version\x03"), "of version 3");
    refused(open(b"\x0a\xa1\x67version\x01"), "with roots");
}

#[test]
fn block_and_root_past_the_most_are_refused() {
    let (cid, mut writer) =
        (with_hash(RAW, 0, b""), CarWriter::new::<64>(std::io::sink(), &[]).unwrap());
    (0..tacet_ipfs::MAX_BLOCKS).for_each(|_| writer.put(&cid, b"").unwrap());
    refused(writer.put(&cid, b""), "4194304 blocks");

    // A header of 4,097 roots, which the writer would not make.
    let root = [&[0xd8, 42, 0x45, 0][..], &cid.to_bytes()].concat();
    let header =
        [&b"\xa2\x65roots\x99\x10\x01"[..], &root.repeat(4097), b"\x67version\x01"].concat();
    refused(open(&[varint(header.len() as u64), header].concat()), "4096 roots");
}

#[test]
fn a_bad_header_of_either_version_is_refused_before_the_rest_is_read() {
    let endless = |head: &[u8]| tacet_ipfs::read_header(head.chain(io::repeat(0)));
    let (v1, rootless) = (sample().1, b"\x0a\xa1\x67version\x01");
    for good in [v2(51, 1 << 30, 0, &v1), v2(151, 1 << 30, 0, &[&[0; 100], &v1[..]].concat()), v1] {
        let taken = endless(&good).unwrap();
        assert!(good.starts_with(&taken));
    }
    for bad in
        [rootless.to_vec(), v2(51, 1 << 30, 0, rootless), v2(51, 1 << 30, 0, b""), v2(7, 1, 0, b"")]
    {
        assert!(matches!(endless(&bad), Err(Error::BadCar { .. })));
    }
}

#[test]
fn zeros_may_pad_a_car_but_hide_nothing() {
    let (root, car) = sample();
    for zeros in [1, 2, 100_000] {
        let padded = [car.clone(), vec![0; zeros]].concat();
        assert_eq!(content(&open(&padded).unwrap(), &root).unwrap(), noise(100));
        assert!(open(&[&padded[..], b"\x01"].concat()).is_err());
    }
}

#[test]
fn a_link_may_hold_128_bytes_inline_and_no_more() {
    let folder = |len: usize| {
        let cid = [&[1, 0x55, 0][..], &varint(len as u64), &vec![7; len]].concat();
        let link = [&[0x0a][..], &varint(cid.len() as u64), &cid, b"\x12\x01a"].concat();
        let node = [&[0x12][..], &varint(link.len() as u64), &link, b"\x0a\x02\x08\x01"].concat();
        let mut store = Store::default();
        let root = store.put(DAG_PB, node);
        walked(&store, &[root]).map(|blocks| blocks == [root])
    };
    assert!(folder(65).unwrap() && folder(128).unwrap());
    assert!(folder(129).is_err());
}

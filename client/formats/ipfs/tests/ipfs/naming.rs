use crate::support::*;
use cid::multibase::Base;
use multihash_codetable::{Code, MultihashDigest};
use tacet_ipfs::{Cid, check, parse_cid};

#[test]
fn cids_are_read_as_pasted() {
    let v1 = cid_of(DAG_PB, b"");
    let v0 = Cid::new_v0(*v1.hash()).unwrap();
    let bases =
        [Base::Base2, Base::Base16Upper, Base::Base32Upper, Base::Base36Lower, Base::Base64];
    let texts = bases.map(|base| (v1, v1.to_string_of_base(base).unwrap()));
    for (cid, text) in texts.into_iter().chain([(v0, v0.to_string()), (v1, v1.to_string())]) {
        for (before, after) in [
            ("", ""),
            (" ", "\r\n"),
            ("/ipfs/", "/"),
            ("\u{feff}IPFS://", "\u{200b}"),
            ("\tipfs://", "/ "),
        ] {
            assert_eq!(parse_cid(&format!("{before}{text}{after}")).unwrap(), cid);
        }
    }
    let (cut, long) = (&v1.to_string()[..50], "z".repeat(1 << 20));
    for text in ["", "/", "é", "Qm", cut, &long, &format!("{v1}/a"), &format!("{v1}aaaaaa")] {
        refused(parse_cid(text), "is not a CID");
    }
}

#[test]
fn each_hash_is_checked() {
    let codes =
        [Code::Sha2_256, Code::Sha2_512, Code::Blake2b256, Code::Blake3_256, Code::Sha3_224];
    let whole = codes.map(|code| Cid::new_v1(RAW, code.digest(b"right")));
    let cut = Cid::new_v1(RAW, whole[0].hash().truncate(20));
    for cid in whole.into_iter().chain([cut, with_hash(RAW, 0, b"right")]) {
        check(&cid, b"right").unwrap();
        refused(check(&cid, b"right!"), "does not match");
    }
}

#[test]
fn weak_and_unknown_hashes_are_refused() {
    let hash = Code::Sha2_256.digest(b"");
    refused(check(&Cid::new_v1(RAW, hash.truncate(19)), b""), "digest of 19 bytes");
    refused(check(&with_hash(RAW, 0x12, &[]), b""), "digest of 0 bytes");
    refused(check(&with_hash(RAW, 0x12, &[hash.digest(), &[0]].concat()), b""), "with 33 bytes");
    refused(check(&with_hash(RAW, 0x11, &[0; 20]), b""), "hash 0x11");
}

#[test]
fn identity_cid_holds_128_bytes_at_most_and_a_root_64() {
    let text = |len: u8| {
        let varint = if len < 128 { vec![len] } else { vec![len, 1] };
        let bytes = [vec![1, 0x55, 0], varint, vec![7; len.into()]].concat();
        cid::multibase::encode(Base::Base32Lower, bytes)
    };
    check(&parse_cid(&text(64)).unwrap(), &[7; 64]).unwrap();
    refused(parse_cid(&text(65)), "cannot be a pin's root");
    assert_eq!(tacet_ipfs::parse_wide_cid(&text(128)).unwrap().hash().digest(), [7; 128]);
    refused(tacet_ipfs::parse_wide_cid(&text(129)), "is not a CID");
}

//! IPFS blocks, and the DAGs that they make. An input is a path and then the blocks.
//!
//! A changed block would have another hash, so a CID's digest is here the number of its block.

#![no_main]

use tacet_fuzz::{join, parts, plant};
use tacet_ipfs::*;

const RAW: u16 = 0x55;
const DAG_PB: u16 = 0x70;
const DAG_CBOR: u16 = 0x71;
const DAG_JSON: u16 = 0x0129;

/// A file may be far longer than its blocks.
const MAX_FILE_LEN: usize = 4096;

struct Numbered<'a>(Vec<&'a [u8]>);

impl Blocks for Numbered<'_> {
    fn get(&self, cid: &Cid) -> Result<Vec<u8>, Error> {
        let block = cid.hash().digest().first().and_then(|&at| self.0.get(usize::from(at)));
        block.map(|block| block.to_vec()).ok_or(Error::MissingBlock { cid: *cid })
    }
}

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |input: &[u8]| run(input));

fn run(input: &[u8]) {
    let [first, last, rest @ ..] = input else { return };
    let mut parts = parts(rest);
    let typed = String::from_utf8_lossy(parts.next().unwrap_or_default());
    let path: Vec<_> = typed.split('/').map(String::from).collect();
    if let Ok(cid) = parse_cid(&typed) {
        assert_eq!(parse_cid(&cid.to_string()).unwrap(), cid);
    }
    let blocks = Numbered(parts.take(8).collect());
    if has_loop(&blocks) {
        return;
    }
    let bytes = Some((first.cast_signed().into(), Some(last.cast_signed().into())));
    for root in [DAG_PB, DAG_CBOR, DAG_JSON].map(|codec| cid(codec, 0)) {
        let end = resolve(&blocks, &root, &path, |_, _| Ok(()))
            .and_then(|end| narrow(&end))
            .unwrap_or(root);
        for scope in [Scope::All, Scope::Entity { bytes }, Scope::Entity { bytes: None }] {
            let mut seen = std::collections::HashSet::new();
            _ = select(&blocks, &end, &scope, Repeats::Skip, |cid, _| {
                assert!(seen.insert(*cid));
                Ok(())
            });
        }
        if let Ok(written) = cat(&blocks, &end, &mut [0; MAX_FILE_LEN][..]) {
            assert_eq!(file_len(&blocks, &end).unwrap(), Some(written));
        }
    }
}

/// Real hashes allow no loop, so dag-pb blocks may link only to later ones.
fn has_loop(blocks: &Numbered) -> bool {
    (0..).zip(&blocks.0).any(|(at, block)| {
        let links = links(&cid(DAG_PB, at), block).unwrap_or_default();
        links.iter().any(|link| link.hash().digest().first() <= Some(&at))
    })
}

fn cid(codec: u16, number: u8) -> Cid {
    let hash = *Cid::try_from(&[1, 0x55, 0x12, 1, number][..]).unwrap().hash();
    Cid::new_v1(codec.into(), hash)
}

fn dag_pb(links: &[(Cid, &str)], unixfs: &[u8]) -> Vec<u8> {
    let field = |tag, bytes: &[u8]| [&[tag, bytes.len().try_into().unwrap()], bytes].concat();
    let link = |(cid, name): &(Cid, &str)| {
        field(0x12, &[field(0x0a, &cid.to_bytes()), field(0x12, name.as_bytes())].concat())
    };
    links.iter().flat_map(link).chain(field(0x0a, unixfs)).collect()
}

fn seeds() -> Vec<Vec<u8>> {
    let (next, after) = (cid(DAG_PB, 1), cid(DAG_PB, 2));
    let file = dag_pb(&[(cid(RAW, 3), ""); 2], b"\x08\x02\x12\x01x\x18\x09\x20\x04\x20\x04");
    let shard = |links| dag_pb(links, b"\x08\x05\x28\x22\x30\x02");
    let (upper, lower) = ([(next, "0"), (next, "1")], [(after, "0a"), (after, "1a")]);
    let folder = dag_pb(&[(after, "a")], b"\x08\x01");
    let cbor = [b"\xa2\x61a\x82\xf6\xd8\x2a\x46\x00", &next.to_bytes()[..], b"\x61b\x01"].concat();
    let json = format!(r#"{{"a":[1.5,{{"/":"{next}"}}],"b":{{"/":{{"bytes":"aGk"}}}}}}"#);
    vec![
        join(&[b"\x02\xfea", &shard(&upper), &shard(&lower), &file, b"leaf"]),
        join(&[b"\x02\xfea/1/a", &cbor, &folder, &file, b"leaf"]),
        join(&[b"\x00\x05a/1/a", json.as_bytes(), &folder, &file, b"leaf"]),
        format!("\0\0ipfs://{}/", cid(RAW, 0)).into(),
    ]
}

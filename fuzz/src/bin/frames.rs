//! Content format 2. An input is the indexes of two versions, and then their packs in the order in which
//! those first need them.

#![no_main]

use std::{collections::BTreeMap, sync::Arc};
use tacet_core::Fid;
use tacet_encryption::AccountKey;
use tacet_frames::{
    Bases, Chunker, Data, Entry, Error, Extent, Index, Listing, Packer, Packs, Part, Reader,
    Sealer, Source, Usage,
};
use tacet_fuzz::{join, parts, plant};
use tacet_tree::{Attributes, Kind, Tree};

/// A few bytes of an index can stand for a terabyte of zeros, so longer content is not read whole.
const MAX_READ: u64 = 1 << 20;

/// Each read of a part looks at every entry, so only so many are tried.
const MAX_PATHS: usize = 8;

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |input: &[u8]| run(input));

fn run(input: &[u8]) {
    let mut parts = parts(input);
    let versions = Vec::from_iter(parts.by_ref().take(2).flat_map(Index::decode));
    // They are matched by order, since a pack that has been changed has another FID.
    let mut records = Records::default();
    for fid in versions.iter().flat_map(Index::records) {
        records.0.entry(fid).or_insert_with(|| parts.next().unwrap_or_default().into());
    }

    for index in &versions {
        let again = reencoded(index);
        assert_eq!((&again.listing, again.records()), (&index.listing, index.records()));
        assert_parts_are_among_their_peers(index);
    }
    if let [old, new] = &versions[..] {
        assert!(Bases::choose(old, &new.listing).chunks().all(|base| old.storage.has(&base)));
    }
    let contents = Vec::from_iter(versions.iter().map(|index| records.content(index)));
    for dropped in 0..versions.len() {
        for (is_thorough, sealer) in [(false, None), (true, Some(sealer()))] {
            let kept = compacted(&versions[dropped..], records.clone(), is_thorough, sealer);
            // What a damaged version becomes is of no concern.
            if contents[dropped..].iter().all(Option::is_some) {
                let (kept, records) = kept.unwrap();
                let read = kept.iter().map(|index| records.content(&reencoded(index)));
                assert!(Vec::from_iter(read) == contents[dropped..]);
            }
        }
    }
}

fn reencoded(index: &Index) -> Index {
    Index::decode(&index.encode().unwrap()).unwrap()
}

/// A read that needed more than all of its peers would have a shape of its own.
fn assert_parts_are_among_their_peers(index: &Index) {
    let has = |peer: &[Extent], record, at| {
        peer.iter().any(|extent| extent.record == record && extent.range.contains(&at))
    };
    let check = |Part { wanted, peers, .. }| {
        let covers = |peer: &Vec<Extent>| {
            wanted.iter().all(|Extent { record, range }| {
                has(peer, *record, range.start) && has(peer, *record, range.end - 1)
            })
        };
        assert!(wanted.is_empty() || peers.iter().any(covers));
    };
    for Entry { path, .. } in index.listing.entries.iter().take(MAX_PATHS) {
        check(index.part(path, None));
        check(index.part(path, Some(&|len| len / 2..len)));
        check(index.part(path, Some(&|len| len.saturating_sub(9)..len)));
        check(index.part(tacet_tree::path::ancestors(path).next().unwrap_or(b""), None));
    }
}

/// What a prune that keeps these versions leaves of them and of their records.
fn compacted(
    kept: &[Index],
    mut records: Records,
    is_thorough: bool,
    sealer: Option<Sealer>,
) -> Result<(Vec<Index>, Records), Error> {
    let mut usage = Usage::default();
    kept.iter().for_each(|index| usage.add(index));
    let (mut compaction, mut kept) = (usage.compact(is_thorough, sealer), kept.to_vec());
    let (condemned, old) = (compaction.records(), records.clone());
    records.0.retain(|fid, _| !condemned.contains(fid));
    while let Some(record) = compaction.next(&old)? {
        records.add(record);
    }
    for index in &mut kept {
        compaction.relocate(index);
        index.encode()?;
    }
    Ok((kept, records))
}

#[derive(Clone, Default)]
struct Records(BTreeMap<Fid, Arc<[u8]>>);

impl Packs for Records {
    type Error = Error;

    fn read(&self, Extent { record, range }: &Extent) -> Result<Vec<u8>, Error> {
        let range = range.start as usize..range.end as usize;
        let bytes = self.0.get(record).and_then(|record| record.get(range));
        bytes.map(Vec::from).ok_or(Error::Damaged("it was not fetched"))
    }

    fn damaged(&self, error: Error) -> Error {
        error
    }
}

impl Records {
    fn add(&mut self, record: Vec<u8>) {
        self.0.insert(Fid::of(&record), record.into());
    }

    fn reader(&self, index: &Index) -> Reader<Self> {
        Reader::new(index.clone().into(), Chunker::new(None), self.clone()).unwrap()
    }

    /// The packed content, unless it is damaged or long. A tree must be one that format 1 would take.
    fn content(&self, index: &Index) -> Option<Vec<u8>> {
        let mut reader = self.reader(index);
        assert_eq!(reader.size(), index.listing.size().unwrap());
        let mut packed = vec![0; reader.size().min(MAX_READ) as usize];
        reader.read(0, &mut packed).ok().filter(|()| reader.size() <= MAX_READ)?;
        if index.listing.is_tree() {
            assert_eq!(
                Tree::in_memory(&packed).unwrap().entries().count(),
                index.listing.entries.len()
            );
        }
        Some(packed)
    }
}

fn sealer() -> Sealer {
    Sealer { account: AccountKey::new(&[7; 32]), name: b"file".into() }
}

/// The bytes of a seed's files by path, and the version before it.
struct Files {
    bytes: BTreeMap<Vec<u8>, Vec<u8>>,
    bases: Bases,
    older: Reader<Records>,
}

impl Source for Files {
    type Error = Error;

    fn read(&mut self, entry: &Entry, start: u64, len: u32) -> Result<Vec<u8>, Error> {
        Ok(self.bytes[&entry.path][start as usize..][..len as usize].into())
    }

    fn retake(&mut self, _: &Entry) -> Result<Option<(Entry, Attributes)>, Error> {
        Err(Error::Damaged("a seed's files do not change"))
    }

    fn base(&mut self, data: &Data) -> Result<Option<(Data, Vec<u8>)>, Error> {
        self.bases.of(data).map(|base| Ok((base, self.older.chunk(base)?.into()))).transpose()
    }
}

/// A byte string and a tree, public and private. Their second versions have increments, and leave waste.
fn seeds() -> [Vec<u8>; 4] {
    let text = |step| (0..60u32).step_by(step).map(|line| format!("line {}\n", line.pow(5)));
    let [text, fewer] = [1, 3].map(|step| text(step).collect::<String>().into_bytes());
    let edited = [&text[..300], b"new", &text[300..]].concat();
    let sparse = |end: &[u8]| [&b"ab".repeat(20_000)[..], &[0; 150_000], end].concat();
    let (long, longer) = (sparse(&text), sparse(&edited));
    let bytes: [&[(&str, &[u8])]; 2] = [&[("", &long)], &[("", &longer)]];
    let tree: [&[(&str, &[u8])]; 2] = [
        &[("a/gone", &fewer), ("a/same", b"same"), ("b", &text), ("c/d/long", &long)],
        &[("a/copy", b"same"), ("a/same", b"same"), ("b", &edited), ("c/d/long", &long)],
    ];
    [(bytes, None), (bytes, Some(sealer())), (tree, None), (tree, Some(sealer()))]
        .map(|(versions, sealer)| seed(versions, sealer))
}

fn seed(versions: [&[(&str, &[u8])]; 2], sealer: Option<Sealer>) -> Vec<u8> {
    let (mut index, mut records, mut packs) = (Index::default(), Records::default(), Vec::new());
    let indexes = versions.map(|files| {
        let listing = listing(files);
        let bytes = files.iter().map(|&(path, bytes)| (path.into(), bytes.into())).collect();
        let (bases, older) = (Bases::choose(&index, &listing), records.reader(&index));
        let mut source = Files { bytes, bases, older };
        let mut packer =
            Packer::new(Chunker::new(None), listing.into(), index.storage.clone(), sealer.clone());
        while let Some(pack) = packer.next(&mut source).unwrap() {
            records.add(pack.clone());
            packs.push(pack);
        }
        index = packer.finish();
        index.encode().unwrap()
    });
    join(&Vec::from_iter(indexes.iter().chain(&packs).map(Vec::as_slice)))
}

/// A tree also gets an empty folder, a link and attributes.
fn listing(files: &[(&str, &[u8])]) -> Listing {
    let chunker = Chunker::new(None);
    let entry = |&(path, bytes): &(&str, &[u8])| {
        let mut cuts = chunker.cuts();
        cuts.push(bytes);
        Entry { chunks: cuts.finish(), ..Entry::empty(Kind::File, path.as_bytes()) }
    };
    let mut listing = Listing { entries: files.iter().map(entry).collect(), ..Listing::default() };
    if listing.is_tree() {
        listing.push(Entry::empty(Kind::Folder, b"empty"));
        listing.push(Entry { target: b"b".into(), ..Entry::empty(Kind::Symlink, b"link") });
        let attributes = Attributes { mode: 0o640, seconds: 1_000_000_000, nanos: 5 };
        listing.attributes.extend([(b"a".into(), attributes), (b"b".into(), attributes)]);
    }
    listing
}

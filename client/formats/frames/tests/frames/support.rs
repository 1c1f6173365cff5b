use rand::{Rng, RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::{collections::BTreeMap, sync::Arc};
use tacet_core::Fid;
use tacet_encryption::AccountKey;
use tacet_frames::{
    Bases, Chunk, Chunker, Data, Entry, Error, Extent, Index, Listing, Packer, Packs, Reader,
    Sealer, Source,
};
use tacet_tree::{Attributes, Kind, Tree, path};

/// Files by path.
pub type Folder = BTreeMap<String, Vec<u8>>;

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng(seed).fill_bytes(&mut bytes);
    bytes
}

/// It compresses to about a third.
pub fn text(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = noise(seed, len);
    for word in bytes.as_chunks_mut::<8>().0 {
        word[2..].copy_from_slice(b" said\n");
    }
    bytes
}

/// Small and large files, that compress and that do not, some empty and some with holes.
pub fn folder(seed: u64, count: u64) -> Folder {
    let mut rng = rng(seed);
    let file = |number| {
        let most = [1, 3_000, 3_000, 70_000, 600_000][rng.random_range(0..5)];
        let make = if rng.random() { text } else { noise };
        let mut bytes = make(rng.random(), rng.random_range(0..most));
        if rng.random_bool(0.1) {
            let at = rng.random_range(0..=bytes.len());
            bytes.splice(at..at, vec![0; 200_000]);
        }
        (format!("{}/{}/{number}", number % 3, number % 2), bytes)
    };
    (0..count).map(file).collect()
}

/// Changes, cuts, lengthens, copies or removes a few files.
pub fn edit(folder: &mut Folder, seed: u64) {
    let mut rng = rng(seed);
    for round in 0..4 {
        let path = folder.keys().nth(rng.random_range(0..folder.len())).unwrap().clone();
        let mut bytes = folder[&path].clone();
        let at = rng.random_range(0..=bytes.len());
        match rng.random_range(0..5) {
            0 if folder.len() > 1 => {
                folder.remove(&path);
                continue;
            }
            1 => bytes.truncate(at),
            2 => drop(folder.insert(format!("copy-{seed}-{round}"), bytes.clone())),
            _ => drop(bytes.splice(at..at, noise(rng.random(), 30))),
        }
        folder.insert(path, bytes);
    }
}

pub fn chunks(chunker: &Chunker, bytes: &[u8]) -> Vec<Chunk> {
    let mut cuts = chunker.cuts();
    cuts.push(bytes);
    cuts.finish()
}

#[derive(Clone, Default)]
pub struct Records(pub BTreeMap<Fid, Arc<Vec<u8>>>);

impl Packs for Records {
    type Error = Error;

    fn read(&self, Extent { record, range }: &Extent) -> Result<Vec<u8>, Error> {
        let bytes =
            self.0.get(record).and_then(|it| it.get(range.start as usize..range.end as usize));
        bytes.map(Vec::from).ok_or(Error::Damaged("it was not fetched"))
    }

    fn damaged(&self, error: Error) -> Error {
        error
    }
}

/// One file's versions, and the records that they are in.
pub struct File {
    pub chunker: Chunker,
    pub sealer: Option<Sealer>,
    pub records: Records,
    pub versions: Vec<Index>,
}

impl File {
    pub fn new(is_private: bool) -> Self {
        let sealer =
            is_private.then(|| Sealer { account: AccountKey::new(&[7; 32]), name: b"file".into() });
        let chunker = Chunker::new(sealer.as_ref().map(|it| it.account.chunks(&it.name)));
        Self { chunker, sealer, records: Records::default(), versions: Vec::new() }
    }

    pub fn entry(&self, path: &[u8], bytes: &[u8]) -> Entry {
        Entry { chunks: chunks(&self.chunker, bytes), ..Entry::empty(Kind::File, path) }
    }

    pub fn listing(&self, folder: &Folder) -> Listing {
        let mut entries =
            Vec::from_iter(folder.iter().map(|(path, it)| self.entry(path.as_bytes(), it)));
        entries.sort_by(|one, other| path::order(&one.path, &other.path));
        Listing { entries, ..Listing::default() }
    }

    /// Adds a version, and returns the records that it brought.
    pub fn put(&mut self, folder: &Folder) -> Vec<Vec<u8>> {
        self.put_changing(self.listing(folder), |_| folder.clone())
    }

    /// The same where the files are what `disk` gives for the number of times that any was taken again.
    pub fn put_changing(&mut self, listing: Listing, disk: impl Fn(u64) -> Folder) -> Vec<Vec<u8>> {
        let old = self.versions.last().cloned().unwrap_or_default();
        let (bases, reader) = (Bases::choose(&old, &listing), self.reader(&old, &self.records));
        let mut packer =
            Packer::new(self.chunker.clone(), listing.into(), old.storage, self.sealer.clone());
        let mut source = Disk { file: self, now: disk(0), disk, retakes: 0, bases, reader };
        let made = Vec::from_iter(std::iter::from_fn(|| packer.next(&mut source).unwrap()));
        self.keep(&made);
        self.versions.push(Index::decode(&packer.finish().encode().unwrap()).unwrap());
        made
    }

    pub fn keep(&mut self, records: &[Vec<u8>]) {
        self.records.0.extend(records.iter().map(|it| (Fid::of(it), it.clone().into())));
    }

    pub fn newest(&self) -> &Index {
        self.versions.last().unwrap()
    }

    pub fn reader(&self, index: &Index, records: &Records) -> Reader<Records> {
        Reader::new(index.clone().into(), self.chunker.clone(), records.clone()).unwrap()
    }

    /// The packed content, from only the records that the index says it needs.
    pub fn packed(&self, index: &Index) -> Result<Vec<u8>, Error> {
        let held = index
            .records()
            .into_iter()
            .filter_map(|fid| Some((fid, self.records.0.get(&fid)?.clone())));
        let mut reader = self.reader(index, &Records(held.collect()));
        let mut packed = vec![0; reader.size().try_into().unwrap()];
        reader.read(0, &mut packed).map(|()| packed)
    }

    /// The files that format 1's own reader finds in that.
    pub fn read(&self, index: &Index) -> Folder {
        let packed = self.packed(index).unwrap();
        let tree = Tree::in_memory(&packed).unwrap();
        let files = tree.entries().filter(|(_, kind, _)| *kind != Kind::Folder);
        let index = |at: u64| usize::try_from(at).unwrap();
        files
            .map(|(path, _, at)| {
                (
                    String::from_utf8_lossy(path).into(),
                    packed[index(at.start)..index(at.end)].into(),
                )
            })
            .collect()
    }
}

struct Disk<'a, D> {
    file: &'a File,
    disk: D,
    now: Folder,
    retakes: u64,
    bases: Bases,
    reader: Reader<Records>,
}

impl<D: Fn(u64) -> Folder> Source for Disk<'_, D> {
    type Error = Error;

    fn read(&mut self, entry: &Entry, start: u64, len: u32) -> Result<Vec<u8>, Error> {
        let bytes = self.now.get(str::from_utf8(&entry.path).unwrap());
        let rest = bytes.and_then(|it| it.get(start.try_into().unwrap()..)).unwrap_or_default();
        Ok(rest[..rest.len().min(len as usize)].into())
    }

    fn retake(&mut self, entry: &Entry) -> Result<Option<(Entry, Attributes)>, Error> {
        let bytes = self.now.get(str::from_utf8(&entry.path).unwrap());
        let taken = bytes.map(|it| (self.file.entry(&entry.path, it), Attributes::default()));
        self.retakes += 1;
        self.now = (self.disk)(self.retakes);
        Ok(taken)
    }

    fn base(&mut self, data: &Data) -> Result<Option<(Data, Vec<u8>)>, Error> {
        self.bases.of(data).map(|base| Ok((base, self.reader.chunk(base)?.into()))).transpose()
    }
}

pub fn len_of(records: &[Vec<u8>]) -> usize {
    records.iter().map(Vec::len).sum()
}

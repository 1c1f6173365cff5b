//! A pin that has been read. Its methods block, and talk to nobody.

use std::{collections::HashSet, io::Write, path::Path};
use tacet_core::Kind;
use tacet_engine::history::MAX_CONTENT_LEN;
use tacet_ipfs::{Blocks, Car, CarWriter, Cid, CidGeneric, Repeats, Scope, WideCid};
use tacet_native::{Error, Item, Name, blob::Blob, content::Content};

/// Blocks that have each been checked against their CID.
pub struct Dag {
    pub(crate) car: Car<Blob>,
    pub(crate) bytes: Blob,
}

impl Dag {
    pub(crate) fn open(bytes: Blob) -> Result<Self, Error> {
        Ok(Self { car: Car::open(bytes.rewound())?, bytes })
    }

    /// One that lacks nothing below `root`.
    pub(crate) fn complete(bytes: Blob, root: &Cid) -> Result<Self, Error> {
        let dag = Self::open(bytes)?;
        tacet_ipfs::walk(&dag.car, &[*root], |_, _| Ok(()))?;
        Ok(dag)
    }

    /// One with no blocks but those that CIDs hold inline.
    #[doc(hidden)]
    pub fn inline(roots: &[Cid]) -> Result<Self, Error> {
        let header = |out: &mut _| Ok(CarWriter::new(out, roots)?.finish().map(drop)?);
        Self::open(Blob::make(&std::env::temp_dir(), header)?.0)
    }

    /// Whether it has this block.
    pub fn contains(&self, cid: &Cid) -> bool {
        self.car.extent(cid).is_some()
    }

    /// One block's bytes.
    pub fn block(&self, cid: &Cid) -> Result<Vec<u8>, Error> {
        Ok(self.car.get(cid)?)
    }

    /// Writes a CARv1 of the blocks that lead from `root` along `path`, and then of those in `scope`
    /// there: depth first, and each once. Returns how many there were.
    pub fn write_car(
        &self,
        root: &Cid,
        path: &[String],
        scope: &Scope,
        output: impl Write,
    ) -> Result<usize, Error> {
        write_car(&self.car, root, path, scope, Repeats::Skip, output)
    }

    /// The same for a gateway, whose clients may name a long identity, and ask for repeats.
    #[doc(hidden)]
    pub fn write_response(
        &self,
        root: &WideCid,
        path: &[String],
        scope: &Scope,
        repeats: Repeats,
        output: impl Write,
    ) -> Result<usize, Error> {
        write_car(&self.car, root, path, scope, repeats, output)
    }

    /// All that is below `root` as a CAR, and its count of blocks. `home` takes the working copy.
    #[doc(hidden)]
    pub fn export(&self, root: &Cid, home: &Path) -> Result<(Item, usize), Error> {
        let (bytes, blocks) = pack(&self.car, root, home)?;
        Ok((item(format!("{root}.car"), bytes)?, blocks))
    }

    /// Each block's CID, and where its bytes lie in the CAR.
    #[doc(hidden)]
    pub fn extents(&self) -> Vec<(Vec<u8>, std::ops::Range<u64>)> {
        self.car.extents().map(|(cid, extent)| (cid.to_bytes(), extent)).collect()
    }
}

/// The CAR that a pin of `root` holds, and its count of blocks. One DAG always gives the same.
pub fn pack(blocks: &impl Blocks, root: &Cid, home: &Path) -> Result<(Blob, usize), Error> {
    Blob::make(home, |out| write_car(blocks, root, &[], &Scope::All, Repeats::Skip, out))
}

/// A byte string to hand to the user.
pub fn item(name: String, bytes: Blob) -> Result<Item, Error> {
    Item::new(Name::new(name)?, Content::new(Kind::Bytes, bytes)?)
}

fn write_car<const N: usize>(
    blocks: &impl Blocks,
    root: &CidGeneric<N>,
    path: &[String],
    scope: &Scope,
    repeats: Repeats,
    output: impl Write,
) -> Result<usize, Error> {
    let (mut car, mut written, mut count, mut len) =
        (CarWriter::new(output, &[*root])?, HashSet::new(), 0, 0);
    let mut put = |cid: &Cid, bytes: &[u8]| {
        if repeats == Repeats::Skip && !written.insert(*cid) {
            return Ok(());
        }
        (count, len) = (count + 1, len + bytes.len() as u64);
        // With repeats, a few shared blocks can make a CAR of terabytes.
        if len > MAX_CONTENT_LEN {
            return Err(tacet_ipfs::Error::TooLarge {
                what: "the CAR".into(),
                limit: 32,
                unit: "GiB",
            });
        }
        car.put(cid, bytes)
    };
    let target = tacet_ipfs::resolve(blocks, root, path, &mut put)?;
    tacet_ipfs::select(blocks, &target, scope, repeats, &mut put)?;
    car.finish()?.flush().map_err(|error| Error::io("write the CAR", error))?;
    Ok(count)
}

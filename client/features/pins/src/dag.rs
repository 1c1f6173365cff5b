//! A pin that has been read. Its methods block, and talk to nobody.

use std::{collections::HashSet, io::Write, path::Path};
use tacet_core::Kind;
use tacet_ipfs::{Blocks, Car, CarWriter, Cid, Scope};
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
    pub fn inline(cid: &Cid) -> Result<Self, Error> {
        let header = |out: &mut _| Ok(CarWriter::new(out, &[*cid])?.finish().map(drop)?);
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
        write_car(&self.car, root, path, scope, output)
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
    Blob::make(home, |out| write_car(blocks, root, &[], &Scope::All, out))
}

/// A byte string to hand to the user.
pub fn item(name: String, bytes: Blob) -> Result<Item, Error> {
    Item::new(Name::new(name)?, Content::new(Kind::Bytes, bytes)?)
}

fn write_car(
    blocks: &impl Blocks,
    root: &Cid,
    path: &[String],
    scope: &Scope,
    output: impl Write,
) -> Result<usize, Error> {
    let (mut car, mut written) = (CarWriter::new(output, &[*root])?, HashSet::new());
    let mut put =
        |cid: &Cid, bytes: &[u8]| if written.insert(*cid) { car.put(cid, bytes) } else { Ok(()) };
    let target = tacet_ipfs::resolve(blocks, root, path, &mut put)?;
    tacet_ipfs::select(blocks, &target, scope, &mut put)?;
    car.finish()?.flush().map_err(|error| Error::io("write the CAR", error))?;
    Ok(written.len())
}

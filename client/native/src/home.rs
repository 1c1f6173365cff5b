//! The home folder, as the engine's store.

use crate::{
    Error,
    blob::{Blob, nameless_file, no_room},
    content::Content,
};
use std::{
    fs::{DirBuilder, File},
    io::{self, Write},
    ops::Deref,
    os::unix::fs::{DirBuilderExt, FileExt},
    path::{Path, PathBuf},
    sync::Arc,
};
use tacet_engine::{Store, frames::Reader, store::Sink};

/// The folder for caches and working copies. It need not exist yet.
#[derive(Clone)]
pub struct Home(pub(crate) Arc<Path>);

impl Deref for Home {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

impl Home {
    /// Keeps content that could not be stored, and that its source cannot give again.
    pub fn save_aside(&self, bytes: &Blob) -> Result<PathBuf, Error> {
        let save = || {
            make_private_folder(self)?;
            let mut file = tempfile::Builder::new().prefix("unstored-").tempfile_in(&self.0)?;
            bytes.copy_to(&mut file)?;
            Ok(file.keep()?.1)
        };
        save().map_err(no_room)
    }
}

impl Store for Home {
    type Error = Error;
    type Blob = Blob;
    type Scratch = File;

    fn make(
        &self,
        fill: impl FnOnce(&mut Sink<'_, Error>) -> Result<(), Error>,
    ) -> Result<Blob, Error> {
        Ok(Blob::make(self, |out| fill(&mut |bytes| out.write_all(bytes).map_err(no_room)))?.0)
    }

    fn framed(&self, reader: Reader<Self>) -> Result<Blob, Error> {
        Ok(Blob::of_frames(reader))
    }

    fn len(blob: &Blob) -> u64 {
        blob.size()
    }

    fn read(blob: &Blob, start: u64, buffer: &mut [u8]) -> Result<(), Error> {
        blob.read_exact_at(buffer, start).map_err(unreadable)
    }

    fn apply(
        &self,
        base: &Blob,
        increment: &Blob,
        len: u64,
    ) -> Result<Result<Blob, tacet_delta::Error>, Error> {
        let apply = |out: &mut _| {
            Ok(tacet_delta::apply(&mut base.rewound(), &mut increment.rewound(), len, out))
        };
        match Blob::make(self, apply)? {
            (_, Err(tacet_delta::Error::Io(error))) => Err(no_room(error)),
            (made, applied) => Ok(applied.map(|()| made)),
        }
    }

    /// It is applied before it is trusted, since the content's file may change while it is read.
    fn increment(&self, base: &Blob, new: &Content) -> Result<Blob, Error> {
        let failed = |error| match error {
            tacet_delta::Error::Io(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
                Error::io("make an increment", error)
            }
            _ => Error::Changed,
        };
        let (mut base, mut hasher) = (base.rewound(), blake3::Hasher::new());
        let encode = |out: &mut _| {
            tacet_delta::encode(&mut base, &mut new.bytes.rewound(), out).map_err(failed)
        };
        let (increment, ()) = Blob::make(self, encode)?;
        tacet_delta::apply(&mut base, &mut increment.rewound(), new.size(), &mut hasher)
            .map_err(failed)?;
        if hasher.finalize() == new.fid.0 { Ok(increment) } else { Err(Error::Changed) }
    }

    fn is_compressible(blob: &Blob) -> Result<bool, Error> {
        tacet_delta::is_compressible(&mut blob.rewound()).map_err(unreadable)
    }

    fn scratch(&self) -> Result<File, Error> {
        nameless_file(self).map_err(no_room)
    }

    fn write_at(scratch: &mut File, start: u64, bytes: &[u8]) -> Result<(), Error> {
        scratch.write_all_at(bytes, start).map_err(no_room)
    }

    fn read_at(scratch: &File, start: u64, buffer: &mut [u8]) -> Result<(), Error> {
        scratch.read_exact_at(buffer, start).map_err(no_room)
    }
}

/// A file that ends early has been cut short since its length was taken.
pub(crate) fn unreadable(error: io::Error) -> Error {
    match error.downcast::<Error>() {
        Ok(in_frames) => in_frames,
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Error::Changed,
        Err(error) => Error::io("read the content", error),
    }
}

/// Makes a folder that only this user can look into.
pub fn make_private_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)
}

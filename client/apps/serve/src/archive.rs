//! A folder as a tar archive. It is never unpacked, so no plaintext gets a name on disk.

use crate::file_body::unwritable;
use std::{
    ffi::OsStr,
    fs::File,
    io::{self, BufWriter, Write},
    os::unix::ffi::OsStrExt,
    path::Path,
};
use tacet_sdk::{EntryKind, Error, Item};
use tar::{EntryType, Header};

/// Some programs take a time of zero for an error.
const TIME: u64 = 1_153_704_088;

/// Symbolic links stay links, and each folder comes before what it holds.
pub fn archive(folder: &mut Item, output: &File) -> Result<(), Error> {
    let (mut tar, entries) = (tar::Builder::new(BufWriter::new(output)), folder.entries()?);
    let mut previous = Path::new("");
    for (bytes, kind) in &entries {
        let path = Path::new(OsStr::from_bytes(bytes));
        let skipped = usize::from(*kind != EntryKind::Folder);
        let new = Vec::from_iter(
            path.ancestors().skip(skipped).take_while(|above| !previous.starts_with(above)),
        );
        for above in new.into_iter().rev() {
            tar.append_data(&mut header(EntryType::Directory, 0o755), above, io::empty())
                .map_err(unwritable)?;
        }
        previous = path;
        if *kind == EntryKind::Symlink {
            let mut target = Vec::new();
            folder.write_entry(bytes, &mut target)?;
            tar.append_link(
                &mut header(EntryType::Symlink, 0o755),
                path,
                OsStr::from_bytes(&target),
            )
            .map_err(unwritable)?;
        } else if *kind != EntryKind::Folder {
            let mut header = header(
                EntryType::Regular,
                if *kind == EntryKind::Executable { 0o755 } else { 0o644 },
            );
            let mut file = tar.append_writer(&mut header, path).map_err(unwritable)?;
            folder.write_entry(bytes, &mut file)?;
            file.finish().map_err(unwritable)?;
        }
    }
    tar.into_inner().and_then(|mut output| output.flush()).map_err(unwritable)
}

fn header(kind: EntryType, mode: u32) -> Header {
    let mut header = Header::new_gnu();
    header.set_entry_type(kind);
    header.set_mode(mode);
    header.set_mtime(TIME);
    header.set_size(0);
    header.set_uid(0);
    header.set_gid(0);
    header
}

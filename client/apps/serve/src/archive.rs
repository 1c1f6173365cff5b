//! A folder as a tar archive. It is never unpacked, so no plaintext gets a name on disk.

use crate::file_body::unwritable;
use std::{
    ffi::OsStr,
    fs::File,
    io::{self, BufWriter, Write},
    os::unix::ffi::OsStrExt,
    path::Path,
};
use tacet_sdk::{Attributes, EntryKind, Error, Item};
use tar::{EntryType, Header};

/// For an entry with no stored time. Some programs take a time of zero for an error.
const TIME: u64 = 1_153_704_088;

/// Symbolic links stay links, and each folder comes before what it holds.
pub fn archive(folder: &mut Item, output: &File) -> Result<(), Error> {
    let (mut tar, entries) = (tar::Builder::new(BufWriter::new(output)), folder.entries()?);
    let mut previous = Path::new("");
    for (bytes, kind, _) in &entries {
        let path = Path::new(OsStr::from_bytes(bytes));
        let skipped = usize::from(*kind != EntryKind::Folder);
        let new = Vec::from_iter(
            path.ancestors().skip(skipped).take_while(|above| !previous.starts_with(above)),
        );
        for above in new.into_iter().rev() {
            let stored = folder.attributes_at(above.as_os_str().as_bytes());
            tar.append_data(&mut header(EntryKind::Folder, stored), above, io::empty())
                .map_err(unwritable)?;
        }
        previous = path;
        let mut header = header(*kind, folder.attributes_at(bytes));
        if *kind == EntryKind::Symlink {
            let mut target = Vec::new();
            folder.write_entry(bytes, &mut target)?;
            tar.append_link(&mut header, path, OsStr::from_bytes(&target)).map_err(unwritable)?;
        } else if *kind != EntryKind::Folder {
            let mut file = tar.append_writer(&mut header, path).map_err(unwritable)?;
            folder.write_entry(bytes, &mut file)?;
            file.finish().map_err(unwritable)?;
        }
    }
    tar.into_inner().and_then(|mut output| output.flush()).map_err(unwritable)
}

fn header(kind: EntryKind, stored: Option<Attributes>) -> Header {
    let (entry_type, usual_mode) = match kind {
        EntryKind::File => (EntryType::Regular, 0o644),
        EntryKind::Executable => (EntryType::Regular, 0o755),
        EntryKind::Symlink => (EntryType::Symlink, 0o755),
        EntryKind::Folder => (EntryType::Directory, 0o755),
    };
    let mut header = Header::new_gnu();
    header.set_entry_type(entry_type);
    header.set_mode(stored.map_or(usual_mode, |stored| stored.safe_mode(kind)));
    header.set_mtime(stored.map_or(TIME, |stored| stored.seconds.max(1).cast_unsigned()));
    header.set_size(0);
    header.set_uid(0);
    header.set_gid(0);
    header
}

//! Taking a folder from a tar archive. It is never unpacked, so no plaintext gets a name on disk.

use crate::{
    Error, Native, Warning,
    blob::{Blob, no_room},
    content::drain,
    pieces::{Piece, Pieces},
    survey::sift,
};
use std::{
    ffi::OsStr,
    io::{self, Read, Seek, SeekFrom, Write},
    os::unix::ffi::OsStrExt,
    path::Path,
};
use tacet_frames::MAX_SIZE;
use tacet_tree::{Attributes, AttributesByPath, Kind, MAX_TOTAL_PATH_LEN, path};
use tar::{Archive, EntryType};

const BLOCK_LEN: u64 = 512;

/// The most that may describe one entry. The parser would hold all of a name that is said to be vast.
const MAX_HEADERS_LEN: u64 = 1 << 20;

impl Native {
    /// What an archive has, less what a put of the same folder would leave out. It blocks.
    pub fn unarchive(&self, stream: impl Read, is_public: bool) -> Result<Pieces, Error> {
        let archive = drain(stream, &self.home, MAX_SIZE)?;
        let (mut pieces, mut attributes) = (Vec::new(), AttributesByPath::new());
        let (mut tar, mut end, mut paths_len) =
            (Archive::new(Headers(archive.rewound().take(MAX_HEADERS_LEN))), 0, 0);
        for entry in tar.entries_with_seek().map_err(unusable)? {
            let mut entry = entry.map_err(unusable)?;
            end = entry.raw_file_position().saturating_add(entry.size());
            check_not_sparse(&mut entry)?;
            let (path, header) = (path::normalized(&entry.path_bytes()), entry.header());
            paths_len += path.len();
            if paths_len > MAX_TOTAL_PATH_LEN {
                return Err(Error::TooLarge);
            }
            tacet_tree::check_entry_count(&path, pieces.len())?;
            let Some(piece) = self.piece(&archive, &entry, path.clone())? else { continue };
            let mode = (header.mode().map_err(unusable)? & 0o7777) as u16;
            let seconds = header.mtime().map_err(unusable)?.cast_signed();
            attributes.insert(path, Attributes { mode, seconds, nanos: 0 });
            pieces.extend(Some(piece).filter(|it| !it.path.is_empty()));
        }
        check_end(&archive, end)?;
        Pieces::new(sift(pieces, is_public, &|warning| self.warn(warning))?, attributes)
    }

    fn piece(
        &self,
        archive: &Blob,
        entry: &tar::Entry<'_, Headers>,
        path: Vec<u8>,
    ) -> Result<Option<Piece>, Error> {
        let refuse = |cause| unusable(format_args!("{} {cause}", path::quoted(&path)));
        let is_executable = entry.header().mode().is_ok_and(|mode| mode & 0o100 != 0);
        let (mut bytes, mut len) = (archive.at(entry.raw_file_position()), entry.size());
        let kind = match entry.header().entry_type() {
            EntryType::Regular if is_executable => Kind::Executable,
            EntryType::Regular => Kind::File,
            EntryType::Directory => Kind::Folder,
            EntryType::Symlink => Kind::Symlink,
            EntryType::XGlobalHeader => return Ok(None),
            EntryType::Char | EntryType::Block | EntryType::Fifo => {
                self.warn(Warning::SpecialFileLeftOut(Path::new(OsStr::from_bytes(&path)).into()));
                return Ok(None);
            }
            _ => return Err(refuse("is a hard link, or is sparse")),
        };
        let is_top = path.is_empty() && kind == Kind::Folder;
        if !is_top && !path.split(|&byte| byte == b'/').all(path::is_name) {
            return Err(refuse("is no path within a folder"));
        }
        if kind == Kind::Symlink {
            let target = entry.link_name_bytes().unwrap_or_default();
            len = target.len() as u64;
            let checked = tacet_tree::read_link_target(&mut &target[..], len);
            let target = checked.map_err(|_| refuse("is a link with no usable target"))?;
            bytes = Blob::make(&self.home, |out| out.write_all(&target).map_err(no_room))?.0;
        }
        Ok(Some(Piece { path, kind, bytes, len: if kind == Kind::Folder { 0 } else { len } }))
    }
}

/// The POSIX form of a sparse file passes for a plain one, with a map in the place of its bytes.
fn check_not_sparse(entry: &mut tar::Entry<'_, Headers>) -> Result<(), Error> {
    let mut extensions = entry.pax_extensions().map_err(unusable)?.into_iter().flatten().flatten();
    match extensions.any(|it| it.key_bytes().starts_with(b"GNU.sparse")) {
        true => Err(unusable(format_args!("{} is sparse", path::quoted(&entry.path_bytes())))),
        false => Ok(()),
    }
}

/// The parser stops at the end of the bytes or at a block of zeros, whatever is missing or follows.
fn check_end(archive: &Blob, last_entry_end: u64) -> Result<(), Error> {
    if archive.size() < last_entry_end.saturating_add(BLOCK_LEN) {
        return Err(unusable("it is cut short"));
    }
    let mut rest =
        io::BufReader::new(archive.at(last_entry_end.next_multiple_of(BLOCK_LEN))).bytes();
    match rest.find(|byte| !matches!(byte, Ok(0))).transpose().map_err(no_room)? {
        Some(_) => Err(unusable("more follows its end")),
        None => Ok(()),
    }
}

fn unusable(cause: impl ToString) -> Error {
    Error::BadArchive(tacet_engine::Printable(cause.to_string().as_bytes()).to_string())
}

/// An archive of which only so much can be read between two seeks. The parser seeks past each file.
struct Headers(io::Take<Blob>);

impl Read for Headers {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.limit() {
            0 => Err(io::Error::other("an entry's headers have over 1 MiB")),
            _ => self.0.read(buffer),
        }
    }
}

impl Seek for Headers {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.set_limit(MAX_HEADERS_LEN);
        self.0.get_mut().seek(to)
    }
}

//! Small text files that hold a secret.

use std::{
    fs::{DirBuilder, File},
    io::{self, Read, Write},
    os::unix::fs::DirBuilderExt,
    path::Path,
};

/// A phrase or a key is far shorter than this, even in UTF-16.
const MAX_LEN: u64 = 16 << 10;

/// Writes a file that only its user can read, durably. It never replaces one: that would lose a key.
pub fn create(path: &Path, text: &str) -> io::Result<()> {
    let dir = path.parent().filter(|dir| !dir.as_os_str().is_empty()).unwrap_or(Path::new("."));
    DirBuilder::new().recursive(true).mode(0o700).create(dir)?;
    // Temporary files are made with mode 0600.
    let mut file = tempfile::NamedTempFile::new_in(dir)?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    file.persist_noclobber(path)?;
    File::open(dir)?.sync_all()?;
    // The folders above may be new too. One that cannot be synced is the system's, and not new.
    for folder in dir.canonicalize()?.ancestors().skip(1) {
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
    }
    Ok(())
}

/// Reads a secret as people save it: UTF-8 or UTF-16, with or without a byte-order mark.
pub fn read(source: impl Read) -> io::Result<String> {
    let mut bytes = Vec::new();
    source.take(MAX_LEN).read_to_end(&mut bytes)?;
    let unreadable =
        || io::Error::new(io::ErrorKind::InvalidData, "it is not UTF-8 or UTF-16 text");
    Ok(tacet_text::tidy(&tacet_text::decode(&bytes).ok_or_else(unreadable)?).to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::unix::fs::PermissionsExt;

    #[test]
    fn a_secret_reads_the_same_however_it_was_saved() {
        for text in ["one two", "\u{feff} one two\r\n"] {
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for saved in [text.as_bytes(), &little, &big] {
                assert_eq!(read(saved).unwrap(), "one two");
            }
        }
        assert!(read(&b"caf\xe9"[..]).is_err());
    }

    #[test]
    fn a_secret_is_private_and_never_replaced() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("new/secret");
        create(&path, "first").unwrap();
        assert_eq!(create(&path, "second").unwrap_err().kind(), io::ErrorKind::AlreadyExists);
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "first");
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
}

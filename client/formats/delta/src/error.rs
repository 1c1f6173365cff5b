use crate::io;

/// Why an increment could not be made or applied.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// An input, the output or a temporary file failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The increment breaks the format, or was made for another base or length.
    #[error("the increment is damaged: {0}")]
    Damaged(&'static str),
    /// The increment was made by a later release.
    #[error("the increment is in format {0}, which this release cannot read; upgrade tacet")]
    NewerFormat(u8),
}

pub(crate) type Result<T> = core::result::Result<T, Error>;

pub(crate) fn ensure(condition: bool, damage: &'static str) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::Damaged(damage)) }
}

//! Turning fetched records back into content. All of it blocks, and talks to nobody.

use super::Spool;
use crate::{
    Error,
    blob::{Blob, no_room},
    content::Content,
    history::{Layer, Recipe},
};
use std::{io::Write, path::Path};
use tacet_core::Encoding;

/// What a recipe makes, if that has the hash that its owner gave.
pub fn content(spool: &Spool, recipe: &Recipe, home: &Path) -> Result<Content, Error> {
    let content = Content::new(recipe.details.kind, layers(spool, recipe, home)?)?;
    if content.fid == recipe.details.fid {
        Ok(content)
    } else {
        Err(Error::WrongFid(recipe.name.clone().into()))
    }
}

/// Applies a recipe's layers, one to the result of the last.
pub fn layers(spool: &Spool, recipe: &Recipe, home: &Path) -> Result<Blob, Error> {
    let malformed = |error| match error {
        tacet_delta::Error::Io(error) => no_room(error),
        error => Error::Malformed { name: recipe.name.clone().into(), cause: error.to_string() },
    };
    recipe.layers.iter().try_fold(Blob::default(), |mut base, layer| {
        let (mut piece, ()) =
            Blob::make(home, |out| copy_piece(spool, recipe, layer, out, no_room))?;
        if layer.encoding == Encoding::Plain {
            return Ok(piece);
        }
        let apply = |out: &mut _| {
            tacet_delta::apply(&mut base, &mut piece, layer.size, out).map_err(malformed)
        };
        Ok(Blob::make(home, apply)?.0)
    })
}

/// Writes what a layer's records hold, decrypted.
pub fn copy_piece(
    spool: &Spool,
    recipe: &Recipe,
    layer: &Layer,
    output: &mut impl Write,
    unwritable: impl Fn(std::io::Error) -> Error,
) -> Result<(), Error> {
    spool.open_layer(recipe, layer, |payload| output.write_all(payload).map_err(&unwritable))
}

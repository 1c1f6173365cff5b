//! Private reads from one miner, under the ring learning-with-errors assumption.
//!
//! The reader sends one ciphertext for each row of the shelf: an encryption of 1 for the row it
//! wants, and of 0 for the others. The miner returns the sum of row times ciphertext.
//! A ciphertext is a pair `(a, b)`. A row's `a` is the same in every query, so the `a` half of the
//! sum is the same in every answer, and the miner can cache it.
//! A *folded* query also carries the wanted place within the row, so the answer is that slot alone.
//!
//! ```
//! use tacet_pir::rlwe::{self, Layout, Row};
//!
//! let shelf = [Row::Plain(b"first"), Row::Vacant, Row::Plain(b"3rd")];
//! let layout = Layout::new(shelf.len(), 5)?;
//!
//! let (secret, query) = rlwe::query(layout, Some(2))?;
//! let answers = rlwe::answer(layout, &shelf, &[&query])?;
//! assert_eq!(secret.decode(&answers[0])?, b"3rd\0\0");
//! # Ok::<(), tacet_pir::Error>(())
//! ```

#[cfg(feature = "std")]
mod fold;
mod gadget;
mod kernel;
mod layout;
#[cfg(feature = "std")]
mod pages;
mod reader;
mod ring;
mod sample;
#[cfg(feature = "std")]
mod scan;
#[cfg(test)]
mod tests;
#[cfg(feature = "std")]
mod transformed;
mod twiddles;
mod wire;

pub use layout::Layout;
pub use reader::{Secret, query};
#[cfg(feature = "std")]
pub use scan::{CommonHalf, Row, answer, answer_with};
#[cfg(feature = "std")]
pub use transformed::{Transformed, TransformedPage};
pub use wire::check_query;

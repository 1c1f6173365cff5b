//! All that one small read from a solo miner takes, to set beside another single-server scheme.

use tacet_pir::rlwe::{self, Layout, Transformed};

use crate::lanes::PAGE_LEN;
use crate::report::best_of;
use crate::shelf::Shelf;
use crate::{Fallible, check};

/// Prints the milliseconds to prepare, to answer, and to ask and decode, and the bytes up and down.
pub fn measure(records: usize, width: usize) -> Fallible {
    let shelf = Shelf::random(records, width)?;
    let slots = shelf.slots();
    let transform = || slots.iter().copied().map(Transformed::new).collect::<Result<Vec<_>, _>>();
    let (transforming, records) = best_of(1, 0, transform)?;
    let starts = (0..width).step_by(PAGE_LEN);
    let pages = records.iter().flat_map(|it| starts.clone().map(|start| it.page(start, PAGE_LEN)));
    let pages = Vec::from_iter(pages);

    let (layout, mut common) = (Layout::folded(pages.len(), PAGE_LEN)?, None);
    let (asking, (secret, query)) = best_of(3, 0, || rlwe::query(layout, Some(0)))?;
    let mut scan = || rlwe::answer_with(layout, &pages, &mut common, &[&query]);
    let (first, _) = best_of(1, 0, &mut scan)?;
    let (answering, answers) = best_of(3, 0, scan)?;
    let (decoding, page) = best_of(3, 0, || secret.decode(&answers[0]))?;
    check(slots[0].starts_with(&page), "the page decodes wrongly")?;

    let preparing = transforming.seconds + first.seconds - answering.seconds;
    let [preparing, answering, reading] =
        [preparing, answering.seconds, asking.seconds + decoding.seconds].map(|it| it * 1e3);
    println!("{preparing:.0} {answering:.0} {reading:.0} {} {}", query.len(), answers[0].len());
    Ok(())
}

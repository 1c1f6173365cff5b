//! One round over pages, in shapes from the smallest to the largest.

use std::hint::black_box;

use tacet_pir::rlwe::{self, Layout, Row, Transformed};
use tacet_pir::shamir;

use crate::report::{Report, Timing, best_of};
use crate::{Fallible, check};

pub const PAGE_LEN: usize = 64 << 10;

/// The pages of one of `lanes`, filled up with `padding`.
fn lane<T: Copy>(pages: &[T], lanes: usize, number: usize, padding: T) -> Vec<T> {
    let mut lane = Vec::from_iter(pages.iter().copied().skip(number).step_by(lanes));
    lane.resize(pages.len().div_ceil(lanes), padding);
    lane
}

pub fn shamir_rounds(report: &mut Report, records: &[&[u8]], read: Timing) -> Fallible {
    let pages = Vec::from_iter(records.iter().flat_map(|record| record.chunks(PAGE_LEN)));
    for lanes in [1, 64, 2048].into_iter().filter(|&lanes| lanes <= pages.len()) {
        let query = shamir::share(1, pages.len().div_ceil(lanes), &[None])?.remove(0);
        let round = || {
            (0..lanes).try_for_each(|number| {
                let answer = shamir::answer(PAGE_LEN, &lane(&pages, lanes, number, &[]), &[&query]);
                answer.map(black_box).map(drop)
            })
        };
        let (time, ()) = best_of(7, read.bytes, round)?;
        let label = format!("Shamir, {lanes} lanes");
        report.speed(&label, time).ratio(time / read, "plain reads").at_most(1.15);
    }
    Ok(())
}

pub fn rlwe_rounds(
    report: &mut Report,
    plain: &[&[u8]],
    records: &[Transformed],
    read: Timing,
) -> Fallible {
    let width = plain[0].len();
    let starts = (0..width).step_by(PAGE_LEN);
    let pages = records.iter().flat_map(|it| starts.clone().map(|start| it.page(start, PAGE_LEN)));
    let pages = Vec::from_iter(pages);
    let layout = Layout::folded(pages.len(), PAGE_LEN)?;
    let ((secret, query), mut common) = (rlwe::query(layout, Some(0))?, None);
    let (first, _) = best_of(2, read.bytes, || rlwe::answer(layout, &pages, &[&query]))?;
    let (later, answers) =
        best_of(4, read.bytes, || rlwe::answer_with(layout, &pages, &mut common, &[&query]))?;
    let is_right = secret.decode(&answers[0])?.starts_with(&plain[0][..width.min(PAGE_LEN)]);
    check(is_right, "a folded answer decodes wrongly")?;
    report.speed("RLWE, folded", later).ratio(later / read, "plain reads").at_most(8.0);
    report.speed("RLWE, folded, the first", first).ratio(first / read, "plain reads");

    let pages = Vec::from_iter(records.iter().map(|record| record.page(0, width)));
    let lanes = pages.len().min(32);
    let layout = Layout::flat(pages.len().div_ceil(lanes), width)?;
    let (_, query) = rlwe::query(layout, None)?;
    let round = || {
        (0..lanes).try_for_each(|number| {
            let answer = rlwe::answer(layout, &lane(&pages, lanes, number, Row::Vacant), &[&query]);
            answer.map(black_box).map(drop)
        })
    };
    let (time, ()) = best_of(2, read.bytes, round)?;
    let label = format!("RLWE, {lanes} lanes");
    report.speed(&label, time).ratio(time / read, "plain reads").at_most(10.0);
    Ok(())
}

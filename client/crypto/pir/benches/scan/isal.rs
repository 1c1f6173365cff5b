//! The same sum as a Shamir answer, by Intel's ISA-L. Its field has another modulus than ours.
#![allow(unsafe_code)]

use std::ffi::c_int;

use crate::report::{Timing, best_of};
use crate::{Fallible, check};

#[link(name = "isal")]
unsafe extern "C" {
    fn ec_init_tables(sources: c_int, outputs: c_int, weights: *const u8, tables: *mut u8);
    fn ec_encode_data(
        len: c_int,
        sources: c_int,
        outputs: c_int,
        tables: *const u8,
        data: *const *const u8,
        coding: *const *mut u8,
    );
    safe fn gf_mul(x: u8, y: u8) -> u8;
}

/// The best time over several ways to call it: on all rows at once, or a few at a time.
pub fn time(rows: &[&[u8]], weights: &[u8]) -> Fallible<Timing> {
    let width = rows[0].len();
    let mut best = Timing { bytes: rows.len() * width, seconds: f64::INFINITY };
    for group in [8, 16, 32, rows.len()] {
        let (timing, sum) = best_of(3, best.bytes, || sum_in_groups(rows, weights, group))?;
        for at in [0, width / 2, width - 1] {
            let products = rows.iter().zip(weights).map(|(row, &weight)| gf_mul(row[at], weight));
            check(products.fold(0, |sum, product| sum ^ product) == sum[at], "ISA-L is wrong")?;
        }
        best = best.faster(timing);
    }
    Ok(best)
}

fn sum_in_groups(rows: &[&[u8]], weights: &[u8], group: usize) -> Fallible<Vec<u8>> {
    let (mut sum, mut next) = (vec![0; rows[0].len()], vec![0; rows[0].len()]);
    for (rows, weights) in rows.chunks(group).zip(weights.chunks(group)) {
        dot_product(&[rows, &[&sum]].concat(), &[weights, &[1]].concat(), &mut next)?;
        (sum, next) = (next, sum);
    }
    Ok(sum)
}

fn dot_product(rows: &[&[u8]], weights: &[u8], sum: &mut [u8]) -> Fallible {
    let fitting = weights.len() == rows.len() && rows.iter().all(|row| row.len() == sum.len());
    check(fitting, "ISA-L takes one weight for each row, and rows of one length")?;
    let (len, sources) = (c_int::try_from(sum.len())?, c_int::try_from(rows.len())?);
    let data: Vec<_> = rows.iter().map(|row| row.as_ptr()).collect();
    let mut tables = vec![0; 32 * rows.len()];
    // SAFETY: there are `sources` weights, rows and 32-byte tables; rows and sum have `len` bytes.
    unsafe {
        ec_init_tables(sources, 1, weights.as_ptr(), tables.as_mut_ptr());
        ec_encode_data(len, sources, 1, tables.as_ptr(), data.as_ptr(), &sum.as_mut_ptr());
    }
    Ok(())
}

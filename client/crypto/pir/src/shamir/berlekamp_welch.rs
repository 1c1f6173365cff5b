//! Finds the polynomial that passes through all but a few of some points.

use alloc::{vec, vec::Vec};
use core::iter;

use super::field::{invert, mul};

/// The polynomial of at most `degree` that misses at most `errors` of the `(x, y)` points, if
/// there is one. It takes `degree + 2 * errors + 1` points, at distinct `x`, to be unique.
///
/// With `P` the polynomial and `E` monic and zero at the wrong points, `(P * E)(x) = y * E(x)` at
/// every point, which is linear in the coefficients of `P * E` and of `E`.
pub fn fit(points: &[(u8, u8)], degree: usize, errors: usize) -> Option<Vec<u8>> {
    let product_len = degree + errors + 1;
    let equations = points.iter().map(|&(x, y)| {
        let scaled_powers = |scale| iter::successors(Some(scale), move |&term| Some(mul(term, x)));
        // The last term, from E's leading 1, is the right-hand side.
        scaled_powers(1).take(product_len).chain(scaled_powers(y).take(errors + 1)).collect()
    });
    let mut product = solve(equations.collect(), product_len + errors)?;
    let mut locator = product.split_off(product_len);
    locator.push(1);
    divide_exactly(product, &locator)
}

/// Some solution of equations that each hold their coefficients and then their right-hand side.
fn solve(mut pending: Vec<Vec<u8>>, unknowns: usize) -> Option<Vec<u8>> {
    let mut pivots: Vec<(usize, Vec<u8>)> = Vec::new();
    for unknown in 0..unknowns {
        let Some(found) = pending.iter().position(|equation| equation[unknown] != 0) else {
            continue;
        };
        let mut pivot = pending.swap_remove(found);
        let scale = invert(pivot[unknown]);
        pivot.iter_mut().for_each(|term| *term = mul(*term, scale));
        for equation in pending.iter_mut().chain(pivots.iter_mut().map(|(_, equation)| equation)) {
            let factor = equation[unknown];
            add_multiple(equation, &pivot, factor);
        }
        pivots.push((unknown, pivot));
    }
    let mut solution = vec![0; unknowns];
    for (unknown, equation) in pivots {
        solution[unknown] = equation[unknowns];
    }
    pending.iter().all(|equation| equation[unknowns] == 0).then_some(solution)
}

/// The quotient by a monic `divisor`, unless there is a remainder.
fn divide_exactly(mut dividend: Vec<u8>, divisor: &[u8]) -> Option<Vec<u8>> {
    let mut quotient = vec![0; dividend.len() + 1 - divisor.len()];
    for (power, coefficient) in quotient.iter_mut().enumerate().rev() {
        *coefficient = dividend[power + divisor.len() - 1];
        add_multiple(&mut dividend[power..], divisor, *coefficient);
    }
    dividend.iter().all(|&term| term == 0).then_some(quotient)
}

fn add_multiple(sum: &mut [u8], terms: &[u8], factor: u8) {
    for (sum, &term) in sum.iter_mut().zip(terms) {
        *sum ^= mul(term, factor);
    }
}

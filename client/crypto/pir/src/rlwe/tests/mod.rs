mod frozen;
mod noise;
mod privacy;
mod refusals;
mod round_trips;

use rand::Rng;

use super::{Layout, Secret, reader};

fn seeded_query(rng: &mut impl Rng, layout: Layout, wanted: Option<usize>) -> (Secret, Vec<u8>) {
    reader::query_from(layout, wanted, &rng.random()).unwrap()
}

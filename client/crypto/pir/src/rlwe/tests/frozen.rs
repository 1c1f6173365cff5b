use crate::rlwe::ring::Poly;
use crate::rlwe::sample;

/// Queries leave `a` out, so readers and miners of all releases must expand the same.
#[test]
fn each_row_has_the_same_a_for_ever() {
    let digest = |row| {
        let mut a = Poly::ZERO;
        sample::uniform(row, &mut a);
        blake3::hash(a.0.map(u64::to_le_bytes).as_flattened()).to_string()
    };
    let frozen = [
        "7b53039298e4e18bdd0f319c14b5d1648c75deaf74078267def3a955b3fb2c46",
        "d6eab2b73193bebb6040942f2138a6898e6dadcffa1e8ae9461572519cab0c84",
        "0c1755993841bea8229d2df8846a7156e14205817dc5385dc2676db2805b2f2c",
    ];
    assert_eq!([0, 1, 2046].map(digest), frozen);
}

//! What is shown of a pool, beside what the chain stores.

use crate::units::Tokens;
use std::collections::HashSet;
use tacet_sdk::{Balance, Clock, PoolInfo};

/// "solo" or "replicated".
pub fn kind(info: &PoolInfo) -> &'static str {
    if info.pool.faults() == 0 { "solo" } else { "replicated" }
}

/// How many operators run its members. Privacy rests on this count, since one operator can combine
/// the shares that its miners see.
pub fn operators(info: &PoolInfo) -> usize {
    info.members.iter().map(|miner| miner.operator).collect::<HashSet<_>>().len()
}

/// Whether it takes orders, and if not, why.
pub fn state(info: &PoolInfo) -> &'static str {
    match &info.pool {
        pool if pool.is_open() => "open",
        pool if pool.is_suspended() => "suspended",
        pool if pool.is_lost() => "lost",
        _ if info.members.is_empty() => "closed",
        _ => "waiting",
    }
}

/// What a gigabyte costs for 30 days, on all seats together.
pub fn price(info: &PoolInfo, clock: &Clock) -> Tokens {
    Tokens(clock.monthly(info.price()).saturating_mul(info.pool.seats.len() as Balance))
}

//! What every command that spends tokens takes, and says.

use tacet_common::{listed, units::Tokens};
use tacet_sdk::{Budget, Cost};

#[derive(Clone, Copy, Default, clap::Args)]
pub struct Limits {
    /// Show what it would cost, and change nothing.
    #[arg(long)]
    pub dry_run: bool,

    /// Pay nothing if it would cost more than this. Without it, a price of more than twice a file's
    /// last is refused.
    #[arg(long, value_name = "AMOUNT")]
    max_cost: Option<Tokens>,
}

impl Limits {
    pub fn budget(self) -> Budget {
        let mut budget = Budget::default();
        (budget.dry_run, budget.max_cost) = (self.dry_run, self.max_cost.map(|max| max.0));
        budget
    }

    /// Refuses a quote that is over the limit.
    pub fn check(self, cost: Cost) -> Result<(), tacet_sdk::Error> {
        let max = self.max_cost.map(|max| max.0).filter(|&max| cost.total() > max);
        max.map_or(Ok(()), |max| Err(tacet_sdk::Error::OverBudget { cost, max }))
    }
}

/// "0.03 TCT (rent 0.01 TCT, fee 0.02 TCT)".
pub fn describe(cost: Cost) -> String {
    let parts =
        [("sent", cost.sent), ("rent", cost.rent), ("deposit", cost.deposit), ("fee", cost.fee)];
    let parts = parts.iter().filter(|(_, amount)| *amount > 0);
    match listed(parts.map(|&(name, amount)| format!("{name} {:.6}", Tokens(amount)))) {
        none if none.is_empty() => "nothing".into(),
        parts => format!("{:.6} ({parts})", Tokens(cost.total())),
    }
}

//! What the gateway does unasked: renewing, pruning, clearing up, and watching the account's funds.

use crate::{
    Gateway,
    ledger::{RENEWALS, WRITES},
    now,
};
use std::{io, sync::Arc, time::Duration};
use tacet_common::{
    to_stderr,
    units::{Size, Span, Tokens},
};
use tacet_sdk::{Balance, Budget, Cost, Error, FileInfo, Listing, buckets::blocking};

/// The longest between two rounds, and for how long a bucket must be quiet before it is pruned.
const PERIOD: Duration = Duration::from_secs(600);

/// What the gateway does unasked.
#[derive(Clone, Copy)]
pub struct Policy {
    /// For how long a bucket keeps the last version of each day.
    pub history: Duration,
    /// How long an upload may get no part before it is removed.
    pub abandon_after: Duration,
    /// How soon before a file expires it is renewed.
    pub renew_within: Duration,
    /// What that adds to its term.
    pub renew_for: Duration,
    /// The most that renewals may cost in any 30 days.
    pub max_renewals: Balance,
}

/// What the last round found of the account.
#[derive(Clone, Copy)]
pub struct Standing {
    /// When, in Unix seconds.
    pub time: i64,
    pub free: Balance,
    /// What it is likely to need soon.
    pub needed: Balance,
    /// How many files are due for renewal all the same.
    pub unrenewed: usize,
    /// How long its first file to expire has left.
    pub least_left: Option<Duration>,
    /// The bytes of its records that no file holds.
    pub unfinished: u64,
}

impl Gateway {
    pub(crate) async fn keep_up(self: Arc<Self>) {
        let Policy { history, abandon_after, .. } = self.policy;
        let (period, mut noted) =
            (PERIOD.min(history).min(abandon_after).max(Duration::from_secs(1)), 0);
        loop {
            let renewed = Box::pin(self.renew()).await;
            let watched = Box::pin(self.watch(renewed.as_ref().ok(), &mut noted)).await;
            // One that fails stops no other.
            let outcomes = [
                ("renew files", renewed.map(drop)),
                ("look at the account", watched),
                ("prune buckets", Box::pin(self.prune(PERIOD.min(history))).await),
                ("clear up", Box::pin(self.clear_up()).await),
            ];
            for (task, outcome) in outcomes {
                if let Err(error) = outcome {
                    self.log.warn(task, format_args!("cannot {task} for now: {error}"));
                }
            }
            tokio::time::sleep(period).await;
        }
    }

    async fn renew(&self) -> Result<Listing, Error> {
        let Policy { renew_within, renew_for, max_renewals, .. } = self.policy;
        let mut budget = Budget::default();
        budget.max_cost = Some(
            max_renewals.saturating_sub(self.ledger.this_month(now(), RENEWALS).map_err(unkept)?),
        );
        let (spender, mut noted) = (self.client.with_budget(budget), 0);
        let report = |file: &FileInfo, outcome, spent: Cost| {
            let name = &file.name;
            match outcome {
                Ok(_) => to_stderr(format_args!("Renewed {name} for {}.", Span(renew_for))),
                Err(Error::OverBudget { .. }) => self.log.warn(&file.id, format_args!(
                    "`{name}` expires within {}, and is not renewed: renewals would cost more than {} in 30 days. Raise --max-renewals, or run `tacet renew --all`.",
                    Span(renew_within), Tokens(max_renewals)
                )),
                Err(error) => self.log.warn(&file.id, format_args!("`{name}` is not renewed: {error}")),
            }
            // The gateway may be stopped before the round ends.
            self.note(RENEWALS, spent.total(), &mut noted)
        };
        let renewed = spender.renew_due(&self.keys, (renew_within, renew_for), report).await;
        self.note(RENEWALS, spender.spent().await.total(), &mut noted)?;
        renewed
    }

    /// Brings the ledger up to what has been `spent`, of which it has `noted` some.
    fn note(&self, purpose: &str, spent: Balance, noted: &mut Balance) -> Result<(), Error> {
        self.ledger.add(now(), purpose, spent.saturating_sub(*noted)).map_err(unkept)?;
        *noted = spent;
        Ok(())
    }

    async fn watch(&self, known: Option<&Listing>, noted: &mut Balance) -> Result<(), Error> {
        self.note(WRITES, self.buckets.spent().await, noted)?;
        let listing = match known {
            Some(listing) => listing,
            None => &self.client.list(&self.keys).await?,
        };
        let funds = self.client.funds(self.keys.address()).await?;
        let ((_, rent), writes) =
            (listing.coming_rent(), self.ledger.this_month(now(), WRITES).map_err(unkept)?);
        let (free, needed) = (funds.free, rent.saturating_add(writes).max(1));
        if free < needed {
            self.log.warn("funds", format_args!(
                "funds are low: this account has {:.6}. Another year of what expires within {} costs {:.6}, and the last 30 days' writes cost {:.6}. Have someone send more to {}.",
                Tokens(free), Span(Listing::FUNDS_NOTICE), Tokens(rent), Tokens(writes), self.keys.address()
            ));
        }
        for file in &listing.files {
            let notice = file.notice(|end| Span::until(end, &listing.clock).to_string());
            notice
                .into_iter()
                .for_each(|it| self.log.warn(&format!("notice {}", file.id), format_args!("{it}")));
        }
        let first_end = listing.due(Duration::MAX).first().and_then(|file| file.expires);
        let least_left = first_end.map(|block| Span::until(block, &listing.clock).0);
        let unrenewed = listing.due(self.policy.renew_within).len();
        let unfinished = listing.unfinished_bytes;
        let before = self.metrics.note(Standing {
            time: now(),
            free,
            needed,
            unrenewed,
            least_left,
            unfinished,
        });
        // They are not deleted, since a dapp may have stored them so. Those of a running write keep changing.
        if unfinished > 0 && before.is_some_and(|it| it.unfinished == unfinished) {
            self.log.warn("unfinished", format_args!(
                "no file holds {} of this account's records, as after an interrupted write. `tacet rm --unfinished` frees them.",
                Size(unfinished)
            ));
        }
        Ok(())
    }

    async fn prune(&self, quiet: Duration) -> Result<(), Error> {
        for (name, outcome) in self.buckets.prune(self.policy.history, quiet).await? {
            match outcome {
                Ok(done) => to_stderr(format_args!(
                    "Pruned {} of the versions of {name}, which now takes {} and took {}.",
                    done.pruned,
                    Size(done.stored_bytes),
                    Size(done.stored_bytes_before)
                )),
                Err(failure) => self.log.warn(
                    &name.to_string(),
                    format_args!("cannot prune `{name}` for now: {failure}"),
                ),
            }
        }
        Ok(())
    }

    async fn clear_up(&self) -> Result<(), Error> {
        let (uploads, idle) = (self.uploads.clone(), self.policy.abandon_after);
        let swept =
            blocking(move || uploads.sweep(idle).map_err(|it| Error::io("remove old uploads", it)))
                .await?;
        if swept > 0 {
            to_stderr(format_args!(
                "Removed {swept} of the uploads, which had got no part for {}.",
                Span(idle)
            ));
        }
        Ok(())
    }
}

fn unkept(error: io::Error) -> Error {
    Error::io("keep count of spending in the home folder", error)
}

//! Renewing all that would soon expire.

use crate::{Balance, Client, Cost, Error, FileInfo, FileState, Keys, Listing, Name, Renewal};
use std::{collections::BTreeSet, time::Duration};

#[doc(hidden)]
impl Listing {
    /// How long before a file expires its rent counts as owed, since getting tokens can take long.
    pub const FUNDS_NOTICE: Duration = Duration::from_secs(120 * 24 * 3600);

    /// How many files expire within that time, and what another year of them costs.
    pub fn coming_rent(&self) -> (usize, Balance) {
        let due = self.due(Self::FUNDS_NOTICE);
        (due.len(), due.iter().map(|file| file.yearly_rent).fold(0, Balance::saturating_add))
    }

    /// The files that can be renewed and expire `within` that time, the soonest first.
    pub fn due(&self, within: Duration) -> Vec<&FileInfo> {
        let is_due = |file: &&FileInfo| {
            let left = file.expires.map(|end| self.clock.time(end.saturating_sub(self.clock.now)));
            file.state != FileState::Lost && left.is_some_and(|left| left < within)
        };
        let mut due = Vec::from_iter(self.files.iter().filter(is_due));
        due.sort_by_key(|file| file.expires);
        due
    }
}

impl Client {
    /// Adds `more` to the term of each file that is [due](Listing::due). One that fails stops no other.
    /// They go one at a time, so that a budget holds and goes to the most urgent.
    ///
    /// `report` gets each outcome as it comes, with all that this client has spent by then. Returns the
    /// files as they are afterwards.
    #[doc(hidden)]
    pub async fn renew_due(
        &self,
        keys: &Keys,
        (within, more): (Duration, Duration),
        mut report: impl FnMut(&FileInfo, Result<Renewal, Error>, Cost) -> Result<(), Error>,
    ) -> Result<Listing, Error> {
        let mut settled = BTreeSet::new();
        loop {
            let listing = self.list(keys).await?;
            let mut due = listing.due(within);
            due.retain(|file| !settled.contains(&file.id));
            if due.is_empty() {
                return Ok(listing);
            }
            for file in due {
                match self.renew_if(keys, &Name::new(&*file.id)?, more, file.expires).await {
                    // Another run, or the renewal of a fork that shares its records, has moved its end.
                    Err(Error::Outdated(_)) => {}
                    Err(error @ Error::NodeDown { .. }) => return Err(error),
                    outcome => {
                        settled.insert(file.id.clone());
                        report(file, outcome, self.spent().await)?;
                    }
                }
            }
        }
    }
}

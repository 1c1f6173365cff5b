//! What the gateway has lately spent, so that its limit holds across restarts.
//!
//! Each payment is an empty file in `spent/`, whose name begins `TIME-PURPOSE-AMOUNT-`. So none can be half written,
//! and gateways that share a home need no lock.

use crate::uploads::{if_there, names};
use std::{
    fs, io,
    path::{Path, PathBuf},
};
use tacet_sdk::{Balance, make_private_folder};

/// For how many seconds a payment counts.
const MONTH: i64 = 30 * 24 * 3600;

pub const RENEWALS: &str = "renewals";
pub const WRITES: &str = "writes";

pub struct Ledger(PathBuf);

impl Ledger {
    /// The one in a gateway's `own` folder.
    pub fn new(own: &Path) -> io::Result<Self> {
        let folder = own.join("spent");
        make_private_folder(&folder).map(|()| Self(folder))
    }

    pub fn add(&self, now: i64, purpose: &str, amount: Balance) -> io::Result<()> {
        if amount == 0 {
            return Ok(());
        }
        make_private_folder(&self.0)?;
        tempfile::Builder::new()
            .prefix(&format!("{now}-{purpose}-{amount}-"))
            .tempfile_in(&self.0)?
            .keep()?;
        Ok(())
    }

    /// What has gone on one `purpose` in the last 30 days. Older payments are forgotten.
    pub fn this_month(&self, now: i64, purpose: &str) -> io::Result<Balance> {
        let mut total: Balance = 0;
        for name in names(&self.0)? {
            let [time, own, amount, _] = Vec::from_iter(name.split('-'))[..] else { continue };
            let (Ok(time), Ok(amount)) = (time.parse::<i64>(), amount.parse()) else { continue };
            if now.saturating_sub(time) >= MONTH {
                if_there(fs::remove_file(self.0.join(&name)))?;
            } else if own == purpose {
                total = total.saturating_add(amount);
            }
        }
        Ok(total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_payment_counts_for_thirty_days_and_for_its_own_purpose() {
        let home = tempfile::tempdir().unwrap();
        for (time, purpose, amount) in
            [(0, RENEWALS, 1), (5, RENEWALS, 20), (5, RENEWALS, 20), (5, WRITES, 300)]
        {
            Ledger::new(home.path()).unwrap().add(time, purpose, amount).unwrap();
        }
        let ledger = Ledger::new(home.path()).unwrap();
        let totals =
            [MONTH - 1, MONTH, MONTH + 5].map(|now| ledger.this_month(now, RENEWALS).unwrap());
        assert_eq!(totals, [41, 40, 0]);
        assert!(names(&ledger.0).unwrap().is_empty());
    }
}

//! Getting all of a collection's blocks from any rows of rank m, whichever groups they are in.

use crate::{Holder, blocks::Stack, retrieval::Retrieval};
use std::sync::Arc;
use tacet_engine::{Host, MinerFailures, Progress};
use tacet_fountain::{Span, Vector};
use tacet_native::{Error, blocking, error::CollectionError};
use tacet_wire::MinerError;

impl Retrieval<'_> {
    /// Decodes every block. The members that `must_check` are downloaded even if they are not needed.
    /// Those in `failures` are passed over, and those that fail or lie now are added.
    pub async fn gather(
        &self,
        must_check: impl Fn(&Holder) -> bool,
        failures: &mut MinerFailures,
    ) -> Result<Stack, Error> {
        let (collection, home) = (self.collection, self.host.home.clone());
        let (manifest, code) = (collection.manifest.clone(), collection.code);
        let is_ready = |holder: &Holder| holder.has_rows() && !holder.is_blamed(failures);
        let mut ready = Vec::from_iter(collection.holders.iter().filter(|holder| is_ready(holder)));
        // One whole group has no row to spare, so it takes the least traffic.
        ready.sort_by_key(|one| {
            (!must_check(one), !collection.group(one.group).iter().all(is_ready))
        });

        let rows = Arc::new(Stack::new(&home, manifest.row_len())?);
        let (mut span, mut numbers, mut vectors, mut end) =
            (Span::default(), Vec::new(), Vec::new(), 0);
        for holder in ready {
            if span.rank() == manifest.blocks() && !must_check(holder) {
                break;
            }
            if let Err(error) = self.download(holder, &rows, end).await? {
                holder.blame(failures, error);
                continue;
            }
            let own = code.vectors(holder.place, holder.member.serial);
            for (number, vector) in (end..).zip(own) {
                if span.insert(&vector) {
                    numbers.push(number);
                    vectors.push(vector);
                }
            }
            end = numbers.last().map_or(0, |last| last + 1);
        }

        let (name, rank, blocks) = (collection.name.clone(), span.rank(), manifest.blocks());
        if rank < blocks {
            let failures = failures.clone();
            return Err(CollectionError::TooFewRows { name, rank, blocks, failures }.into());
        }
        self.host.report(Progress::Coding);
        let decoded = blocking(move || rows.decode(&home, &manifest.hashes, &numbers, &vectors));
        decoded
            .await?
            .ok_or(Error::Malformed { name, cause: "its rows do not make its blocks".into() })
    }

    /// Writes a member's rows from `first` on, and checks them against its records' FIDs. The outer
    /// error is our own, and the inner the miner's.
    async fn download(
        &self,
        holder: &Holder,
        rows: &Arc<Stack>,
        first: usize,
    ) -> Result<Result<(), MinerError>, Error> {
        let count = self.collection.code.rows_at(holder.place).len();
        for start in (0..count).step_by(self.batch_len()) {
            let batch = (start..count).take(self.batch_len()).map(|row| Vector::unit(count, row));
            let answers = match self.ask(holder, &Vec::from_iter(batch)).await {
                Ok(answers) => answers,
                Err(error) => return Ok(Err(error)),
            };
            let rows = rows.clone();
            blocking(move || rows.write(first + start, 0, &answers)).await?;
        }
        let (rows, records) = (rows.clone(), holder.records.clone().unwrap_or_default());
        let pieces = records.into_iter().map(|(fid, len)| (fid, len as usize));
        let is_sound = blocking(move || rows.has(first, pieces)).await?;
        Ok(if is_sound { Ok(()) } else { Err(MinerError::WrongReply) })
    }
}

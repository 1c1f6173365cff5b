//! A scan by all of a pool's members, on Shamir shares.
//!
//! A striped round needs every member, and only notices a lie. If it fails, its turns are asked for
//! again one to a round, where lies are corrected. Whether that happens depends on the members' faults
//! alone, and the second request has the same shelves, pages and lanes.

use super::{
    Read, ReadError,
    members::{Members, Replied},
    scan::Scanning,
};
use crate::Host;
use alloc::{vec, vec::Vec};
use core::ops::Range;
use futures_util::future::join;
use tacet_pir::shamir::{self, Mismatch};
use tacet_wire::MinerError;

/// How a request's answers turned out.
enum Outcome {
    Decoded,
    /// Too few were right.
    Failed,
    /// Striped answers disagreed, in the step that starts with this lane.
    Disagreed(usize, Mismatch),
}

impl<H: Host> Read<'_, H> {
    pub(super) async fn scan_by_shares(
        &mut self,
        scanning: &mut Scanning<'_, H::Store>,
    ) -> Result<(), H::Error> {
        let (stripes, faults) = (scanning.scan.stripes(), self.pool.info.pool.faults());
        for turns in scanning.requests(0..scanning.scan.turns(), stripes) {
            let is_whole = self.failures.0.is_empty() && self.pool.info.members.len() > 3 * faults;
            let striped = match stripes > 1 && is_whole {
                true => self.request_by_shares(scanning, &turns, stripes).await?,
                false => Outcome::Failed,
            };
            if matches!(striped, Outcome::Decoded) {
                continue;
            }
            for turns in scanning.requests(turns.clone(), 1) {
                self.request_robustly(scanning, &turns).await?;
            }
            if let Outcome::Disagreed(lane, mismatch) = striped {
                self.name_liars(scanning, &turns, lane, &mismatch)?;
            }
        }
        Ok(())
    }

    async fn request_robustly(
        &mut self,
        scanning: &mut Scanning<'_, H::Store>,
        turns: &Range<usize>,
    ) -> Result<(), H::Error> {
        let was_silent = self.failures.silent();
        let mut outcome = self.request_by_shares(scanning, turns, 1).await?;
        // Members that were passed over for being slow are needed after all.
        if !matches!(outcome, Outcome::Decoded) && !was_silent.is_empty() {
            self.failures.0.retain(|miner, _| !was_silent.contains(miner));
            outcome = self.request_by_shares(scanning, turns, 1).await?;
        }
        if matches!(outcome, Outcome::Decoded) { Ok(()) } else { Err(self.failure().into()) }
    }

    /// It takes the answers to their end, whatever it finds in them.
    async fn request_by_shares(
        &mut self,
        scanning: &mut Scanning<'_, H::Store>,
        turns: &Range<usize>,
        stripes: usize,
    ) -> Result<Outcome, H::Error> {
        let (scheme, slots, count) =
            (scanning.scan.scheme, scanning.slots(turns), scanning.lanes());
        let faults = self.pool.info.pool.faults();
        let share = if stripes > 1 { shamir::share_striped } else { shamir::share };
        let shares = move || Ok(share(faults, scheme.slots(), &slots).map_err(ReadError::Pir)?);
        let (shares, rounds) = (H::compute(shares).await?, turns.len() / stripes);
        let requests = shares.into_iter().map(|share| scanning.request(self.pool, rounds, share));
        let mut members = Members::new(self, Vec::from_iter(requests), stripes > 1);

        // Each step's answers are decoded while the next one's arrive.
        let (mut steps, mut arrived) = (scheme.steps(count, rounds), None);
        let (mut outcome, mut liars) = (Outcome::Decoded, Vec::new());
        loop {
            let receiving = async {
                let lanes = steps.next()?;
                let len = lanes.len() * rounds * scheme.width();
                Some(members.take(len, lanes.end == count).await.map(|it| (lanes, it)))
            };
            let decoding = async {
                let (Some((lanes, replied)), Outcome::Decoded) = (arrived, &outcome) else {
                    return Ok(());
                };
                let lanes: Range<usize> = lanes;
                match H::compute(move || Ok(decode(replied, stripes))).await? {
                    Ok((pages, lied)) => {
                        liars.extend(lied);
                        return scanning.keep(&lanes, turns, &pages);
                    }
                    Err(Some(mismatch)) => outcome = Outcome::Disagreed(lanes.start, mismatch),
                    Err(None) => outcome = Outcome::Failed,
                }
                Ok(())
            };
            let (received, decoded) = join(receiving, decoding).await;
            decoded?;
            arrived = received.transpose()?;
            if arrived.is_none() {
                break;
            }
        }
        for (miner, error) in members.into_failures() {
            self.blame(miner, error);
        }
        self.blame_seats(&liars);
        Ok(outcome)
    }

    /// The true pages, which are in the spool by now, show who lied in a striped round.
    fn name_liars(
        &mut self,
        scanning: &Scanning<'_, H::Store>,
        turns: &Range<usize>,
        first_lane: usize,
        mismatch: &Mismatch,
    ) -> Result<(), H::Error> {
        let (stripes, width) = (scanning.scan.stripes(), scanning.scan.scheme.width());
        let (number, rounds) = (mismatch.at / width, turns.len() / stripes);
        let (lane, turn) = (first_lane + number / rounds, turns.start + number % rounds * stripes);
        let mut truth = vec![0; stripes];
        for (turn, byte) in (turn..).zip(truth.chunks_mut(1)) {
            scanning
                .spool
                .read(scanning.position(lane, turn) + (mismatch.at % width) as u64, byte)?;
        }
        self.blame_seats(&mismatch.liars(&truth));
        Ok(())
    }

    fn blame_seats(&mut self, seats: &[usize]) {
        let info = &self.pool.info;
        for miner in &info.members {
            if info.pool.seat_of(miner.id).is_some_and(|seat| seats.contains(&seat)) {
                self.blame(miner.id, MinerError::WrongReply);
            }
        }
    }
}

/// Each stripe's pages, and the seats that lied.
type Pages = (Vec<Vec<u8>>, Vec<usize>);

fn decode(replied: Replied, stripes: usize) -> Result<Pages, Option<Mismatch>> {
    if stripes == 1 {
        return replied.decode().map(|it| (vec![it.bytes], it.liars)).ok_or(None);
    }
    let answers = Vec::from_iter(replied.answers.iter().flatten().map(|answer| &answer[..]));
    match shamir::decode_striped(stripes - 1, replied.len, &answers) {
        Ok(Ok(pages)) => Ok((pages, Vec::new())),
        Ok(Err(mismatch)) => Err(Some(mismatch)),
        Err(_) => Err(None),
    }
}

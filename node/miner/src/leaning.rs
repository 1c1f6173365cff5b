//! Noticing a pool-mate that relies on this miner's copies: it fetches only what it is audited on, or passes
//! its readers' queries on.

use crate::{Membership, Miner, blocking, queue::Peer};
use futures::StreamExt;
use parking_lot::Mutex;
use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
};
use tacet_core::{
    Leaf, MinerId, Parameters, api,
    profile::{Introduction, Report},
    signed::Signature,
};
use tacet_node_api::{Block, Submission};
use tacet_wire::{Refusal, is_signed};

/// Of so many graces, a member may lean in one: a day in a month on a live chain.
const WINDOW_GRACES: u32 = 30;

/// A member's host may run a verifier too, whose reads make up to so many requests in a period.
const VERIFIERS_SCANS: u32 = 8;

/// A member, or all who fetch without saying who they are.
pub type Asker = Option<MinerId>;

/// What one asker has had in one period.
#[derive(Clone, Copy, Default)]
struct Use {
    has_sample: bool,
    /// The bytes of the records that are in no sample of its own.
    other_bytes: u64,
    is_repair: bool,
    scans: u32,
}

#[derive(Default)]
pub struct Meter(Mutex<Books>);

#[derive(Default)]
struct Books {
    period: u32,
    /// In how many periods of the window an asker may lean.
    allowance: u32,
    /// One that fetches more bytes than this in a period would copy the whole pool in the window, and so is
    /// repairing its disk. To feign that takes more than to store the pool.
    repair_bytes: u64,
    uses: BTreeMap<(Asker, u32), Use>,
    /// The addresses that exactly one other member listens on.
    members: HashMap<Peer, MinerId>,
}

impl Books {
    fn now(&mut self, asker: Asker) -> &mut Use {
        self.uses.entry((asker, self.period)).or_default()
    }

    fn periods(&self, asker: Asker, counts: impl Fn(&Use) -> bool) -> usize {
        self.uses.range((asker, 0)..(asker, self.period)).filter(|(_, it)| counts(it)).count()
    }
}

impl Use {
    fn leans_for_audits(&self) -> bool {
        self.has_sample && !self.is_repair
    }

    fn leans(&self) -> bool {
        self.leans_for_audits() || self.scans > VERIFIERS_SCANS
    }
}

impl Meter {
    fn begin(
        &self,
        period: u32,
        grace_periods: u32,
        pool_bytes: u64,
        members: HashMap<Peer, MinerId>,
    ) {
        let mut books = self.0.lock();
        (books.period, books.allowance, books.members) = (period, grace_periods.max(1), members);
        let window = books.allowance.saturating_mul(WINDOW_GRACES);
        books.repair_bytes = pool_bytes / u64::from(window);
        let oldest = period.saturating_sub(window);
        books.uses.retain(|&(_, period), _| period >= oldest);
    }

    /// Counts a request for a record of `len` bytes. `sample` says whether the audit that has it is overdue, if one has.
    ///
    /// Past its allowance an asker gets a sampled record only once it has missed the audit. That costs it a
    /// period's pay each time, and never gets an honest member suspended.
    fn admit(&self, asker: Asker, len: u32, sample: Option<bool>) -> bool {
        let mut books = self.0.lock();
        let is_over =
            books.periods(asker, Use::leans_for_audits) >= books.allowance.max(1) as usize;
        let (repair_bytes, now) = (books.repair_bytes, books.now(asker));
        match sample {
            Some(_) => now.has_sample = true,
            None => now.other_bytes = now.other_bytes.saturating_add(len.into()),
        }
        now.is_repair = now.other_bytes > repair_bytes;
        !is_over || sample != Some(false) || now.is_repair
    }

    /// Counts a private read, if it comes from a member's address.
    pub fn note_scan(&self, peer: Peer) {
        let mut books = self.0.lock();
        if let Some(&member) = books.members.get(&peer) {
            let now = books.now(Some(member));
            now.scans = now.scans.saturating_add(1);
        }
    }

    /// In how many periods of the window a member has leant.
    pub fn periods_of(&self, member: MinerId) -> usize {
        self.0.lock().periods(Some(member), Use::leans)
    }
}

/// Keeps the meter's time, and reports the members that have leant for longer than they may.
pub async fn run(miner: Arc<Miner>) {
    let mut changes = miner.chain.changes().ready_chunks(1024);
    let (mut next, mut reported) = (0, HashMap::new());
    while changes.next().await.is_some() {
        let (Ok(seat), block, chain) = (miner.seat(), miner.chain.best(), miner.chain.clone())
        else {
            continue;
        };
        if block.number < next || miner.chain.is_syncing() || seat.info.pool.faults() == 0 {
            continue;
        }
        let Ok(Parameters { audit_period, grace_periods, .. }) =
            blocking(move || chain.view(block, api::parameters())).await
        else {
            continue;
        };
        let period = block.number / audit_period.max(1);
        next = block.number.saturating_add(audit_period);
        miner.meter.begin(period, grace_periods, seat.info.pool.used, addresses(&seat).await);

        // A report is made again while the leaning goes on, and lapses when it stops.
        let others = seat.info.pool.members().filter(|&member| member != seat.miner);
        let counts = others.map(|member| (member, miner.meter.periods_of(member)));
        let is_news = |&(member, count): &_| {
            count > grace_periods as usize
                && reported.insert(member, count).is_none_or(|last| count > last)
        };
        if let Some((member, count)) = counts.into_iter().find(is_news) {
            tracing::warn!(
                "Miner {member} has relied on miner {}'s records in {count} recent periods, and is reported; \
                 `tacet pool admit --replace` gives its seat to another",
                seat.miner
            );
            let (payload, signature) =
                miner.sign_payload(seat.miner, block.number, Report::Leaning(member));
            miner.submit(Submission::Report(payload, signature)).await;
        }
    }
}

/// Where the other members listen. An address that two share, or that is this miner's too, tells nothing.
async fn addresses(seat: &Membership) -> HashMap<Peer, MinerId> {
    let mut all = HashMap::<Peer, Vec<MinerId>>::new();
    for member in &seat.info.members {
        let Some(endpoint) = &member.endpoint else { continue };
        for address in tokio::net::lookup_host(endpoint.as_str()).await.into_iter().flatten() {
            all.entry(address.ip().into()).or_default().push(member.id);
        }
    }
    let only = |(peer, mut members): (Peer, Vec<_>)| {
        members.dedup();
        Some((peer, members.pop().filter(|&it| members.is_empty() && it != seat.miner)?))
    };
    all.into_iter().filter_map(only).collect()
}

impl Miner {
    /// Refuses a record to an asker that leans on this miner for its audits. It blocks.
    pub(crate) fn meter_fetch(
        &self,
        introduction: Option<(Introduction, Signature)>,
        Leaf { fid, len, .. }: Leaf,
    ) -> Result<(), Refusal> {
        let (Ok(seat), block) = (self.seat(), self.chain.best()) else { return Ok(()) };
        let asker = introduction.and_then(|signed| self.identify(&seat, block, signed));
        // A newcomer has everything to fetch.
        if seat.info.pool.faults() == 0 || asker.is_some_and(|it| seat.info.member(it).is_none()) {
            return Ok(());
        }
        // The first runtime does not show its samples.
        let samples =
            self.chain.view(block, api::pay::open_samples(seat.info.id)).unwrap_or_default();
        let is_askers = |miner| asker.map_or(miner != seat.miner, |asker| miner == asker);
        let samples = samples.iter().filter(|it| is_askers(it.miner) && it.fids.contains(&fid));
        let sample = samples.map(|it| it.is_overdue).max();
        if self.meter.admit(asker, len, sample) { Ok(()) } else { Err(Refusal::Busy) }
    }

    /// The miner of this pool that has signed an introduction to this one.
    fn identify(
        &self,
        seat: &Membership,
        block: Block,
        (said, signature): (Introduction, Signature),
    ) -> Asker {
        let asker = self.chain.view(block, api::miner(said.from)).ok()??;
        let is_true = (said.to, asker.pool) == (seat.miner, Some(seat.info.id))
            && is_signed(&said, &self.genesis, asker.key, &signature);
        is_true.then_some(asker.id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LAZY: MinerId = MinerId(2);

    /// A thousand for each period of the window.
    const POOL_BYTES: u64 = 60_000;

    /// Whether a sampled record is served in time in each of some periods, after so many bytes of `others`.
    fn served(meter: &Meter, periods: std::ops::Range<u32>, others: u32) -> Vec<bool> {
        let ask = |period| {
            meter.begin(period, 2, POOL_BYTES, HashMap::new());
            assert!((0..others).all(|_| meter.admit(Some(LAZY), 1, None)));
            meter.admit(Some(LAZY), 1, Some(false))
        };
        periods.map(ask).collect()
    }

    #[test]
    fn a_member_that_fetches_only_its_samples_is_kept_waiting_until_it_has_missed() {
        let meter = Meter::default();
        assert_eq!(served(&meter, 0..4, 1000), [true, true, false, false]);
        assert!(
            meter.admit(Some(LAZY), 1, Some(true)) && meter.admit(Some(MinerId(3)), 1, Some(false))
        );
        assert_eq!(served(&meter, 70..71, 0), [true], "the window has moved on");
    }

    #[test]
    fn repair_is_not_metered() {
        let meter = Meter::default();
        assert_eq!((served(&meter, 0..9, 1001), meter.periods_of(LAZY)), (vec![true; 9], 0));
    }

    #[test]
    fn scans_from_a_members_address_count_against_it_and_hold_up_no_record() {
        let [own, other] = [2, 3].map(|it| Peer::from(std::net::IpAddr::from([127, 0, 0, it])));
        let meter = Meter::default();
        for (period, peer) in (0..).zip([own, other, own, own, other]) {
            meter.begin(period, 2, POOL_BYTES, [(own, LAZY)].into());
            (0..VERIFIERS_SCANS).map(|_| own).chain([peer]).for_each(|it| meter.note_scan(it));
        }
        assert_eq!((meter.periods_of(LAZY), meter.admit(Some(LAZY), 1, Some(false))), (3, true));
    }
}

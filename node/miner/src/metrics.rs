//! What miners show on their node's Prometheus endpoint, each under its `miner` label.

use crate::{Error, Membership, Miner};
use prometheus::{CounterVec, GaugeVec, IntCounterVec, IntGaugeVec, Opts, Registry};
use tacet_core::{
    Backlog, Balance, BlockNumber, MinerId, TOKEN, api, audit::Standing, profile::Profile,
};
use tacet_node_api::Block;

const GAUGES: [(&str, &str); 11] = [
    ("audits_passed", "Audits passed, by the chain's count"),
    ("audits_missed", "Audits missed, by the chain's count"),
    ("audit_periods_unanswered", "Periods for which the current sample has gone unanswered"),
    ("query_queue_bytes", "Bytes of the read queue that are taken"),
    ("pool_bytes", "Bytes of the pool's records"),
    ("disk_free_bytes", "Free bytes on the miner's disk"),
    ("records_lacking", "Records that are missing or damaged, and wait to be fetched"),
    ("records_lost", "Those of them that no peer has, and that only a backup can bring back"),
    ("suspended", "1 while it is suspended"),
    ("tasks_waiting", "Uploads and deletes that wait for a proof, up to one batch"),
    ("blocks_unfinalized", "Blocks between the finalized one and the best"),
];

const AMOUNTS: [(&str, &str); 6] = [
    ("stake_tokens", "Its stake"),
    ("bond_tokens", "The stake that its seat needs"),
    ("earned_tokens", "Its rent, bounties and sales of stamps so far"),
    ("slashed_tokens", "The stake that it has lost so far"),
    ("unvested_tokens", "What it has yet to get of a bounty"),
    (
        "expected_monthly_tokens",
        "30 days' rent for what it is audited on, at its pool's price today",
    ),
];

const MONTH_MILLIS: u64 = 30 * 24 * 3600 * 1000;

/// For how many blocks a profile is shown, unless the miner passes an audit.
const OUTLOOK_BLOCKS: BlockNumber = 64;

/// What changes too slowly to be worth a call of the runtime in every block.
#[derive(Default)]
pub(crate) struct Outlook {
    /// The stretch of blocks that it was read in, and the audits that were passed by then.
    read_at: Option<(BlockNumber, u32)>,
    profile: Profile,
    /// The blocks of 30 days.
    month: BlockNumber,
}

impl Outlook {
    fn refresh(
        &mut self,
        miner: &Miner,
        me: MinerId,
        block: Block,
        standing: &Standing,
    ) -> Result<(), Error> {
        let read_at = Some((block.number / OUTLOOK_BLOCKS, standing.passed));
        if read_at != self.read_at {
            // The first runtime has no profiles.
            let profile =
                miner.chain.view(block, api::pay::profiles(vec![me])).unwrap_or_default().pop();
            let month =
                MONTH_MILLIS / miner.chain.view(block, api::parameters())?.slot_millis.max(1);
            *self = Self {
                read_at,
                profile: profile.unwrap_or_default(),
                month: month.try_into().unwrap_or(BlockNumber::MAX),
            };
        }
        Ok(())
    }
}

/// The metrics of all of a node's miners.
#[derive(Clone)]
pub struct Metrics {
    gauges: Vec<IntGaugeVec>,
    amounts: Vec<GaugeVec>,
    read_score: GaugeVec,
    leaning: IntGaugeVec,
    stamps: IntCounterVec,
    scans: IntCounterVec,
    scan_seconds: CounterVec,
}

impl Metrics {
    /// Adds them to a node's registry.
    pub fn register(registry: &Registry) -> prometheus::Result<Self> {
        let options = |name: &str, help: &str| Opts::new(name, help).namespace("tacet_miner");
        let gauges =
            GAUGES.iter().map(|(name, help)| IntGaugeVec::new(options(name, help), &["miner"]));
        let amounts =
            AMOUNTS.iter().map(|(name, help)| GaugeVec::new(options(name, help), &["miner"]));
        let leaning = options(
            "leaning_periods",
            "Recent periods in which a member has relied on its records",
        );
        let metrics = Self {
            gauges: gauges.collect::<Result<_, _>>()?,
            amounts: amounts.collect::<Result<_, _>>()?,
            read_score: GaugeVec::new(
                options("read_score", "The share of verifiers whose reads it answers"),
                &["miner"],
            )?,
            leaning: IntGaugeVec::new(leaning, &["miner", "member"])?,
            stamps: IntCounterVec::new(
                options("stamps_total", "Stamps that readers have spent"),
                &["miner"],
            )?,
            scans: IntCounterVec::new(options("scans_total", "Passes over a shelf"), &["miner"])?,
            scan_seconds: CounterVec::new(
                options("scan_seconds_total", "Time in them"),
                &["miner"],
            )?,
        };
        metrics.gauges.iter().try_for_each(|gauge| registry.register(Box::new(gauge.clone())))?;
        metrics.amounts.iter().try_for_each(|gauge| registry.register(Box::new(gauge.clone())))?;
        registry.register(Box::new(metrics.read_score.clone()))?;
        registry.register(Box::new(metrics.leaning.clone()))?;
        registry.register(Box::new(metrics.stamps.clone()))?;
        registry.register(Box::new(metrics.scans.clone()))?;
        registry.register(Box::new(metrics.scan_seconds.clone()))?;
        Ok(metrics)
    }

    pub(crate) fn update(
        &self,
        miner: &Miner,
        seat: &Membership,
        block: Block,
        backlog: &Backlog,
        outlook: &mut Outlook,
    ) -> Result<(), Error> {
        let standing = miner.chain.view(block, api::standing(seat.miner))?;
        let suspension = || miner.chain.view(block, api::faults::suspensions(vec![seat.miner]));
        // The first runtime has no suspensions to ask for.
        let is_suspended =
            standing.unanswered > 0 && matches!(suspension().as_deref(), Ok([Some(_)]));
        let values: [u64; GAUGES.len()] = [
            standing.passed.into(),
            standing.missed.into(),
            standing.unanswered.into(),
            miner.scanner.queued_bytes() as u64,
            seat.info.pool.used,
            miner.storage.store.free_bytes()?,
            miner.storage.wanted_count() as u64,
            miner.storage.losses.count() as u64,
            is_suspended.into(),
            backlog.tasks.len() as u64,
            block.number.saturating_sub(miner.chain.finalized().number).into(),
        ];
        let label = &[&seat.miner.to_string()[..]];
        for (gauge, value) in self.gauges.iter().zip(values) {
            gauge.with_label_values(label).set(value.try_into().unwrap_or(i64::MAX));
        }
        let (scans, time) = miner.scanner.take_stats();
        self.scans.with_label_values(label).inc_by(scans);
        self.scan_seconds.with_label_values(label).inc_by(time.as_secs_f64());
        self.stamps.with_label_values(label).inc_by(miner.stamps.take_count());
        for member in seat.info.pool.members().filter(|&member| member != seat.miner) {
            let periods = miner.meter.periods_of(member).try_into().unwrap_or(i64::MAX);
            self.leaning.with_label_values(&[label[0], &member.to_string()]).set(periods);
        }
        outlook.refresh(miner, seat.miner, block, &standing)?;
        self.update_money(seat, &standing, outlook);
        Ok(())
    }

    fn update_money(&self, seat: &Membership, standing: &Standing, outlook: &Outlook) {
        let Outlook { profile, month, .. } = outlook;
        let amounts: [Balance; AMOUNTS.len()] = [
            seat.info.member(seat.miner).map_or(0, |me| me.stake),
            seat.info.bond,
            standing.earned,
            standing.slashed,
            profile.unvested,
            seat.info.price().pay(profile.chunks, *month),
        ];
        let label = &[&seat.miner.to_string()[..]];
        for (gauge, amount) in self.amounts.iter().zip(amounts) {
            gauge.with_label_values(label).set(amount as f64 / TOKEN as f64);
        }
        self.read_score.with_label_values(label).set(profile.read_score());
    }
}

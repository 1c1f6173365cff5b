//! What miners show on their node's Prometheus endpoint, each under its `miner` label.

use crate::{Error, Membership, Miner};
use prometheus::{CounterVec, IntCounterVec, IntGaugeVec, Opts, Registry};
use tacet_core::{Backlog, api};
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

/// The metrics of all of a node's miners.
#[derive(Clone)]
pub struct Metrics {
    gauges: Vec<IntGaugeVec>,
    scans: IntCounterVec,
    scan_seconds: CounterVec,
}

impl Metrics {
    /// Adds them to a node's registry.
    pub fn register(registry: &Registry) -> prometheus::Result<Self> {
        let options = |name: &str, help: &str| Opts::new(name, help).namespace("tacet_miner");
        let gauges =
            GAUGES.iter().map(|(name, help)| IntGaugeVec::new(options(name, help), &["miner"]));
        let metrics = Self {
            gauges: gauges.collect::<Result<_, _>>()?,
            scans: IntCounterVec::new(options("scans_total", "Passes over a shelf"), &["miner"])?,
            scan_seconds: CounterVec::new(
                options("scan_seconds_total", "Time in them"),
                &["miner"],
            )?,
        };
        metrics.gauges.iter().try_for_each(|gauge| registry.register(Box::new(gauge.clone())))?;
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
        Ok(())
    }
}

//! `tacet audit`.

use super::{get::destination_of, name_of};
use crate::{
    Error,
    output::{Output, counted, merged, table},
    session::Session,
    units::{Percent, Size, Span, Tokens},
};
use serde_json::{Value, json};
use std::{ffi::OsString, num::NonZeroU32, path::PathBuf};
use tacet_sdk::{AuditOptions, AuditReport, MinerAudit, MinerId, Name, Preparation, Scheme, Shape};

const EXAMPLES: &str = "\
Examples:
  tacet audit report.pdf --scheme sw-priv
  tacet audit bafybei... --scheme s-pdp --assurance 99.9% --loss 0.5%
  tacet audit --all --scheme sw-pub                        every pin, in one round
  tacet audit 5Grwva...GKutQY/paper.pdf --scheme dpdp      another account's
  tacet audit report.pdf --scheme bjo --extract -o copy.pdf

The first audit by a scheme reads the content, and stores its tags at this account's cost.
Unlike a read, an audit tells the miner what it is about. Exit status 0 is a pass.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Audit {
    /// Pinned CIDs, or files as `tacet get` names them.
    #[arg(value_name = "NAME|CID", required_unless_present = "all")]
    targets: Vec<OsString>,

    /// Audit all of this account's pins.
    #[arg(long, conflicts_with_all = ["targets", "extract"])]
    all: bool,

    /// The proof to ask for: s-pdp, dpdp, sw-priv, sw-pub or bjo.
    #[arg(long, default_value = "sw-pub")]
    scheme: Scheme,

    /// How sure to be of catching a miner that has lost --loss of the blocks.
    #[arg(long, value_name = "PERCENT", default_value = "99%")]
    assurance: Percent,

    /// The share of the blocks whose loss must be caught.
    #[arg(long, value_name = "PERCENT", default_value = "1%")]
    loss: Percent,

    /// Ask instead for one round of up to 1,024 blocks. Confidence builds up from audit to audit.
    #[arg(long, value_name = "N", conflicts_with = "assurance")]
    sample: Option<NonZeroU32>,

    /// Ask only this member of the pool. By default, each.
    #[arg(long, value_name = "ID")]
    miner: Option<u32>,

    /// How long a round may take before it lowers the score. By default it follows from the work.
    #[arg(long, value_name = "TIME")]
    prompt: Option<Span>,

    /// Rebuild the content from audit responses alone, by sw-priv, sw-pub or bjo.
    #[arg(long, requires = "output", conflicts_with_all = ["assurance", "loss", "sample", "prompt"])]
    extract: bool,

    /// Where to write it. A pin is written as a CAR, unless it is one UnixFS file and this does
    /// not end in .car.
    #[arg(short, long, value_name = "FILE", requires = "extract")]
    output: Option<PathBuf>,
}

impl Audit {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let targets: Vec<_> =
            self.targets.iter().map(|typed| name_of(typed)).collect::<Result<_, _>>()?;
        if self.extract {
            return self.extract(session, &targets).await;
        }
        let mut options = AuditOptions::new(self.scheme);
        (options.assurance, options.loss, options.sample) =
            (self.assurance.0, self.loss.0, self.sample);
        (options.miner, options.prompt) = (self.miner.map(MinerId), self.prompt.map(|time| time.0));
        let (client, keys) = session.reader().await?;
        if self.all && keys.is_none() {
            return Err(Error::NoAccount);
        }
        let report = client.audit(keys.as_ref(), &targets, options).await?;
        let more = json!({ "scheme": self.scheme.to_string(), "loss": self.loss.0, "cost": cost(&report.prepared) });
        let output = Output::new(&merged(&report, more), self.describe(&report));
        if report.passed {
            return Ok(output);
        }
        session.progress.clear();
        output.print(session.json())?;
        let blame =
            |one: &MinerAudit| Some(format!("\n  miner {}: {}", one.miner, one.failure.as_ref()?));
        Err(Error::AuditFailed(report.miners.iter().filter_map(blame).collect()))
    }

    async fn extract(self, session: &Session, targets: &[Name]) -> Result<Output, Error> {
        let [target] = targets else {
            return Err(Error::Usage("--extract rebuilds one file or CID; name just one"));
        };
        let extension = self.output.as_ref().and_then(|path| path.extension());
        let is_car = extension.is_some_and(|extension| extension.eq_ignore_ascii_case("car"));
        let (shape, destination) = (
            if is_car { Shape::Car } else { Shape::FileOrCar },
            destination_of(session, self.output)?,
        );
        let (client, keys) = session.reader().await?;
        let extracting =
            client.extract(keys.as_ref(), (target, shape), self.scheme, self.miner.map(MinerId));
        let mut found = extracting.await?;
        session.progress.clear();
        let place = destination
            .write(&mut found.item)?
            .map_or(String::new(), |path| format!(" into {path:?}"));

        let prepared = Vec::from_iter(found.prepared);
        let mut lines: Vec<_> = prepared.iter().map(|one| preparation(self.scheme, one)).collect();
        lines.push(format!(
            "Rebuilt {}{place} from miner {}'s {} responses\n  {} came to {}, and {} of them were spoiled",
            found.item.name(), found.miner, self.scheme, found.responses, Size(found.received_bytes), found.spoiled
        ));
        let json: Value = json!({
            "scheme": self.scheme.to_string(), "miner": found.miner, "responses": found.responses,
            "spoiled": found.spoiled, "received_bytes": found.received_bytes, "cost": cost(&prepared), "prepared": prepared,
        });
        Ok(Output::new(&json, lines.join("\n")).aside(destination.is_stdout()))
    }

    fn describe(&self, report: &AuditReport) -> String {
        let mut lines: Vec<_> =
            report.prepared.iter().map(|one| preparation(self.scheme, one)).collect();
        let what = match &report.subjects[..] {
            [only] => only.name.to_string(),
            many => format!("{} pins and files", many.len()),
        };
        let verdict = if report.passed { "Passed" } else { "FAILED" };
        lines
            .push(format!("{verdict}: {what} by {}, against a loss of {}", self.scheme, self.loss));
        let headings = [
            "MINER",
            "POOL",
            "SAMPLE",
            "ROUNDS",
            "PROOFS",
            "SLOWEST",
            "CONFIDENCE",
            "SCORE",
            "RESULT",
        ];
        lines.push(table(headings, report.miners.iter().map(row)));
        lines.extend(
            report
                .subjects
                .iter()
                .filter_map(|one| Some(format!("Basis: {}", one.basis.as_ref()?))),
        );
        lines.extend(
            report
                .sentinels_left
                .map(|left| format!("Sentinels are left for {}", counted(left as usize, "round"))),
        );
        lines.join("\n")
    }
}

fn row(audit: &MinerAudit) -> [String; 9] {
    [
        audit.miner.to_string(),
        audit.pool.to_string(),
        format!("{} of {}", audit.sample, audit.blocks),
        audit.rounds.to_string(),
        Size(audit.proof_bytes).to_string(),
        format!("{:.2} s", audit.latency),
        Percent(audit.confidence).to_string(),
        Percent(audit.score).to_string(),
        if audit.passed { format!("passed, {} in a row", audit.streak) } else { "FAILED".into() },
    ]
}

fn preparation(scheme: Scheme, one: &Preparation) -> String {
    let Preparation { name, inserted, modified, deleted, .. } = one;
    let changes = match modified + deleted {
        0 => format!("{} tagged", counted(*inserted, "block")),
        _ => format!(
            "{} inserted, {modified} modified and {deleted} deleted",
            counted(*inserted, "block")
        ),
    };
    let (stored, cost) = (Size(one.stored_bytes), Tokens(one.cost));
    format!("Prepared {name} for {scheme}: {changes}, {stored} added at a cost of {cost:.6}")
}

fn cost(prepared: &[Preparation]) -> Tokens {
    Tokens(prepared.iter().map(|one| one.cost).fold(0, u128::saturating_add))
}

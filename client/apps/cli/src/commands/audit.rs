//! `tacet audit`.

use super::name_of;
use crate::{
    Error,
    destination::Destination,
    output::{Output, counted, table},
    session::Session,
    spending::Limits,
    typed::number,
};
use serde_json::json;
use std::{ffi::OsString, fmt, num::NonZeroU32, path::PathBuf, str::FromStr};
use tacet_common::{
    json::merged,
    units::{Percent, Size, Span},
};
use tacet_sdk::{
    AuditOptions, AuditReport, ExtractOptions, MatrixOptions, MinerAudit, MinerId, Name,
    Preparation, Scheme,
};

const EXAMPLES: &str = "\
Examples:
  tacet audit report.pdf --scheme sw-priv
  tacet audit bafybei... --scheme s-pdp --assurance 99.9% --loss 0.5%
  tacet audit --all --scheme sw-pub                        every pin, in one round
  tacet audit 5Grwva...GKutQY/paper.pdf --scheme dpdp      another account's
  tacet audit backup.img --scheme matrix                   every byte, at no cost
  tacet audit report.pdf --scheme bjo --extract -o copy.pdf

The first audit by a scheme reads the content, and stores its tags at this account's cost.
The matrix audit instead keeps a small secret in the home folder.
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

    /// The proof to ask for: s-pdp, dpdp, sw-priv, sw-pub, bjo or matrix.
    #[arg(long, default_value = "sw-pub")]
    scheme: Proof,

    /// How sure to be of catching a miner that has lost --loss of the blocks.
    #[arg(long, value_name = "PERCENT", default_value = "99%")]
    assurance: Percent,

    /// The share of the blocks whose loss must be caught.
    #[arg(long, value_name = "PERCENT", default_value = "1%")]
    loss: Percent,

    /// Ask instead for one round of up to 1,024 blocks. Confidence builds up from audit to audit.
    #[arg(long, value_name = "N", conflicts_with = "assurance")]
    #[arg(value_parser = number::<NonZeroU32>)]
    sample: Option<NonZeroU32>,

    /// Ask only this member of the pool. By default, each.
    #[arg(long, value_name = "ID")]
    miner: Option<MinerId>,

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

    #[command(flatten)]
    limits: Limits,
}

#[derive(Clone, Copy)]
enum Proof {
    Sampled(Scheme),
    Matrix,
}

impl FromStr for Proof {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = tacet_text::tidy(text);
        let matrix = text.eq_ignore_ascii_case("matrix").then_some(Self::Matrix);
        let proof = matrix.or(text.parse().ok().map(Self::Sampled));
        proof.ok_or("choose s-pdp, dpdp, sw-priv, sw-pub, bjo or matrix")
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sampled(scheme) => scheme.fmt(f),
            Self::Matrix => f.write_str("matrix"),
        }
    }
}

impl Audit {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let targets: Vec<_> =
            self.targets.iter().map(|typed| name_of(typed)).collect::<Result<_, _>>()?;
        if self.extract {
            return self.extract(session, &targets).await;
        }
        let report = self.audit(session, &targets).await?;
        let more = json!({ "scheme": self.scheme.to_string(), "loss": self.loss.0 });
        let output = Output::new(&merged(&report, more), self.describe(&report));
        if report.passed {
            return Ok(output);
        }
        session.progress.clear();
        output.with_cost(session.spent().await).print(session.json())?;
        let failure =
            |one: &MinerAudit| Some(format!("\n  miner {}: {}", one.miner, one.failure.as_ref()?));
        Err(Error::AuditFailed(report.miners.iter().filter_map(failure).collect()))
    }

    async fn audit(&self, session: &Session, targets: &[Name]) -> Result<AuditReport, Error> {
        let (miner, prompt) = (self.miner, self.prompt.map(|time| time.0));
        let (client, keys) = session.reader().await?;
        let client = session.limit(&client, self.limits);
        if self.all && keys.is_none() {
            return Err(Error::NoAccount);
        }
        let Proof::Sampled(scheme) = self.scheme else {
            let mut options = MatrixOptions::default();
            (options.miner, options.prompt) = (miner, prompt);
            return Ok(client.audit_matrix(keys.as_ref(), targets, options).await?);
        };
        let mut options = AuditOptions::new(scheme);
        (options.assurance, options.loss) = (self.assurance.0, self.loss.0);
        (options.sample, options.miner, options.prompt) = (self.sample, miner, prompt);
        Ok(client.audit(keys.as_ref(), targets, options).await?)
    }

    async fn extract(self, session: &Session, targets: &[Name]) -> Result<Output, Error> {
        let [target] = targets else {
            return Err(Error::Usage("--extract rebuilds one file or CID; name just one"));
        };
        let Proof::Sampled(scheme) = self.scheme else {
            return Err(Error::Usage(
                "matrix cannot rebuild content; choose sw-priv, sw-pub or bjo",
            ));
        };
        let extension = self.output.as_ref().and_then(|path| path.extension());
        let is_car = extension.is_some_and(|extension| extension.eq_ignore_ascii_case("car"));
        let destination = Destination::beside_result(self.output, session)?;
        destination.check(target, false)?;
        let mut options = ExtractOptions::new(scheme);
        (options.as_car, options.miner) = (is_car, self.miner);
        let (client, keys) = session.reader().await?;
        let client = session.limit(&client, self.limits);
        let mut found = client.extract(keys.as_ref(), target, options).await?;
        session.progress.clear();
        let place = destination.write_and_describe(&mut found.item)?;

        let prepared = Vec::from_iter(found.prepared);
        let mut lines: Vec<_> = prepared.iter().map(|one| preparation(self.scheme, one)).collect();
        lines.push(format!(
            "Rebuilt {}{place} from miner {}'s {} responses\n  {} came to {}, and {} of them were spoiled",
            found.item.name(), found.miner, self.scheme, found.responses, Size(found.received_bytes), found.spoiled
        ));
        let json = json!({
            "scheme": self.scheme.to_string(), "miner": found.miner, "responses": found.responses,
            "spoiled": found.spoiled, "received_bytes": found.received_bytes, "prepared": prepared,
        });
        Ok(Output::new(&json, lines.join("\n")).on_stderr(destination.is_stdout()))
    }

    fn describe(&self, report: &AuditReport) -> String {
        let mut lines: Vec<_> =
            report.prepared.iter().map(|one| preparation(self.scheme, one)).collect();
        let what = match &report.subjects[..] {
            [only] => only.name.to_string(),
            many => format!("{} pins and files", many.len()),
        };
        let verdict = if report.passed { "Passed" } else { "FAILED" };
        lines.push(match self.scheme {
            Proof::Matrix => format!("{verdict}: every byte of {what}, by matrix"),
            scheme => format!("{verdict}: {what} by {scheme}, against a loss of {}", self.loss),
        });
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
        for basis in report.subjects.iter().filter_map(|one| one.basis.as_ref()) {
            lines.push(format!("Basis: {basis}"));
        }
        if let Some(left) = report.sentinels_left {
            lines.push(format!("Sentinels are left for {}", counted(left as usize, "round")));
        }
        if let Some(kept) = report.kept_bytes {
            lines.push(format!("The home folder keeps {} for this", Size(kept)));
        }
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

fn preparation(scheme: Proof, one: &Preparation) -> String {
    let Preparation { name, inserted, modified, deleted, .. } = one;
    let blocks = counted(*inserted, "block");
    let changes = match modified + deleted {
        0 => format!("{blocks} tagged"),
        _ => format!("{blocks} inserted, {modified} modified and {deleted} deleted"),
    };
    let stored = Size(one.stored_bytes);
    format!("Prepared {name} for {scheme}: {changes}, {stored} added")
}

//! `tacet renew`.

use super::name_of;
use crate::{
    Error,
    output::{Output, counted},
    session::Session,
    spending::Limits,
};
use serde_json::json;
use std::ffi::OsString;
use tacet_common::{json, units::Span};
use tacet_sdk::{Cost, Listing};

const EXAMPLES: &str = "\
Examples:
  tacet renew report.pdf
  tacet renew report.pdf --keep 90d
  tacet renew report.pdf --dry-run
  tacet renew report.pdf --max-cost 2
  tacet renew --all --within 60d      for cron: it adds nothing when it is run again";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Renew {
    /// The file to keep for longer.
    #[arg(required_unless_present = "all")]
    name: Option<OsString>,

    /// Renew each file that would soon expire, the soonest first. It exits with 3 if any is not renewed.
    #[arg(long, conflicts_with = "name")]
    all: bool,

    /// How soon that is.
    #[arg(long, value_name = "TIME", default_value = "60d", conflicts_with = "name")]
    within: Span,

    /// How much to add to its term.
    #[arg(long, value_name = "TIME", default_value = "1y")]
    keep: Span,

    #[command(flatten)]
    limits: Limits,
}

impl Renew {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let Some(name) = &self.name else { return self.renew_all(session).await };
        let name = name_of(name)?;
        let (client, keys) = session.spender(self.limits).await?;
        let renewal = client.renew(&keys, &name, self.keep.0).await?;
        let left = Span::until(renewal.expires, &client.clock().await?);
        let text = format!("Renewed {name}. It is now kept for {left}.");
        Ok(Output::new(&json::renewal(&name, &renewal), text))
    }

    async fn renew_all(self, session: &Session) -> Result<Output, Error> {
        if self.keep.0 <= self.within.0 {
            return Err(Error::Usage(
                "--keep must be longer than --within, or each run would renew the same files again",
            ));
        }
        let (client, keys) = session.spender(self.limits).await?;
        let mut outcomes = Vec::new();
        let renewing = client.renew_due(&keys, (self.within.0, self.keep.0), |file, outcome, _| {
            outcomes.push((file.clone(), outcome));
            Ok(())
        });
        let Listing { files, clock, .. } = renewing.await?;
        // Whoever runs this from cron may never run `tacet ls`.
        let notices =
            files.iter().filter_map(|file| file.notice(|end| Span::until(end, &clock).to_string()));
        notices.for_each(|notice| session.warn(notice));
        let (mut lines, mut renewed, mut failed, mut quote) =
            (Vec::new(), Vec::new(), Vec::new(), Cost::default());
        for (file, outcome) in outcomes {
            let name = &file.name;
            match outcome {
                Ok(renewal) => {
                    lines.push(format!(
                        "Renewed {name}. It is now kept for {}.",
                        Span::until(renewal.expires, &clock)
                    ));
                    renewed.push(json::renewal(name, &renewal));
                }
                Err(tacet_sdk::Error::DryRun(cost)) => {
                    lines.push(format!("Would renew {name}."));
                    renewed.push(json!({ "name": name, "expires": file.expires }));
                    quote = quote + cost;
                }
                Err(error) => {
                    session.warn(format_args!("`{name}` is not renewed: {error}"));
                    failed.push(json!({ "name": name, "error": error.to_string() }));
                }
            }
        }
        match (failed.len(), lines.is_empty()) {
            (0, true) => lines.push(format!("Nothing expires within {}.", self.within)),
            (0, false) => {}
            (count, _) => lines.push(format!("{} could not be renewed.", counted(count, "file"))),
        }
        let output =
            Output::new(&json!({ "renewed": renewed, "failed": failed }), lines.join("\n"));
        let output = output.incomplete(!failed.is_empty());
        if !self.limits.dry_run {
            return Ok(output);
        }
        self.limits.check(quote)?;
        Ok(output.quoting(quote))
    }
}

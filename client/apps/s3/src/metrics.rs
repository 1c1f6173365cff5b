//! What Prometheus scrapes at `/metrics`. It names no account, bucket or key.

use crate::{Gateway, upkeep::Standing};
use hyper::{Method, Request, StatusCode, header};
use parking_lot::Mutex;
use prometheus::{Counter, Encoder, Gauge, Opts, Registry, TextEncoder};
use s3s::HttpResponse;
use std::{collections::BTreeMap, error::Error, sync::atomic::Ordering::Relaxed};
use tacet_common::http::{LOOPBACK_NAMES, host_name};
use tacet_sdk::{Balance, DECIMALS};

#[derive(Default)]
pub struct Metrics {
    responses: Mutex<BTreeMap<StatusCode, u64>>,
    standing: Mutex<Option<Standing>>,
}

impl Metrics {
    pub fn count(&self, status: StatusCode) {
        *self.responses.lock().entry(status).or_default() += 1;
    }

    /// Returns the one before.
    pub fn note(&self, standing: Standing) -> Option<Standing> {
        self.standing.lock().replace(standing)
    }
}

/// A bucket may be called `metrics` too, and its requests are signed. A web site that points its name at
/// this machine still sends that name.
pub fn is_scrape<B>(request: &Request<B>) -> bool {
    let host = request.headers().get(header::HOST).and_then(|it| it.to_str().ok()).map(host_name);
    request.method() == Method::GET
        && request.uri() == "/metrics"
        && !request.headers().contains_key(header::AUTHORIZATION)
        && host.is_some_and(|host| LOOPBACK_NAMES.contains(&host.as_str()))
}

impl Gateway {
    pub(crate) fn scrape(&self) -> Result<HttpResponse, Box<dyn Error + Send + Sync>> {
        let (registry, counts) =
            (Registry::new_custom(Some("tacet_s3".into()), None)?, self.buckets.counts());
        let mut counters = Vec::from(
            [
                ("writes_total", "Objects written or deleted", &counts.writes),
                ("versions_total", "The versions that those took", &counts.versions),
                ("reads_total", "Reads that needed miners", &counts.reads),
                ("fetches_total", "The fetches that those took", &counts.fetches),
            ]
            .map(|(name, help, count)| (Opts::new(name, help), count.load(Relaxed))),
        );
        counters.extend(self.metrics.responses.lock().iter().map(|(status, &count)| {
            (
                Opts::new("responses_total", "Responses, by status")
                    .const_label("status", status.as_str()),
                count,
            )
        }));
        for (options, count) in counters {
            let counter = Counter::with_opts(options)?;
            counter.inc_by(count as f64);
            registry.register(Box::new(counter))?;
        }
        for (name, help, value) in self.metrics.standing.lock().iter().flat_map(gauges) {
            let gauge = Gauge::new(name, help)?;
            gauge.set(value);
            registry.register(Box::new(gauge))?;
        }
        let encoder = TextEncoder::new();
        let response =
            hyper::Response::builder().header(header::CONTENT_TYPE, encoder.format_type());
        Ok(response.body(encoder.encode_to_string(&registry.gather())?.into())?)
    }
}

fn gauges(standing: &Standing) -> [(&'static str, &'static str, f64); 6] {
    // An exact balance would tell which account on the chain this is.
    let two_digits = |amount: Balance| {
        amount - amount % 10u128.pow(amount.checked_ilog10().unwrap_or(0).saturating_sub(1))
    };
    let tokens = |amount| two_digits(amount) as f64 / 10f64.powi(DECIMALS.cast_signed());
    let &Standing { time, free, needed, unrenewed, least_left, .. } = standing;
    [
        ("free_tokens", "What the account can spend", tokens(free)),
        (
            "needed_tokens",
            "The coming renewals, and a month of writes like the last",
            tokens(needed),
        ),
        ("funds_low", "Whether it has less than that", f64::from(u8::from(free < needed))),
        (
            "unrenewed_files",
            "Files that are due for renewal, and have not been renewed",
            unrenewed as f64,
        ),
        (
            "next_expiry_seconds",
            "How long the first file to expire has left",
            least_left.map_or(f64::INFINITY, |it| it.as_secs_f64()),
        ),
        ("checked_timestamp_seconds", "When the account was last looked at", time as f64),
    ]
}

//! Which requests `GET /pins` lists.

use super::requests::Request;
use crate::{
    Failure,
    extract::{Params, refuse},
};
use std::collections::BTreeMap;
use tacet_sdk::{Cid, as_v1, parse_cid};

const STATUSES: [&str; 4] = ["queued", "pinning", "pinned", "failed"];
const MATCHES: [&str; 4] = ["exact", "iexact", "partial", "ipartial"];
const DEFAULT_LIMIT: usize = 10;
const MAX_LIMIT: usize = 1000;

pub struct Filter {
    cids: Vec<Cid>,
    name: Option<String>,
    matching: String,
    statuses: Vec<String>,
    /// In Unix microseconds.
    after: Option<i64>,
    before: Option<i64>,
    meta: BTreeMap<String, String>,
    pub limit: usize,
}

impl Filter {
    pub fn new(mut params: Params) -> Result<Self, Failure> {
        let cid = |text: &String| {
            parse_cid(text).map(|cid| as_v1(&cid)).map_err(|error| refuse("cid", error))
        };
        let meta = params.text("meta")?.map(|json| serde_json::from_str(&json)).transpose();
        let mut filter = Self {
            cids: params.list("cid")?.iter().map(cid).collect::<Result<_, _>>()?,
            name: params.text("name")?,
            matching: params.parsed("match")?.unwrap_or_else(|| "exact".into()),
            statuses: params.list("status")?.iter().map(|status| status.to_lowercase()).collect(),
            after: timestamp(&mut params, "after")?,
            before: timestamp(&mut params, "before")?,
            meta: meta
                .map_err(|_| refuse("meta", "it is a JSON object of strings"))?
                .unwrap_or_default(),
            limit: params.parsed("limit")?.unwrap_or(DEFAULT_LIMIT),
        };
        params.finish()?;
        if filter.statuses.is_empty() {
            // A search by name finds requests of every status, and any other only pinned ones.
            let usual = if filter.name.is_some() { &STATUSES[..] } else { &["pinned"] };
            filter.statuses = usual.iter().map(|&status| status.into()).collect();
        }
        if !filter.statuses.iter().all(|status| STATUSES.contains(&&status[..])) {
            Err(refuse("status", format_args!("it is some of {}", STATUSES.join(", "))))
        } else if !MATCHES.contains(&&filter.matching[..]) {
            Err(refuse("match", format_args!("it is one of {}", MATCHES.join(", "))))
        } else if !(1..=MAX_LIMIT).contains(&filter.limit) {
            Err(refuse("limit", format_args!("it is 1 to {MAX_LIMIT}")))
        } else {
            Ok(filter)
        }
    }

    pub fn admits(&self, Request { pin, created, .. }: &Request, status: &str) -> bool {
        let created = created.saturating_mul(1000);
        let has_name =
            |wanted: &String| pin.name.as_ref().is_some_and(|name| self.matches(name, wanted));
        self.statuses.iter().any(|wanted| wanted == status)
            && (self.cids.is_empty() || self.cids.contains(&pin.root()))
            && self.name.as_ref().is_none_or(has_name)
            && self.after.is_none_or(|after| created > after)
            && self.before.is_none_or(|before| created < before)
            && self.meta.iter().all(|(key, value)| pin.meta.get(key) == Some(value))
    }

    fn matches(&self, name: &str, wanted: &str) -> bool {
        let fold = |text: &str| {
            if self.matching.starts_with('i') { text.to_lowercase() } else { text.into() }
        };
        if self.matching.ends_with("partial") {
            fold(name).contains(&fold(wanted))
        } else {
            fold(name) == fold(wanted)
        }
    }
}

fn timestamp(params: &mut Params, key: &str) -> Result<Option<i64>, Failure> {
    // An offset's `+` that was not escaped has become a space.
    let parse = |text: String| chrono::DateTime::parse_from_rfc3339(&text.trim().replace(' ', "+"));
    let moment = params.text(key)?.map(parse).transpose();
    let moment = moment.map_err(|_| refuse(key, "it is a time such as 2026-07-27T17:32:28Z"))?;
    Ok(moment.map(|moment| moment.timestamp_micros()))
}

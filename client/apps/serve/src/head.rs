//! The status and headers that go with some content.

use crate::Failure;
use axum::{
    body::Body,
    http::{StatusCode, header},
    response::{AppendHeaders, IntoResponse, Response},
};
use serde_json::json;
use std::ops::Range;
use tacet_common::{http::escape, listed};
use tacet_sdk::{Name, Printable, ReadReport};

/// What is said of all of a content, whichever bytes of it are sent.
pub struct Head {
    pub name: Name,
    pub is_tar: bool,
    pub len: u64,
    pub etag: String,
    pub report: ReadReport,
}

pub fn etag(hash: &[u8; 32]) -> String {
    format!("\"{}\"", hex::encode(hash))
}

impl Head {
    /// `body` has the bytes of `range`, or else all of them.
    pub fn respond(&self, range: Option<Range<u64>>, body: Body) -> Response {
        let len = self.len;
        match range {
            None => (AppendHeaders(self.headers(len)), body).into_response(),
            Some(range) if range.is_empty() => {
                let message =
                    format!("this range has none of the {len} bytes\nStart before the end.");
                let failure = Failure::new(StatusCode::RANGE_NOT_SATISFIABLE, "bad_range", message);
                ([(header::CONTENT_RANGE, format!("bytes */{len}"))], failure).into_response()
            }
            Some(Range { start, end }) => {
                let mut headers = self.headers(end - start);
                headers.push(("content-range", format!("bytes {start}-{}/{len}", end - 1)));
                (StatusCode::PARTIAL_CONTENT, AppendHeaders(headers), body).into_response()
            }
        }
    }

    fn disposition(&self) -> String {
        let last_part =
            self.name.as_bytes().rsplit(|&byte| byte == b'/').find(|part| !part.is_empty());
        let extension = if self.is_tar { ".tar" } else { "" };
        let name = format!("{}{extension}", Printable(last_part.unwrap_or(b"file")));
        let is_plain = |c: char| c.is_ascii_alphanumeric() || " .-_".contains(c);
        let (plain, encoded) = (name.replace(|c| !is_plain(c), "_"), escape(name.as_bytes()));
        format!("attachment; filename=\"{plain}\"; filename*=UTF-8''{encoded}")
    }

    fn headers(&self, len: u64) -> Vec<(&'static str, String)> {
        let report = &self.report;
        let mut headers = vec![
            ("content-type", "application/octet-stream".into()),
            ("content-disposition", self.disposition()),
            ("content-length", len.to_string()),
            ("accept-ranges", "bytes".into()),
            ("etag", self.etag.clone()),
            ("tacet-pool", report.pool.to_string()),
            ("tacet-via", json!(report.via).as_str().unwrap_or_default().into()),
            ("tacet-hidden-among", report.hidden_among.to_string()),
            ("tacet-crowd-files", report.crowd.files.to_string()),
            ("tacet-crowd-owners", report.crowd.owners.to_string()),
            ("tacet-crowd-operator-files", report.crowd.operator_files.to_string()),
            ("tacet-sent-bytes", report.sent_bytes.to_string()),
            ("tacet-received-bytes", report.received_bytes.to_string()),
            ("tacet-liars", listed(&report.liars)),
            ("tacet-silent", listed(&report.silent)),
        ];
        headers.extend(report.crowd.paths.map(|paths| ("tacet-crowd-paths", paths.to_string())));
        headers.extend(report.version.map(|version| ("tacet-version", version.to_string())));
        headers
    }
}

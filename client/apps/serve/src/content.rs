//! Reading a version. All of it is read, whatever range is asked for, so no miner learns the range.

use crate::{
    App, Failure, Shared,
    archive::archive,
    extract::{Named, Params, refuse},
    file_body::{Downloads, unwritable},
    guard::header_text,
    range,
};
use axum::{
    http::{HeaderMap, StatusCode, header},
    response::{AppendHeaders, IntoResponse, Response},
};
use parking_lot::Mutex;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::json;
use std::{
    fs::File,
    io::{BufWriter, Seek},
    ops::Range,
    path::Path,
    sync::Arc,
    time::Instant,
};
use tacet_common::listed;
use tacet_sdk::{
    Budget, Client, Error, GetOptions, Item, Name, Printable, ReadReport, VersionName, Warning, Way,
};
use tokio::task::spawn_blocking;

/// What is escaped in a header's file name.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

struct Get {
    path: Option<Vec<u8>>,
    options: GetOptions,
}

impl Get {
    fn new(mut params: Params) -> Result<Self, Failure> {
        let mut options = GetOptions::default();
        options.via = match params.parsed::<String>("via")?.as_deref() {
            None => None,
            Some("pir") => Some(Way::Pir),
            Some("shelf") => Some(Way::Shelf),
            Some("rlwe") => Some(Way::Rlwe),
            Some(_) => return Err(refuse("via", "it is pir, rlwe or shelf")),
        };
        options.pool = params.parsed("pool")?;
        let path = params.bytes("path");
        params.finish().map(|()| Self { path, options })
    }
}

/// What was read, in an unnamed temporary file.
struct Content {
    file: Arc<File>,
    len: u64,
    etag: String,
    file_name: String,
    report: ReadReport,
}

/// The content of the last range request, since a client usually asks for more ranges of it.
#[derive(Default)]
pub struct RangeCache(Mutex<Option<(CacheKey, Arc<Content>)>>);

#[derive(Clone, PartialEq)]
struct CacheKey {
    id: VersionName,
    path: Option<Vec<u8>>,
}

pub async fn get(
    app: Shared,
    Named(target): Named,
    params: Params,
    headers: HeaderMap,
) -> Result<Response, Failure> {
    let get = Get::new(params)?;
    let twin = Arc::new(Mutex::new(None));
    let heard = twin.clone();
    let client = app.client.with_budget(Budget::default()).on_warning(move |warning| {
        if let Warning::Twin(other) = warning {
            *heard.lock() = Some(other);
        }
    });
    let response = respond(&app, &client, &target, get, &headers).await?;
    let twin = twin.lock().take().map(|other| ("tacet-twin", other));
    Ok((AppendHeaders(twin), response).into_response())
}

async fn respond(
    app: &App,
    client: &Client,
    target: &Name,
    get: Get,
    headers: &HeaderMap,
) -> Result<Response, Failure> {
    let Some(asked) = header_text(headers, header::RANGE) else {
        return Ok(read(app, client, target, get).await?.whole(&app.downloads));
    };
    let content = read_cached(app, client, target, get).await?;
    let is_same = headers.get(header::IF_RANGE).is_none_or(|etag| *etag == content.etag);
    Ok(match range::parse(asked, content.len).filter(|_| is_same) {
        Some(range) => content.part(&app.downloads, range),
        None => content.whole(&app.downloads),
    })
}

async fn read_cached(
    app: &App,
    client: &Client,
    target: &Name,
    get: Get,
) -> Result<Arc<Content>, Failure> {
    let log = client.log(Some(&app.keys), target).await.unwrap_or_default();
    let Some(newest) = log.into_iter().next() else { return read(app, client, target, get).await };
    let key = CacheKey { id: newest.id, path: get.path.clone() };
    let last = app.range_cache.0.lock().clone();
    if let Some((_, content)) = last.filter(|(last, _)| *last == key) {
        return Ok(content);
    }
    let content = read(app, client, target, get).await?;
    // A version that was added since the log was read must not be cached as the older one.
    if content.report.version == Some(key.id.version) {
        *app.range_cache.0.lock() = Some((key, content.clone()));
    }
    Ok(content)
}

async fn read(
    app: &App,
    client: &Client,
    target: &Name,
    get: Get,
) -> Result<Arc<Content>, Failure> {
    let _turn = app.reads.turn().await?;
    app.downloads.make_room(Instant::now())?;
    let download = client.get(Some(&app.keys), target, get.options).await?;
    let report = download.report().clone();
    let mut item = download.into_item();
    if let Some(path) = get.path {
        item = item.select(&path).map_err(|error| match error {
            Error::Tree(error) => Failure::not_found(error.to_string()),
            error => error.into(),
        })?;
    }
    let home = app.settings.home.clone();
    let content = spawn_blocking(move || Content::new(item, report, &home)).await;
    Ok(content.map_err(|error| unwritable(error.into()))??.into())
}

impl Content {
    fn new(mut item: Item, report: ReadReport, home: &Path) -> Result<Self, Error> {
        let mut file = tempfile::tempfile_in(home).map_err(unwritable)?;
        let last_part =
            item.name().as_bytes().rsplit(|&byte| byte == b'/').find(|part| !part.is_empty());
        let mut file_name = Printable(last_part.unwrap_or(b"file")).to_string();
        if item.is_folder() {
            file_name += ".tar";
            archive(&mut item, &file)?;
        } else {
            item.write_to(BufWriter::new(&file))?;
        }
        let mut hasher = blake3::Hasher::new();
        file.rewind().and_then(|()| hasher.update_reader(&file)).map_err(unwritable)?;
        let (len, etag) = (hasher.count(), format!("\"{}\"", hasher.finalize()));
        Ok(Self { file: file.into(), len, etag, file_name, report })
    }

    fn whole(&self, downloads: &Downloads) -> Response {
        self.send(downloads, 0..self.len)
    }

    fn part(&self, downloads: &Downloads, range: Range<u64>) -> Response {
        let len = self.len;
        if range.is_empty() {
            let message = format!("this range has none of the {len} bytes\nStart before the end.");
            let failure = Failure::new(StatusCode::RANGE_NOT_SATISFIABLE, "bad_range", message);
            return ([(header::CONTENT_RANGE, format!("bytes */{len}"))], failure).into_response();
        }
        let sent =
            [(header::CONTENT_RANGE, format!("bytes {}-{}/{len}", range.start, range.end - 1))];
        (StatusCode::PARTIAL_CONTENT, sent, self.send(downloads, range)).into_response()
    }

    fn send(&self, downloads: &Downloads, range: Range<u64>) -> Response {
        let headers = AppendHeaders(self.headers(range.end - range.start));
        (headers, downloads.body_of(self.file.clone(), range)).into_response()
    }

    fn headers(&self, len: u64) -> Vec<(&'static str, String)> {
        let (report, encoded) = (&self.report, utf8_percent_encode(&self.file_name, ESCAPED));
        let is_plain = |c: char| c.is_ascii_alphanumeric() || " .-_".contains(c);
        let plain = self.file_name.replace(|c| !is_plain(c), "_");
        let mut headers = vec![
            ("content-type", "application/octet-stream".into()),
            (
                "content-disposition",
                format!("attachment; filename=\"{plain}\"; filename*=UTF-8''{encoded}"),
            ),
            ("content-length", len.to_string()),
            ("accept-ranges", "bytes".into()),
            ("etag", self.etag.clone()),
            ("tacet-pool", report.pool.to_string()),
            ("tacet-via", json!(report.via).as_str().unwrap_or_default().into()),
            ("tacet-hidden-among", report.hidden_among.to_string()),
            ("tacet-sent-bytes", report.sent_bytes.to_string()),
            ("tacet-received-bytes", report.received_bytes.to_string()),
            ("tacet-liars", listed(&report.liars)),
            ("tacet-silent", listed(&report.silent)),
        ];
        headers.extend(report.version.map(|version| ("tacet-version", version.to_string())));
        headers
    }
}

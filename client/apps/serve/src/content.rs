//! Reading a version, or a path or a range of it. No miner learns which, or whether that is there.

use crate::{
    App, Failure, Shared,
    archive::archive,
    extract::{Named, Params, refuse},
    file_body::{Downloads, unwritable},
    framed,
    head::{Head, etag},
    range::Asked,
};
use axum::{
    http::HeaderMap,
    response::{AppendHeaders, IntoResponse, Response},
};
use parking_lot::Mutex;
use std::{
    fs::File,
    io::{BufWriter, Seek},
    path::Path,
    sync::Arc,
    time::Instant,
};
use tacet_sdk::{AtPath, Client, Download, Error, GetOptions, Name, Part, Warning, Way};
use tokio::task::spawn_blocking;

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
        options.min_crowd = params.once("min_crowd")?.unwrap_or(0);
        let path = params.bytes("path");
        params.finish().map(|()| Self { path, options })
    }
}

/// All of a file, or of a folder's archive, in an unnamed temporary file.
struct Content {
    file: Arc<File>,
    head: Head,
}

/// The last content that was read whole for a range, since a client usually asks for more ranges of it.
#[derive(Default)]
pub struct RangeCache(Mutex<Option<(CacheKey, Arc<Content>)>>);

#[derive(PartialEq)]
struct CacheKey {
    version: [u8; 32],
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
    let (heard, operator) = (twin.clone(), app.client.listener());
    let client = app.client.apart()?.on_warning(move |warning| match warning {
        Warning::Twin(other) => *heard.lock() = Some(other),
        Warning::StaleHead { .. } | Warning::NodeLeft { .. } | Warning::DominatedPool(_) => {
            operator(warning)
        }
        _ => {}
    });
    let response = respond(&app, &client, &target, get, Asked::of(&headers)).await?;
    let twin = twin.lock().take().map(|other| ("tacet-twin", other));
    Ok((AppendHeaders(twin), response).into_response())
}

async fn respond(
    app: &Arc<App>,
    client: &Client,
    target: &Name,
    Get { path, options }: Get,
    asked: Option<Asked>,
) -> Result<Response, Failure> {
    let (asked, _turn) = (asked.as_ref(), app.reads.turn().await?);
    let located = client.locate(app.keys(), target, options).await?;
    let key = asked.map(|_| CacheKey { version: located.fingerprint(), path: path.clone() });
    let cached = key.as_ref().and_then(|key| app.range_cache.get(key));
    if let Some(content) = cached.filter(|it| it.head.report.crowd.files >= options.min_crowd) {
        return Ok(content.respond(&app.downloads, asked));
    }

    app.downloads.make_room(Instant::now())?;
    if path.is_some() && !located.is_tree() {
        return Err(Error::NotTree(located.name()).into());
    }
    // A range of a folder is one of its archive, which takes all of the folder to make.
    let range = asked.filter(|_| !located.is_tree()).map(|asked| asked.range);
    let part = Part { paths: Vec::from_iter(path), range };
    let download = if located.reads_only(&part) {
        match located.open(&part.paths.concat()).await? {
            AtPath::File(file, read) => return framed::respond(app, *file, *read, asked).await,
            AtPath::Folder(download) => *download,
        }
    } else {
        located.fetch_part(&Part { range: None, ..part }).await?
    };

    let home = app.settings.home.clone();
    let content = spawn_blocking(move || Content::new(download, &home)).await;
    let content = Arc::new(content.map_err(|error| unwritable(error.into()))??);
    if let Some(key) = key {
        *app.range_cache.0.lock() = Some((key, content.clone()));
    }
    Ok(content.respond(&app.downloads, asked))
}

impl RangeCache {
    fn get(&self, key: &CacheKey) -> Option<Arc<Content>> {
        self.0.lock().as_ref().filter(|(last, _)| last == key).map(|(_, content)| content.clone())
    }
}

impl Content {
    fn new(download: Download, home: &Path) -> Result<Self, Error> {
        let (report, mut item) = (download.report().clone(), download.into_item());
        let mut file = tempfile::tempfile_in(home).map_err(unwritable)?;
        if item.is_folder() {
            archive(&mut item, &file)?;
        } else {
            item.write_to(BufWriter::new(&file))?;
        }
        let mut hasher = blake3::Hasher::new();
        file.rewind().and_then(|()| hasher.update_reader(&file)).map_err(unwritable)?;
        let (len, etag) = (hasher.count(), etag(hasher.finalize().as_bytes()));
        let head = Head { name: item.name().clone(), is_tar: item.is_folder(), len, etag, report };
        Ok(Self { file: file.into(), head })
    }

    fn respond(&self, downloads: &Downloads, asked: Option<&Asked>) -> Response {
        let range = asked.and_then(|asked| asked.within(self.head.len, &self.head.etag));
        let sent = range.clone().unwrap_or(0..self.head.len);
        self.head.respond(range, downloads.body_of(self.file.clone(), sent))
    }
}

//! The account's pins as a trustless gateway. Pins are public, so it needs no token.

use crate::{
    App, Failure, Shared,
    extract::{Params, refuse},
    file_body::unwritable,
    guard::header_text,
};
use axum::{
    body::Body,
    http::{HeaderMap, StatusCode, Uri, header},
    response::{AppendHeaders, IntoResponse, Response},
};
use percent_encoding::percent_decode_str;
use std::{
    collections::VecDeque,
    io::BufWriter,
    sync::Arc,
    time::{Duration, Instant},
};
use tacet_sdk::{Cid, Dag, Error, Repeats, Scope, WideCid, narrow, parse_wide_cid};
use tokio::{sync::Mutex, task::spawn_blocking};

const RAW: &str = "application/vnd.ipld.raw";
const CAR: &str = "application/vnd.ipld.car";

/// The multihash code of a CID that holds its bytes inline.
const IDENTITY: u64 = 0;

/// How many pins are cached, since clients fetch a DAG block by block.
const MAX_CACHED: usize = 4;

/// For how long a cached pin is served before the chain is asked whether it is still pinned.
const CACHE_TTL: Duration = Duration::from_secs(5);

/// The pins that were last read, the latest first.
#[derive(Default)]
pub struct DagCache(Mutex<VecDeque<CachedDag>>);

struct CachedDag {
    root: Cid,
    dag: Arc<Dag>,
    confirmed: Instant,
}

impl App {
    /// The DAG of this account's pin that contains `cid`.
    pub(crate) async fn dag_with(&self, cid: &Cid) -> Result<Option<Arc<Dag>>, Error> {
        let Some(keys) = self.keys() else { return Ok(None) };
        let mut cache = self.dag_cache.0.lock().await;
        let is_fresh_hit = |cached: &&CachedDag| {
            cached.confirmed.elapsed() < CACHE_TTL && cached.dag.contains(cid)
        };
        if let Some(cached) = cache.iter().find(is_fresh_hit) {
            return Ok(Some(cached.dag.clone()));
        }
        let Some(root) = self.client.apart()?.pin_with(keys, cid).await? else {
            return Ok(None);
        };
        let known =
            cache.iter().position(|cached| cached.root == root).and_then(|at| cache.remove(at));
        let dag = match known {
            Some(cached) => cached.dag,
            None => self.client.apart()?.read_dag(Some(keys), &root).await?.into(),
        };
        cache.push_front(CachedDag { root, dag: dag.clone(), confirmed: Instant::now() });
        cache.truncate(MAX_CACHED);
        Ok(Some(dag))
    }
}

struct Query {
    cid: WideCid,
    path: Vec<String>,
    /// What a CAR should cover. There is none for a raw block.
    scope: Option<Scope>,
    repeats: Repeats,
    etag: String,
}

impl Query {
    /// Parameters that it does not know are ignored, as other gateways do.
    fn new(uri: &Uri, mut params: Params, headers: &HeaderMap) -> Result<Self, Failure> {
        let parts = uri.path().split('/').skip(2).filter(|part| !part.is_empty());
        let parts = parts.map(|part| percent_decode_str(part).decode_utf8().map(String::from));
        let parts: Result<Vec<_>, _> = parts.collect();
        let mut parts =
            parts.map_err(|_| Failure::bad_request("this path is not UTF-8"))?.into_iter();
        let cid = parse_wide_cid(&parts.next().unwrap_or_default());
        let (cid, path) =
            (cid.map_err(|error| Failure::bad_request(error.to_string()))?, Vec::from_iter(parts));

        let accept = header_text(headers, header::ACCEPT).unwrap_or_default().to_ascii_lowercase();
        let mut kinds = accept.split(',').filter_map(|one| one.split(';').next()).map(str::trim);
        let kind = match params.parsed::<String>("format")?.as_deref() {
            Some("raw") => Some(RAW),
            Some("car") => Some(CAR),
            Some(_) => None,
            None => kinds.find(|kind| [RAW, CAR].contains(kind)),
        };
        match kind {
            Some(RAW) if path.is_empty() => Ok(Self {
                cid,
                path,
                scope: None,
                repeats: Repeats::Skip,
                etag: format!("\"{cid}.raw\""),
            }),
            Some(RAW) => Err(Failure::bad_request("a raw block has no path\nAsk for ?format=car.")),
            Some(_) => {
                let (repeats, scope) = (repeats_of(&accept, &mut params)?, scope_of(params)?);
                let dups = if repeats == Repeats::Visit { " dups" } else { "" };
                let shape = blake3::hash(format!("{path:?} {scope:?}{dups}").as_bytes());
                let etag = format!("\"{cid}.car.{:.16}\"", shape.to_hex());
                Ok(Self { cid, path, scope: Some(scope), repeats, etag })
            }
            None => Err(Failure::bad_request(
                "this gateway serves only what can be verified\nAsk for ?format=car or ?format=raw.",
            )),
        }
    }

    fn headers(&self, len: u64) -> [(&'static str, String); 6] {
        let dups = if self.repeats == Repeats::Visit { "y" } else { "n" };
        let (kind, extension) = match self.scope {
            Some(_) => (format!("{CAR}; version=1; order=dfs; dups={dups}"), "car"),
            None => (RAW.into(), "bin"),
        };
        [
            ("content-type", kind),
            ("content-disposition", format!("attachment; filename=\"{}.{extension}\"", self.cid)),
            ("content-length", len.to_string()),
            ("etag", self.etag.clone()),
            ("cache-control", "public, max-age=29030400, immutable".into()),
            ("vary", "accept".into()),
        ]
    }
}

/// The first kind of CAR that the client accepts and that is served. A query parameter overrides `accept`.
fn repeats_of(accept: &str, params: &mut Params) -> Result<Repeats, Failure> {
    let mut asked = Vec::new();
    for name in ["version", "order", "dups"] {
        asked.push((name, params.parsed::<String>(&format!("car-{name}"))?));
    }
    let variant = |kind: &str| {
        let stated = |name: &str| {
            kind.split(';')
                .find_map(|it| it.trim().strip_prefix(name)?.strip_prefix('='))
                .map(|it| it.trim_matches('"').to_owned())
        };
        let values = Vec::from_iter(
            asked.iter().map(|(name, value)| value.clone().or_else(|| stated(name))),
        );
        match Vec::from_iter(values.iter().map(Option::as_deref))[..] {
            [None | Some("1"), None | Some("dfs" | "unk"), None | Some("n")] => Some(Repeats::Skip),
            [None | Some("1"), None | Some("dfs" | "unk"), Some("y")] => Some(Repeats::Visit),
            _ => None,
        }
    };
    let kinds = Vec::from_iter(accept.split(',').filter(|kind| kind.trim().starts_with(CAR)));
    let served = if kinds.is_empty() { variant("") } else { kinds.into_iter().find_map(variant) };
    served.ok_or_else(|| {
        Failure::bad_request(
            "this kind of CAR is not served\nAsk for version=1, order=dfs or unk, and dups=y or n.",
        )
    })
}

fn scope_of(mut params: Params) -> Result<Scope, Failure> {
    let range = |text: String| {
        let (from, to) = text.split_once(':')?;
        Some((from.parse().ok()?, if to == "*" { None } else { Some(to.parse().ok()?) }))
    };
    let bytes =
        params.parsed("entity-bytes")?.map(|text| range(text).ok_or("it is FROM:TO, or FROM:*"));
    let bytes = bytes.transpose().map_err(|cause| refuse("entity-bytes", cause))?;
    match (params.parsed::<String>("dag-scope")?.as_deref(), bytes) {
        (None | Some("all"), None) => Ok(Scope::All),
        (Some("block"), None) => Ok(Scope::Block),
        (None | Some("entity"), _) => Ok(Scope::Entity { bytes }),
        _ => Err(refuse("dag-scope", "it is block, entity or all, and entity with entity-bytes")),
    }
}

pub async fn get(
    app: Shared,
    uri: Uri,
    params: Params,
    headers: HeaderMap,
) -> Result<Response, Failure> {
    let query = Query::new(&uri, params, &headers)?;
    let (_turn, is_inline) = (app.reads.turn().await?, query.cid.hash().code() == IDENTITY);
    let dag = match is_inline {
        true => Some(Dag::inline(&[])?.into()),
        false => app.dag_with(&narrow(&query.cid).map_err(Error::from)?).await?,
    };
    let Some(dag) = dag else {
        let is_probe = header_text(&headers, header::CACHE_CONTROL) == Some("only-if-cached");
        let status = if is_probe { StatusCode::PRECONDITION_FAILED } else { StatusCode::NOT_FOUND };
        let message =
            format!("this account has not pinned {}\nGET /pins lists its pins.", query.cid);
        return Err(Failure::new(status, "not_found", message));
    };
    if header_text(&headers, header::IF_NONE_MATCH).is_some_and(|known| known.contains(&query.etag))
    {
        return Ok((StatusCode::NOT_MODIFIED, [(header::ETAG, query.etag)]).into_response());
    }
    let shared = app.0.clone();
    let respond = move || {
        let (len, body) = match &query.scope {
            None => {
                let bytes = match is_inline {
                    true => query.cid.hash().digest().into(),
                    false => dag.block(&narrow(&query.cid).map_err(Error::from)?)?,
                };
                (bytes.len() as u64, Body::from(bytes))
            }
            // The CAR goes to a file first, so that a missing path is a 404 and not a broken body.
            Some(scope) => {
                shared.downloads.make_room(std::time::Instant::now())?;
                let file = tempfile::tempfile_in(&shared.settings.home).map_err(unwritable)?;
                dag.write_response(
                    &query.cid,
                    &query.path,
                    scope,
                    query.repeats,
                    BufWriter::new(&file),
                )?;
                let len = file.metadata().map_err(unwritable)?.len();
                (len, shared.downloads.body_of(file.into(), 0..len))
            }
        };
        Ok((AppendHeaders(query.headers(len)), body).into_response())
    };
    spawn_blocking(respond).await.map_err(|error| unwritable(error.into()))?
}

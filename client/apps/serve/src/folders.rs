//! What a folder holds, and what a read would take and hide among.

use crate::{
    Reply, Shared,
    extract::{Named, NoParams, Params, refuse},
};
use axum::Json;
use serde_json::{Value, json};
use tacet_common::http::escape_path;
use tacet_sdk::{GetOptions, Printable, site::Sought};

pub async fn entries(app: Shared, _: NoParams, Named(target): Named) -> Reply {
    let (client, _turn) = (app.client.apart()?, app.reads.turn().await?);
    let located = client.locate(app.keys(), &target, GetOptions::default()).await?;
    let (item, report) = located.outline().await?;
    let entry = |(path, kind, size): &(Vec<u8>, tacet_sdk::EntryKind, u64)| {
        let encoded = escape_path(path);
        json!({ "path": Printable(path), "encoded": encoded, "kind": kind.as_str(), "size": size })
    };
    let entries: Value = item.entries()?.iter().map(entry).collect();
    Ok(Json(json!({ "entries": entries, "crowd": report.crowd })))
}

pub async fn crowd(app: Shared, Named(target): Named, mut params: Params) -> Reply {
    let sought = match (params.bytes("path"), params.parsed("entries")?) {
        (Some(_), Some(true)) => return Err(refuse("entries", "it goes with no `path`")),
        (None, Some(true)) => Sought::Index,
        (path, _) => path.map_or(Sought::All, Sought::Path),
    };
    params.finish()?;
    let client = app.client.apart()?;
    let located = client.locate(app.keys(), &target, GetOptions::default()).await?;
    let outlook = located.outlook(sought).await?;
    Ok(Json(
        json!({ "crowd": outlook.crowd, "index_bytes": outlook.index_bytes, "bytes": outlook.typical_bytes }),
    ))
}

//! Listing, storing, renewing and deleting the account's files.

use crate::{
    Failure, Reply, Shared,
    extract::{Named, NoParams, Params},
    upload::Upload,
};
use axum::{Json, body::Body, http::StatusCode};
use serde_json::{Value, json};
use tacet_common::{
    json::{self, merged},
    units::{Span, Tokens},
};
use tacet_sdk::{DEFAULT_TERM, FileInfo, PutOptions, Source};

pub async fn list(app: Shared, _: NoParams) -> Reply {
    let priced = |file: &FileInfo| merged(file, json!({ "yearly_rent": Tokens(file.yearly_rent) }));
    Ok(Json(app.client.list(&app.keys).await?.files.iter().map(priced).collect()))
}

pub async fn put(
    app: Shared,
    Named(name): Named,
    mut params: Params,
    body: Body,
) -> Result<(StatusCode, Json<Value>), Failure> {
    let (source, mut options) = (Source::stream(Upload::new(body)?), PutOptions::default());
    options.pool = params.parsed("pool")?;
    options.public = params.parsed("public")?.unwrap_or(false);
    options.keep = params.parsed("keep")?.map(|Span(keep)| keep);
    options.message = params.text("message")?.unwrap_or_default();
    let is_dry_run = params.parsed("dry_run")?.unwrap_or(false);
    params.finish()?;
    if is_dry_run {
        let quote = app.client.quote(&app.keys, &name, source, options).await?;
        return Ok((StatusCode::OK, Json(json::quote(&name, &quote))));
    }
    let stored = app.client.put(&app.keys, &name, source, options).await?;
    let status = if stored.unchanged { StatusCode::OK } else { StatusCode::CREATED };
    Ok((status, Json(json::with_cost(&stored, stored.cost))))
}

pub async fn renew(app: Shared, Named(name): Named, mut params: Params) -> Reply {
    let keep = params.parsed("keep")?.map_or(DEFAULT_TERM, |Span(keep)| keep);
    params.finish()?;
    let renewal = app.client.renew(&app.keys, &name, keep).await?;
    Ok(Json(json::renewal(&name, &renewal)))
}

pub async fn delete(app: Shared, _: NoParams, Named(name): Named) -> Reply {
    let pool = app.client.remove(&app.keys, &name).await?;
    Ok(Json(json!({ "name": name, "pool": pool })))
}

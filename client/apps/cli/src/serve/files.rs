//! Listing, storing, renewing and deleting the account's files.

use super::{
    Failure, Reply, Shared,
    extract::{Named, NoParams, Params},
    upload::Upload,
};
use crate::{
    commands::put::{quote_json, stored_json},
    output::merged,
    units::{Span, Tokens},
};
use axum::{Json, body::Body, http::StatusCode};
use serde_json::{Value, json};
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
        return Ok((StatusCode::OK, Json(quote_json(&name, &quote))));
    }
    let stored = app.client.put(&app.keys, &name, source, options).await?;
    let status = if stored.unchanged { StatusCode::OK } else { StatusCode::CREATED };
    Ok((status, Json(stored_json(&stored))))
}

pub async fn renew(app: Shared, Named(name): Named, mut params: Params) -> Reply {
    let keep = params.parsed("keep")?.map_or(DEFAULT_TERM, |Span(keep)| keep);
    params.finish()?;
    let renewal = app.client.renew(&app.keys, &name, keep).await?;
    Ok(Json(json!({ "name": name, "cost": Tokens(renewal.cost), "expires": renewal.expires })))
}

pub async fn delete(app: Shared, _: NoParams, Named(name): Named) -> Reply {
    let pool = app.client.remove(&app.keys, &name).await?;
    Ok(Json(json!({ "name": name, "pool": pool })))
}

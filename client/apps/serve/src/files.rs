//! Listing, storing, renewing and deleting the account's files.

use crate::{
    App, Failure, Reply, Shared,
    extract::{Named, NoParams, Params, refuse},
    spending::{Spender, Spent},
    upload::Upload,
};
use axum::{Json, body::Body, http::StatusCode};
use serde_json::json;
use tacet_common::{
    json::{self, merged},
    units::{Span, Tokens},
};
use tacet_sdk::{DEFAULT_TERM, Error, FileInfo, Format, Input, Name, PutOptions, Source, Stored};

/// What a request's body is.
enum Form {
    Bytes,
    /// A tar archive of a folder.
    Folder,
    /// One of the files that are added to a folder, or replaced in it.
    Overlay,
}

pub async fn list(app: Shared, _: NoParams) -> Reply {
    let priced = |file: &FileInfo| merged(file, json!({ "yearly_rent": Tokens(file.yearly_rent) }));
    Ok(Json(app.client.list(&app.account()?.keys).await?.files.iter().map(priced).collect()))
}

pub async fn put(app: Shared, Named(name): Named, mut params: Params, body: Body) -> Spent {
    let form = if params.parsed("tar")? == Some(true) { Form::Folder } else { Form::Bytes };
    store(&app, &name, params, form, body).await
}

pub async fn patch(app: Shared, Named(name): Named, params: Params, body: Body) -> Spent {
    store(&app, &name, params, Form::Overlay, body).await
}

async fn store(app: &App, name: &Name, mut params: Params, form: Form, body: Body) -> Spent {
    let (keys, mut options) = (&app.account()?.keys, options(&mut params)?);
    let upload = Upload::in_format(body, options.format)?;
    let (spender, _turn) = (Spender::new(app, params)?, app.uploads.turn().await?);
    let client = &spender.client;
    let staged = match form {
        Form::Bytes => {
            client.stage(keys, name, Input::Source(Source::stream(upload)), &options).await
        }
        Form::Folder => client.stage_archive(keys, name, upload, &options).await,
        Form::Overlay => client.stage_overlay(keys, name, upload, &mut options).await,
    }?;
    if spender.budget.dry_run {
        let quote = client.quote_staged(keys, name, &staged, &options).await?;
        if let Some(max) = spender.budget.max_cost.filter(|&max| quote.full_cost.total() > max) {
            return Err(Error::OverBudget { cost: quote.full_cost, max }.into());
        }
        return Ok((StatusCode::OK, Json(spender.with_warnings(json::quote(name, &quote)))));
    }
    let stored = client.put_staged(keys, name, &staged, &options).await;
    let status =
        |stored: &Stored| if stored.unchanged { StatusCode::OK } else { StatusCode::CREATED };
    spender.reply(stored.map(|stored| (status(&stored), json!(stored)))).await
}

fn options(params: &mut Params) -> Result<PutOptions, Failure> {
    let mut options = PutOptions::default();
    options.format = match params.parsed::<String>("format")?.as_deref() {
        None => None,
        Some("1") => Some(Format::Stream),
        Some("2") => Some(Format::Frames),
        Some(_) => return Err(refuse("format", "it is 1 or 2")),
    };
    options.pool = params.parsed("pool")?;
    options.public = params.parsed("public")?.unwrap_or(false);
    options.keep = params.parsed("keep")?.map(|Span(keep)| keep);
    options.message = params.text("message")?.unwrap_or_default();
    options.if_version = params.once("if_version")?;
    Ok(options)
}

pub async fn renew(app: Shared, Named(name): Named, mut params: Params) -> Spent {
    let keep = params.parsed("keep")?.map_or(DEFAULT_TERM, |Span(keep)| keep);
    let (expires, spender) = (params.once("if_expires")?, Spender::new(&app, params)?);
    let renewal = spender.client.renew_if(&app.account()?.keys, &name, keep, expires).await;
    spender.reply(renewal.map(|renewal| (StatusCode::OK, json::renewal(&name, &renewal)))).await
}

pub async fn delete(app: Shared, mut params: Params, Named(name): Named) -> Spent {
    let (version, spender) = (params.once("if_version")?, Spender::new(&app, params)?);
    let pool = spender.client.remove_if(&app.account()?.keys, &name, version).await;
    spender.reply(pool.map(|pool| (StatusCode::OK, json!({ "name": name, "pool": pool })))).await
}

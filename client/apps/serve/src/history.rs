//! A file's versions, the differences between them, and links to them.

use crate::{
    Reply, Shared,
    extract::{Named, NoParams, Params},
};
use axum::Json;
use tacet_common::json;
use tacet_sdk::{Difference, Logged};

pub async fn log(app: Shared, _: NoParams, Named(target): Named) -> Reply<Vec<Logged>> {
    Ok(Json(app.client.apart()?.log(app.keys(), &target).await?))
}

pub async fn link(app: Shared, _: NoParams, Named(target): Named) -> Reply {
    Ok(Json(json::link(&app.client.apart()?.share(app.keys(), &target).await?)))
}

pub async fn diff(app: Shared, mut params: Params) -> Reply<Vec<Difference>> {
    let (old, new) = (params.name("old")?, params.name("new")?);
    params.finish()?;
    let _turn = app.reads.turn().await?;
    Ok(Json(app.client.apart()?.diff(app.keys(), &old, &new).await?))
}

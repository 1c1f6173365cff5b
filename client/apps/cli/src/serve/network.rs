//! The account, the chain, and its pools and miners.

use super::{Reply, Shared, extract::NoParams};
use crate::{
    commands::{pool, status::status_json},
    units::Tokens,
};
use axum::Json;
use serde_json::json;

pub async fn status(app: Shared, _: NoParams) -> Reply {
    let address = app.keys.address();
    let (funds, clock) = (app.client.funds(address).await?, app.client.clock().await?);
    Ok(Json(json!({
        "address": address,
        "free": Tokens(funds.free),
        "held": Tokens(funds.held),
        "block": clock.now,
        "block_seconds": clock.time(1).as_secs_f64(),
    })))
}

pub async fn pools(app: Shared, _: NoParams) -> Reply {
    let (pools, clock) = (app.client.pools().await?, app.client.clock().await?);
    Ok(Json(pools.iter().map(|info| pool::to_json(info, &clock)).collect()))
}

pub async fn miners(app: Shared, _: NoParams) -> Reply {
    let (statuses, clock) = (app.client.miner_statuses().await?, app.client.clock().await?);
    Ok(Json(statuses.iter().map(|status| status_json(status, &clock)).collect()))
}

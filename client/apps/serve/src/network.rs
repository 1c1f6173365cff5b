//! The account, the chain, and its pools and miners.

use crate::{Reply, Shared, extract::NoParams};
use axum::Json;
use serde_json::json;
use tacet_common::{json, units::Tokens};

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
    Ok(Json(pools.iter().map(|info| json::pool(info, &clock)).collect()))
}

pub async fn miners(app: Shared, _: NoParams) -> Reply {
    let (statuses, clock) = (app.client.miner_statuses().await?, app.client.clock().await?);
    Ok(Json(statuses.iter().map(|status| json::miner_status(status, &clock)).collect()))
}

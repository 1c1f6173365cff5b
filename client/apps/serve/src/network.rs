//! The account, the chain, and its pools and miners.

use crate::{Reply, Shared, extract::NoParams};
use axum::Json;
use futures::future::OptionFuture;
use serde_json::json;
use tacet_common::{json, units::Tokens};
use tacet_sdk::Keys;

pub async fn status(app: Shared, _: NoParams) -> Reply {
    let (address, clock) = (app.keys().map(Keys::address), app.client.clock().await?);
    let funds = OptionFuture::from(address.map(|it| app.client.funds(it))).await.transpose()?;
    Ok(Json(json!({
        "address": address,
        "free": funds.as_ref().map(|funds| Tokens(funds.free)),
        "held": funds.as_ref().map(|funds| Tokens(funds.held)),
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

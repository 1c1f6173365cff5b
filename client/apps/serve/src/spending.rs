//! What every route that spends tokens takes, and gives.

use crate::{App, Failure, extract::Params};
use axum::{Json, http::StatusCode};
use parking_lot::Mutex;
use serde_json::{Value, json};
use std::sync::Arc;
use tacet_common::{
    json::{merged, with_cost},
    units::Tokens,
};
use tacet_sdk::{Budget, Client, Error};

pub type Spent = Result<(StatusCode, Json<Value>), Failure>;

/// One request's client.
pub struct Spender {
    pub client: Client,
    pub budget: Budget,
    warnings: Arc<Mutex<Vec<String>>>,
}

impl Spender {
    /// Takes `dry_run` and `max_cost`, and refuses any parameter that is left.
    pub fn new(app: &App, mut params: Params) -> Result<Self, Failure> {
        let (mut budget, warnings) = (Budget::default(), Arc::<Mutex<Vec<_>>>::default());
        budget.dry_run = params.once("dry_run")?.unwrap_or(false);
        budget.max_cost = params.once("max_cost")?.map(|Tokens(max)| max);
        params.finish()?;
        let heard = warnings.clone();
        let client = app.client.with_budget(budget).on_warning(move |warning| {
            let mut heard = heard.lock();
            heard.push(warning.to_string());
            // A request that is rehearsed meets the same things twice.
            heard.dedup();
        });
        Ok(Self { client, budget, warnings })
    }

    /// The reply for a result, with its cost and any warnings.
    pub async fn reply(&self, outcome: Result<(StatusCode, Value), Error>) -> Spent {
        let (status, json) = match outcome {
            Ok((status, json)) => (status, with_cost(json, self.client.spent().await)),
            Err(Error::DryRun(cost)) => (StatusCode::OK, with_cost(json!({}), cost)),
            Err(error) => {
                let mut failure = Failure::from(error);
                if let Some(cost) = self.client.unaffordable().await {
                    failure.message += &format!(" It needs {}.", Tokens(cost.total()));
                }
                if let paid @ 1.. = self.client.spent().await.total() {
                    failure.message += &format!("\nIt has paid {}.", Tokens(paid));
                }
                return Err(failure);
            }
        };
        Ok((status, Json(self.with_warnings(json))))
    }

    pub fn with_warnings(&self, json: Value) -> Value {
        match &self.warnings.lock()[..] {
            [] => json,
            warnings => merged(json, json!({ "warnings": warnings })),
        }
    }
}

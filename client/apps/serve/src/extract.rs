//! What handlers take from a request's address.

use crate::Failure;
use axum::{extract::FromRequestParts, http::request::Parts};
use percent_encoding::percent_decode_str;
use std::{collections::BTreeMap, convert::Infallible, fmt::Display, str::FromStr};
use tacet_common::http::parameters;
use tacet_sdk::{Name, Printable};

/// All of the path after `/v1/ROUTE/`. Unlike axum's `Path`, it need not be UTF-8.
pub struct Named(pub Name);

impl<S: Sync> FromRequestParts<S> for Named {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Failure> {
        let rest = parts.uri.path().splitn(4, '/').nth(3).unwrap_or_default();
        Ok(Self(Name::new(Vec::from_iter(percent_decode_str(rest)))?))
    }
}

/// The parameters of the query string that have not been taken yet.
pub struct Params(BTreeMap<Vec<u8>, Vec<Vec<u8>>>);

impl<S: Sync> FromRequestParts<S> for Params {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        let mut params = BTreeMap::<_, Vec<_>>::new();
        for (key, value) in parameters(parts.uri.query().unwrap_or_default()) {
            // A bare `?public` is a switch.
            params.entry(key).or_default().push(value.unwrap_or_else(|| "true".into()));
        }
        Ok(Self(params))
    }
}

impl Params {
    pub fn bytes(&mut self, key: &str) -> Option<Vec<u8>> {
        self.0.remove(key.as_bytes())?.pop()
    }

    /// All values of a parameter, which may be repeated or hold several between commas.
    pub fn list(&mut self, key: &str) -> Result<Vec<String>, Failure> {
        let joined = self.0.remove(key.as_bytes()).unwrap_or_default().join(&b',');
        let text = String::from_utf8(joined).map_err(|_| refuse(key, "it is not UTF-8"))?;
        Ok(text.split(',').map(str::trim).filter(|one| !one.is_empty()).map(Into::into).collect())
    }

    pub fn text(&mut self, key: &str) -> Result<Option<String>, Failure> {
        let text = self.bytes(key).map(String::from_utf8).transpose();
        text.map_err(|_| refuse(key, "it is not UTF-8"))
    }

    pub fn parsed<T: FromStr<Err: Display>>(&mut self, key: &str) -> Result<Option<T>, Failure> {
        let value = self.text(key)?.map(|text| text.trim().to_lowercase().parse()).transpose();
        value.map_err(|error| refuse(key, error))
    }

    /// The same for a safeguard, which a second value must not undo.
    pub fn once<T: FromStr<Err: Display>>(&mut self, key: &str) -> Result<Option<T>, Failure> {
        if self.0.get(key.as_bytes()).is_some_and(|values| values.len() > 1) {
            return Err(refuse(key, "it is given more than once"));
        }
        self.parsed(key)
    }

    pub fn name(&mut self, key: &str) -> Result<Name, Failure> {
        Ok(Name::new(self.bytes(key).ok_or_else(|| refuse(key, "it is missing"))?)?)
    }

    /// Refuses any parameter that was not taken. Ignoring a mistyped one, such as `dry_run`, would
    /// do what the caller did not ask for.
    pub fn finish(self) -> Result<(), Failure> {
        let unknown = self.0.into_keys().next();
        unknown.map_or(Ok(()), |key| Err(refuse(Printable(&key), "this route has no such one")))
    }
}

/// Refuses any parameter.
pub struct NoParams;

impl<S: Sync> FromRequestParts<S> for NoParams {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Failure> {
        let Ok(params) = Params::from_request_parts(parts, state).await;
        params.finish().map(|()| Self)
    }
}

pub fn refuse(key: impl Display, cause: impl Display) -> Failure {
    Failure::bad_request(format!(
        "the parameter `{key}` is not usable: {cause}\n/openapi.json lists each route's parameters."
    ))
}

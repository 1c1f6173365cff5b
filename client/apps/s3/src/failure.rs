//! S3's error for each failure. Clients go by its code, and try a 5xx again unasked.

use crate::Gateway;
use hyper::{StatusCode, header::HeaderName};
use s3s::{HttpResponse, S3Error, S3ErrorCode as Code, s3_error};
use std::io;
use tacet_sdk::{
    Error,
    buckets::{Failure, random_bytes},
};

impl Gateway {
    /// The answer to a request that has failed. What is not the client's own fault is logged too.
    pub(crate) fn refusal(&self, failure: impl Into<Failure>) -> S3Error {
        let failure = failure.into();
        let (code, status) = code_of(&failure);
        let hint = if status == Some(StatusCode::GONE) { " `tacet rm` removes it." } else { "" };
        let message = failure.to_string().replace('\n', ". ") + hint;
        if matches!(failure, Failure::Unreadable(_) | Failure::Other(_)) {
            self.log.warn(&message, &message);
        }
        let mut error = S3Error::with_message(code, message);
        status.into_iter().for_each(|status| error.set_status_code(status));
        error
    }

    /// The same for the home folder, where uploads wait.
    pub(crate) fn no_room(&self, error: io::Error) -> S3Error {
        self.refusal(Error::io(format!("keep an upload in {:?}", self.home), error))
    }
}

/// Gives a response an id, which an error repeats. SDKs show it, and so tell one try from another.
pub fn with_request_id(mut response: HttpResponse) -> HttpResponse {
    let id = hex::encode_upper(random_bytes::<8>().unwrap_or_default());
    if !response.status().is_success()
        && let Some(start) =
            response.body().bytes().as_deref().and_then(|it| it.strip_suffix(b"</Error>"))
    {
        *response.body_mut() =
            [start, format!("<RequestId>{id}</RequestId></Error>").as_bytes()].concat().into();
    }
    response
        .headers_mut()
        .extend(id.try_into().map(|id| (HeaderName::from_static("x-amz-request-id"), id)));
    response
}

pub fn no_versions() -> S3Error {
    s3_error!(
        NotImplemented,
        "objects have no versions here. `tacet log BUCKET` lists the bucket's"
    )
}

fn code_of(failure: &Failure) -> (Code, Option<StatusCode>) {
    let own = |name: &'static str, status| (Code::Custom(name.into()), Some(status));
    let code = match failure {
        Failure::NoSuchBucket => Code::NoSuchBucket,
        Failure::NameTaken => Code::BucketAlreadyExists,
        Failure::NotEmpty => Code::BucketNotEmpty,
        Failure::NoSuchKey => Code::NoSuchKey,
        Failure::Unmet => Code::PreconditionFailed,
        Failure::Overtaken => Code::OperationAborted,
        Failure::Full => Code::EntityTooLarge,
        Failure::NoRoom => Code::InvalidRequest,
        Failure::Unreadable(_) => return own("Unreadable", StatusCode::FAILED_DEPENDENCY),
        Failure::Other(error) => match **error {
            Error::NoFunds(_) | Error::PriceRose { .. } => Code::AccountProblem,
            Error::Tree(_) | Error::TooLarge => Code::EntityTooLarge,
            Error::Gone(_) | Error::Damaged(_) => return own("Gone", StatusCode::GONE),
            Error::NewerFormat { .. } | Error::NewerNames(_) | Error::NewerChain { .. } => {
                Code::InvalidBucketState
            }
            Error::PoolFull { .. }
            | Error::PoolUnderstaked(_)
            | Error::PoolNotOpen(_)
            | Error::TermTooLong { .. }
            | Error::NoPool(_) => {
                return own("InsufficientStorage", StatusCode::INSUFFICIENT_STORAGE);
            }
            Error::Io { .. } | Error::Changed => Code::InternalError,
            _ => Code::ServiceUnavailable,
        },
    };
    (code, None)
}

//! Requests about buckets themselves.

use crate::{Gateway, conditions::timestamp};
use s3s::{
    S3Result,
    dto::{Bucket, ListBucketsInput, ListBucketsOutput, Owner},
    s3_error,
};
use std::sync::Arc;
use tacet_sdk::buckets::{self, Query, View, page_of};

/// The one that clients assume. Any other may be signed for too.
pub const REGION: &str = "us-east-1";

impl Gateway {
    /// A bucket, and its newest version.
    pub(crate) async fn open(&self, name: &str) -> S3Result<(Arc<buckets::Bucket>, View)> {
        let bucket = self.bucket(name)?;
        let view = bucket.view().await.map_err(|failure| self.refusal(failure))?;
        Ok((bucket, view))
    }

    pub(crate) fn owner(&self) -> Option<Owner> {
        let address = Some(self.keys.address().to_string());
        Some(Owner { display_name: address.clone(), id: address })
    }

    /// Lists the private folders whose names S3 allows.
    pub(crate) async fn list_buckets(
        &self,
        input: ListBucketsInput,
    ) -> S3Result<ListBucketsOutput> {
        let all = self.buckets.list().await.map_err(|error| self.refusal(error))?;
        let named = all
            .iter()
            .filter_map(|(name, &time)| Some((str::from_utf8(name.as_bytes()).ok()?, time)));
        let named = Vec::from_iter(named.filter(|(name, _)| s3s::path::check_bucket_name(name)));
        let limit = input.max_buckets.map_or(Ok(usize::MAX), usize::try_from);
        let query = Query {
            prefix: input.prefix.clone().unwrap_or_default(),
            after: input.continuation_token.unwrap_or_default(),
            limit: limit.or(Err(s3_error!(InvalidArgument, "max-buckets is negative")))?,
            ..Query::default()
        };
        let page = page_of(&named, |&(name, _)| name.into(), &query);
        let describe = |&(name, time): &(&str, u64)| Bucket {
            name: Some(name.into()),
            creation_date: timestamp(time.cast_signed()),
            ..Bucket::default()
        };
        let buckets = Some(page.items.into_iter().map(describe).collect());
        Ok(ListBucketsOutput {
            buckets,
            continuation_token: page.next,
            owner: self.owner(),
            prefix: input.prefix,
        })
    }

    /// Removes an empty bucket, and the uploads to it.
    pub(crate) async fn delete_bucket(self: &Arc<Self>, name: String) -> S3Result<()> {
        let bucket = self.bucket(&name)?;
        self.to_the_end(async move { bucket.delete().await }).await?;
        self.on_disk(move |uploads| uploads.list(&name)?.iter().try_for_each(|it| it.remove()))
            .await
    }

    pub(crate) async fn create_bucket(&self, name: &str) -> S3Result<()> {
        // No host could be called so.
        if name.contains(".-") || name.contains("-.") {
            return Err(s3_error!(InvalidBucketName, "a bucket's name has no dash beside a dot"));
        }
        let bucket = self.bucket(name)?;
        self.to_the_end(async move { bucket.create().await }).await
    }

    /// Runs a change that must not stop halfway because its client has left.
    async fn to_the_end(
        &self,
        change: impl Future<Output = Result<(), buckets::Failure>> + Send + 'static,
    ) -> S3Result<()> {
        let outcome = tokio::spawn(change).await.map_err(s3s::S3Error::internal_error)?;
        outcome.map_err(|failure| self.refusal(failure))
    }
}

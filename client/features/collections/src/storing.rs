//! Storing members' rows.

use crate::{blocks::Stack, manifest::Manifest};
use futures::{StreamExt, TryStreamExt, stream};
use std::sync::Arc;
use tacet_core::Kind;
use tacet_engine::{Host, Progress, attachments::Parent, kind::Role};
use tacet_native::{Error, NativeOwner, blocking, content::Content};

/// How many members are sent their rows at one time.
const IN_FLIGHT: usize = 4;

/// Encodes and stores the rows of the members at `places`, and returns their bytes. One group's rows
/// are on the disk at a time.
pub async fn store_rows(
    owner: &NativeOwner,
    parent: &Parent<'_>,
    manifest: &Manifest,
    blocks: Arc<Stack>,
    places: &[usize],
) -> Result<u64, Error> {
    let (code, size, mut bytes) = (manifest.code()?, manifest.group_size(), 0);
    for group in places.chunk_by(|one, next| one / size == next / size) {
        owner.host.report(Progress::Coding);
        let members = Vec::from_iter(group.iter().map(|&at| (at % size, manifest.members[at])));
        let (blocks, home) = (blocks.clone(), owner.host.home.clone());
        let encoded = blocking(move || {
            let vectors = members.iter().map(|&(place, one)| code.vectors(place, one.serial));
            let rows = blocks.encode(&home, &Vec::from_iter(vectors))?;
            let content = |(rows, (_, one))| Ok((one, Content::new(Kind::Bytes, rows)?));
            rows.into_iter().zip(members).map(content).collect::<Result<Vec<_>, _>>()
        });
        let puts = encoded.await?.into_iter().map(async |(member, rows)| {
            parent.attach_in(owner, Role::Rows(member.serial), member.pool, &rows).await
        });
        let stored = stream::iter(Vec::from_iter(puts)).buffer_unordered(IN_FLIGHT);
        let stored: Vec<_> = stored.try_collect().await?;
        bytes += stored.iter().map(|one| one.size).sum::<u64>();
    }
    Ok(bytes)
}

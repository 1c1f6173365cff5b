//! Pricing and storing members' rows.

use crate::{blocks::Stack, manifest::Manifest};
use futures::{StreamExt, TryStreamExt, stream};
use std::sync::Arc;
use tacet_core::{Balance, BlockNumber, Kind};
use tacet_engine::{
    Host, Progress, attachments, catalogue::Catalogue, history::History, kind::Role,
};
use tacet_native::{Error, NativeOwner, blocking, content::Content};

/// How many members are sent their rows at one time.
const IN_FLIGHT: usize = 4;

impl Manifest {
    /// The bytes that the members at `places` keep, and their rent for `term`.
    pub fn price(
        &self,
        catalogue: &Catalogue,
        places: &[usize],
        term: BlockNumber,
    ) -> Result<(u64, Balance), Error> {
        let code = self.code()?;
        places.iter().try_fold((0, 0), |(bytes, cost): (u64, Balance), &at| {
            let own = self.footprint(code.rows_at(at % self.group_size()).len())?;
            let rent = catalogue.pool(self.members[at].pool)?.info.rent(own.chunks, term);
            Ok((bytes + own.bytes, cost.saturating_add(rent)))
        })
    }
}

/// Encodes and stores the rows of the members at `places`, and returns the rent. One group's rows
/// are on the disk at a time.
pub async fn store_rows(
    owner: &NativeOwner,
    file: &History,
    manifest: &Manifest,
    blocks: Arc<Stack>,
    places: &[usize],
) -> Result<Balance, Error> {
    let (code, size, mut cost) = (manifest.code()?, manifest.group_size(), 0);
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
            attachments::attach_in(owner, file, Role::Rows(member.serial), member.pool, &rows).await
        });
        let stored = stream::iter(Vec::from_iter(puts)).buffer_unordered(IN_FLIGHT);
        let stored: Vec<_> = stored.try_collect().await?;
        cost = stored.iter().fold(cost, |sum, one| one.cost.saturating_add(sum));
    }
    Ok(cost)
}

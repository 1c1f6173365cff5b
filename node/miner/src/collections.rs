//! Answering the readers of collections. A request names its records, so the miner keeps nothing
//! about a collection but those.

use crate::{
    Miner, blocking,
    body::RequestBody,
    queue::{Peer, Permit},
};
use std::{collections::HashSet, sync::Arc};
use tacet_fountain::Vector;
use tacet_wire::{MAX_ROWS_REQUEST_LEN, Refusal, RowsRequest};

impl Miner {
    /// The answers, end to end, and the permit that they hold in the queue of private reads.
    pub(crate) async fn answer_rows(
        self: Arc<Self>,
        peer: Peer,
        body: &mut RequestBody,
    ) -> Result<(Vec<u8>, Arc<Permit>), Refusal> {
        let request: RowsRequest = body.decode(MAX_ROWS_REQUEST_LEN).await?;
        let (rows, count) = request.shape().ok_or(Refusal::Malformed)?;
        let RowsRequest { records, row_len, queries } = request;
        // Repeats are refused, so that a query costs at most one read of each stored record.
        if records.iter().collect::<HashSet<_>>().len() < records.len() {
            return Err(Refusal::Malformed);
        }
        let permit = self.scanner.reserve(peer, count * row_len as usize, false)?;
        blocking(move || {
            let maps = records.iter().map(|&(fid, len)| self.storage.map(fid, len));
            let maps = maps.collect::<Option<Vec<_>>>().ok_or(Refusal::Lacking)?;
            let records = Vec::from_iter(maps.iter().map(|map| &map[..]));
            let query = |bits| Vector::from_bytes(rows, bits);
            let queries = Vec::from_iter(queries.chunks(rows.div_ceil(8)).map(query));
            let answers = tacet_fountain::answer(&records, row_len as usize, &queries);
            if maps.iter().any(|map| map.has_failed()) {
                Err(Refusal::Lacking)
            } else {
                Ok((answers, permit))
            }
        })
        .await
    }
}

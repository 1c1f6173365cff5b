//! Answering the readers of collections. A request names its records, so the miner keeps nothing
//! about a collection but those.

use crate::{
    Miner, blocking,
    payload::Payload,
    queue::{Peer, Place},
};
use std::{collections::HashSet, sync::Arc};
use tacet_fountain::Vector;
use tacet_wire::{MAX_ROWS_REQUEST_LEN, Refusal, RowsRequest};

impl Miner {
    /// The answers, end to end, and their place in the queue of all private reads.
    pub(crate) async fn answer_rows(
        self: Arc<Self>,
        peer: Peer,
        body: &mut Payload,
    ) -> Result<(Vec<u8>, Arc<Place>), Refusal> {
        let request: RowsRequest = body.decode(MAX_ROWS_REQUEST_LEN).await?;
        let (rows, count) = request.shape().ok_or(Refusal::Malformed)?;
        let RowsRequest { records, row_len, queries } = request;
        // With no record twice, no query costs more than reading what is here.
        if records.iter().collect::<HashSet<_>>().len() < records.len() {
            return Err(Refusal::Malformed);
        }
        let place = self.scanner.reserve(peer, count * row_len as usize)?;
        blocking(move || {
            let maps = records.iter().map(|&(fid, len)| self.stock.map(fid, len));
            let maps = maps.collect::<Option<Vec<_>>>().ok_or(Refusal::Lacking)?;
            let records = Vec::from_iter(maps.iter().map(|map| &map[..]));
            let query = |bits| Vector::from_bytes(rows, bits);
            let queries = Vec::from_iter(queries.chunks(rows.div_ceil(8)).map(query));
            Ok((tacet_fountain::answer(&records, row_len as usize, &queries), place))
        })
        .await
    }
}

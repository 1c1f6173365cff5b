//! Requests that a node relays, for clients that cannot pin the miner's TLS key.

use crate::{body::RequestBody, server::Server};
use axum::body::Body;
use bytes::Bytes;
use codec::{DecodeAll, Encode};
use futures::{Stream, StreamExt, TryStreamExt, stream};
use tacet_envelope::{Encryptor, HEAD_LEN};
use tacet_wire::{Call, Refusal};

/// How much of a reply is encrypted at a time, so that a long one does not hold up an async thread.
const STEP: usize = 256 << 10;

impl Server {
    /// Refusals are encrypted too, unless the request itself cannot be decrypted.
    pub(crate) async fn relayed(self, mut envelope: RequestBody) -> Result<Body, Refusal> {
        let len = tacet_envelope::message_len(envelope.left()).ok_or(Refusal::Malformed)?;
        let head = envelope.take(HEAD_LEN).await?.try_into().map_err(|_| Refusal::Malformed)?;
        let mut salt = [0; 32];
        getrandom::fill(&mut salt).map_err(|_| Refusal::Failed)?;
        let ciphers = tacet_envelope::accept(self.miner.identity.seed(), &head, &salt);
        let (decryptor, encryptor) = ciphers.map_err(|error| match error {
            tacet_envelope::Error::UnknownFormat(_) => Refusal::Unsupported,
            _ => Refusal::Malformed,
        })?;
        let mut body = envelope.decrypted(decryptor, len);

        let mut call = body.take(1).await?;
        call.extend(body.take(Call::arguments_len(call[0]).ok_or(Refusal::Unsupported)?).await?);
        let reply = match Call::decode_all(&mut &call[..]).map_err(|_| Refusal::Malformed)? {
            Call::Renew(request) => self.renew(request).await,
            Call::Upload(request) => self.upload(request, &mut body).await,
            Call::Query(root) => self.records(root, &mut body).await,
            Call::Pages => self.pages(&mut body, None).await,
            Call::Stamped => self.stamped(&mut body).await,
            Call::Shelf(root) => self.download(root).await,
        };
        body.drain().await;

        let status = Bytes::from(reply.as_ref().map(drop).encode());
        let text = stream::iter([Ok(status)]).chain(reply.unwrap_or_default().into_data_stream());
        let salt = stream::iter([Ok(salt.to_vec())]);
        Ok(Body::from_stream(salt.chain(encrypt(encryptor, text))))
    }
}

fn encrypt<E>(
    encryptor: Encryptor,
    text: impl Stream<Item = Result<Bytes, E>> + Unpin,
) -> impl Stream<Item = Result<Vec<u8>, E>> {
    stream::try_unfold(
        (text, Bytes::new(), Some(encryptor)),
        async |(mut text, mut part, encryptor)| {
            let Some(mut encryptor) = encryptor else { return Ok(None) };
            let mut frames = Vec::new();
            if part.is_empty() {
                let Some(next) = text.try_next().await? else {
                    encryptor.finish(&mut frames);
                    return Ok(Some((frames, (text, part, None))));
                };
                part = next;
            }
            encryptor.push(&part.split_to(part.len().min(STEP)), &mut frames);
            Ok(Some((frames, (text, part, Some(encryptor)))))
        },
    )
}

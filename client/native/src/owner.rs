//! Signing with an account's own keys, and reading what became of a transaction.

use crate::{Error, Keys, Native, node::Runtime, survey::is_key_file};
use serde_json::json;
use subxt::{
    SubstrateConfig,
    config::SubstrateExtrinsicParamsBuilder,
    error::{DispatchError, TokenError},
    events::Phase,
    utils::H256,
};
use tacet_core::{Balance, BlockNumber, Hash, signed::Signature};
use tacet_engine::{
    Owner, Submitted,
    chain::{self, Block, Node, Rejection, has_account, to_hex},
    cost::{Purse, Tariff, tokens},
    history::ReadingKeys,
};

/// An account whose keys are at hand.
pub struct NativeOwner {
    /// Where it acts.
    pub host: Native,
    /// What it signs and encrypts with.
    pub keys: Keys,
}

impl NativeOwner {
    /// The same account, with a count of its own for one part of an operation.
    pub fn part(&self) -> Self {
        self.with_purse(self.purse().part())
    }

    /// Refuses to send a new account less than keeps it alive, which would fail and cost its fee.
    pub async fn check_receivable(
        &self,
        to: tacet_core::Account,
        amount: Balance,
    ) -> Result<(), Error> {
        let least = self.constants().await?("Balances", "ExistentialDeposit")?;
        if (1..least).contains(&amount)
            && !has_account(&self.host, self.host.finalized().await?, to).await?
        {
            let advice = format!("a new account needs at least {}. Send that much.", tokens(least));
            return Err(Rejection::named("BelowMinimum", advice).into());
        }
        Ok(())
    }

    async fn runtime(&self) -> Result<Runtime, Error> {
        self.host.runtime(self.host.finalized().await?).await
    }

    /// Looks up the runtime's amounts, by pallet and name.
    async fn constants(
        &self,
    ) -> Result<impl Fn(&str, &str) -> Result<Balance, Error> + use<>, Error> {
        let metadata = self.runtime().await?.metadata();
        Ok(move |pallet: &str, name: &str| {
            let bytes = metadata.pallet_by_name(pallet).and_then(|it| it.constant_by_name(name));
            let amount =
                bytes.and_then(|it| Some(Balance::from_le_bytes(it.value().try_into().ok()?)));
            amount.ok_or_else(|| Error::bad_node(format_args!("its runtime has no {name}")))
        })
    }

    /// Refuses to publish content that is this account's secret, any phrase, or a miner's key.
    pub fn check_publishable(&self, content: &[u8]) -> Result<(), Error> {
        let is_own = Keys::read(content).is_ok_and(|keys| {
            keys.address() == self.keys.address() && !tacet_secret::is_development(keys.secret())
        });
        if is_own || is_key_file(b"", content) {
            Err(Error::WouldPublishSecret("this".into()))
        } else {
            Ok(())
        }
    }
}

impl Owner for NativeOwner {
    const TRANSACTION_LIFE: BlockNumber = 64;
    const MAX_SIGNINGS: usize = 200;
    const RECORDS_IN_FLIGHT: usize = 3;

    type Error = Error;
    type Store = crate::Home;
    type Host = Native;
    type Curve = tacet_por::Blst;

    fn host(&self) -> &Native {
        &self.host
    }

    fn keys(&self) -> &ReadingKeys {
        self.keys.reading()
    }

    fn purse(&self) -> &Purse {
        &self.host.purse
    }

    fn with_purse(&self, purse: Purse) -> Self {
        Self { host: Native { purse, ..self.host.clone() }, keys: self.keys.share() }
    }

    async fn tariff(&self) -> Result<Tariff, Error> {
        let constant = self.constants().await?;
        Ok(Tariff {
            record_deposit: constant("Records", "RecordDeposit")?,
            byte_deposit: constant("Versions", "ByteDeposit")?,
            dispute_bond: constant("Audits", "DisputeBond")?,
        })
    }

    fn audit_seed(&self) -> &[u8; 32] {
        self.keys.audit_seed()
    }

    async fn sign(&self, digest: &Hash) -> Result<Signature, Error> {
        Ok(self.keys.signer().sign(digest).0)
    }

    async fn submit(&self, call: &[u8], birth: Block) -> Result<Submitted, Error> {
        let runtime = self.runtime().await?;
        let (spec_version, transactions) = (runtime.spec_version(), runtime.transactions());
        let call = transactions.from_call_data_bytes(call).map_err(Error::bad_node)?;
        let nonce = self.host.next_nonce(self.account()).await?;
        let params = SubstrateExtrinsicParamsBuilder::<SubstrateConfig>::new()
            .nonce(nonce.into())
            .mortal_from_unchecked(
                Self::TRANSACTION_LIFE.into(),
                birth.number.into(),
                H256(birth.hash),
            );
        let signed = transactions
            .create_v4_signable_offline(&call, params.build())
            .and_then(|mut signable| signable.sign(self.keys.signer()));
        let hex = to_hex(signed.map_err(Error::bad_node)?.encoded());
        let refusal = self.host.try_request("author_submitExtrinsic", json!([hex])).await?.err();
        Ok(Submitted { hex, nonce, spec_version, refusal })
    }

    fn unconfirmed(error: Error) -> Error {
        match error {
            Error::OutcomeUnknown { .. } => error,
            _ => Error::Unconfirmed(error.cause()),
        }
    }

    async fn outcome(&self, block: Block, position: usize) -> Result<Result<(), Rejection>, Error> {
        let unknown =
            |error: Error| Error::OutcomeUnknown { block: block.number, cause: error.cause() };
        let at = self.host.runtime(block).await.map_err(unknown)?;
        let events =
            at.events().from_bytes(chain::events(&self.host, block).await.map_err(unknown)?);
        for event in events.iter() {
            let event = event.map_err(Error::bad_node)?;
            let is_ours =
                matches!(event.phase(), Phase::ApplyExtrinsic(at) if at as usize == position);
            if !is_ours
                || (event.pallet_name(), event.event_name()) != ("System", "ExtrinsicFailed")
            {
                continue;
            }
            let error = DispatchError::decode_from(event.field_bytes(), at.metadata());
            return Ok(Err(match error.map_err(Error::bad_node)? {
                DispatchError::Token(TokenError::BelowMinimum) => Rejection::named(
                    "BelowMinimum",
                    "An account needs 0.01 tokens to exist. Send more.",
                ),
                DispatchError::Token(_) | DispatchError::Arithmetic(_) => {
                    Rejection::NoFunds(self.account())
                }
                DispatchError::Module(error) => {
                    let variant = error.details().map_err(Error::bad_node)?.variant;
                    Rejection::named(&variant.name, variant.docs.join(" "))
                }
                other => Rejection::named(
                    "Failed",
                    format!("{other}. Check that this release fits the chain."),
                ),
            }));
        }
        Ok(Ok(()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::node::fake;

    #[tokio::test]
    async fn a_transaction_whose_events_are_pruned_is_said_to_be_included() {
        let owner = fake::host(|_| None).owner(&Keys::from_secret("//Alice").unwrap());
        let said =
            owner.outcome(Block { hash: [1; 32], number: 1 }, 0).await.unwrap_err().to_string();
        assert!(said.contains("included in block 1, and its outcome is unknown"), "{said}");
    }
}

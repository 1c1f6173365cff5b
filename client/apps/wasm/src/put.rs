//! Storing a version, for an account that JavaScript signs for.

use crate::{
    Failure, Js, Unlocked,
    bridge::{ask, tell},
    content::Given,
    host::ask_json,
    messages::{Done, Question},
};
use alloc::{
    boxed::Box,
    string::{String, ToString},
};
use core::time::Duration;
use serde::{Deserialize, Serialize};
use tacet_core::{Account, BlockNumber, Fid, Hash, PoolId, signed::Signature};
use tacet_engine::{
    Name, Owner, Submitted,
    chain::{self, Block, Node, NodeError, Rejection},
    cost::{Budget, Purse, Tariff},
    frames,
    history::ReadingKeys,
    put::{self, Format, PutOptions, format_for},
    store::Memory,
    target::spell_id,
};

/// For how many finalized blocks polkadot.js and the chain may disagree about the runtime.
const UPGRADE_PATIENCE: usize = 6;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Put {
    name: String,
    owner: Hash,
    content: Given,
    is_public: bool,
    format: Option<u8>,
    pool: Option<PoolId>,
    keep_millis: Option<u64>,
    /// A decimal, in the token's smallest unit.
    max_cost: Option<String>,
    is_quote: bool,
    message: String,
    audit_seed: [u8; 32],
}

#[derive(Serialize)]
struct Stored {
    id: String,
    version: u32,
    fid: Fid,
    pool: PoolId,
    unchanged: bool,
    /// In all, and then its rent, deposit and fee, as decimals.
    cost: [String; 4],
}

/// Why a transaction failed in its block.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
enum DispatchError {
    NoFunds,
    Named { name: String, explanation: String },
}

/// A key pair or a wallet.
#[derive(Clone)]
struct Signer {
    js: Js,
    purse: Purse,
    keys: ReadingKeys,
    audit_seed: [u8; 32],
}

impl Put {
    pub async fn run(self, js: Js, account: Option<Unlocked>) -> Result<(), Failure> {
        let name = Name::new(self.name)?;
        let max_cost = self.max_cost.map(|max| max.parse()).transpose();
        let mut budget = Budget::default();
        budget.max_cost = max_cost.map_err(|_| {
            Failure::bad_argument("`maxCost` is a whole number of the smallest unit")
        })?;
        let purse = if self.is_quote { Purse::quote() } else { Purse::new(budget) };
        let mut options = PutOptions::default();
        (options.pool, options.public, options.message) = (self.pool, self.is_public, self.message);
        options.keep = self.keep_millis.map(Duration::from_millis);
        options.format = match self.format {
            None => None,
            Some(1) => Some(Format::Stream),
            Some(2) => Some(Format::Frames),
            Some(_) => return Err(Failure::bad_argument("the content formats are 1 and 2")),
        };
        options.check(&js).await?;
        let wallet =
            (ReadingKeys { account: Account(self.owner), encryption: None }, self.audit_seed);
        let (keys, audit_seed) = account.map_or(wallet, |it| (it.keys, it.audit_seed));
        let signer = Signer { js, purse, keys, audit_seed };

        let (kind, size) = (self.content.kind(), self.content.size()?);
        let (fid, stored) = match options.format.unwrap_or(format_for(kind, size, options.public)) {
            Format::Stream => {
                let content = self.content.load().await?;
                (content.fid, Box::pin(put::put(&signer, &name, &content, &options)).await?)
            }
            _ => {
                let key = frames::chunk_key(&signer, &name, &options).await?;
                let scanned = self.content.scan(key).await?;
                (scanned.fid, Box::pin(put::put(&signer, &name, &scanned, &options)).await?)
            }
        };
        let put::Stored { history, version, pool, unchanged, .. } = stored;
        let cost = signer.purse.spent().await;
        let cost =
            [cost.total(), cost.rent, cost.deposit, cost.fee].map(|amount| amount.to_string());
        let id = spell_id(history.filed.file.id);
        tell(&Done { result: Stored { id, version, fid, pool, unchanged, cost } }, &[]);
        Ok(())
    }
}

impl Signer {
    /// polkadot.js encodes what is signed by the node's metadata, so that must be the chain's. It has a new
    /// runtime's before that is final.
    async fn check_metadata(&self) -> Result<(), Failure> {
        const VERSION_AT: usize = b"meta".len();
        let mut at = self.js.finalized().await?;
        for _ in 0..UPGRADE_PATIENCE {
            let given = ask(&Question::Metadata, &[]).await?;
            let version = given.get(VERSION_AT).copied().unwrap_or_default();
            if given == chain::metadata(&self.js, at, version.into()).await? {
                return Ok(());
            }
            at = self.js.finalized_after(at).await?;
        }
        Err(NodeError::bad_reply("the metadata that it gave is not the chain's").into())
    }
}

impl Owner for Signer {
    // A person may take minutes over each signature, and will not give hundreds.
    const TRANSACTION_LIFE: BlockNumber = 256;
    const MAX_SIGNINGS: usize = 20;
    const RECORDS_IN_FLIGHT: usize = 1;

    type Error = Failure;
    type Store = Memory<Failure>;
    type Host = Js;
    type Curve = tacet_por::Arkworks;

    fn host(&self) -> &Js {
        &self.js
    }

    fn keys(&self) -> &ReadingKeys {
        &self.keys
    }

    fn purse(&self) -> &Purse {
        &self.purse
    }

    fn with_purse(&self, purse: Purse) -> Self {
        Self { purse, ..self.clone() }
    }

    async fn tariff(&self) -> Result<Tariff, Failure> {
        self.check_metadata().await?;
        let amounts: [String; 3] = ask_json(&Question::Tariff, &[]).await?;
        let [record_deposit, byte_deposit, dispute_bond] =
            amounts.map(|it| it.parse().map_err(NodeError::bad_reply));
        Ok(Tariff {
            record_deposit: record_deposit?,
            byte_deposit: byte_deposit?,
            dispute_bond: dispute_bond?,
        })
    }

    fn audit_seed(&self) -> &[u8; 32] {
        &self.audit_seed
    }

    async fn sign(&self, digest: &Hash) -> Result<Signature, Failure> {
        let signature = ask(&Question::Sign, digest).await?.try_into();
        signature
            .map_err(|_| Failure::bad_argument("the signer must have an Sr25519 or an Ed25519 key"))
    }

    async fn submit(&self, call: &[u8], birth: Block) -> Result<Submitted, Failure> {
        self.check_metadata().await?;
        let Block { hash, number } = birth;
        ask_json(&Question::Submit { hash, number, life: Self::TRANSACTION_LIFE }, call).await
    }

    async fn outcome(
        &self,
        block: Block,
        position: usize,
    ) -> Result<Result<(), Rejection>, Failure> {
        self.check_metadata().await?;
        let events = chain::events(&self.js, block).await?;
        Ok(match ask_json(&Question::Outcome { position }, &events).await? {
            None => Ok(()),
            Some(DispatchError::NoFunds) => Err(Rejection::NoFunds(self.account())),
            Some(DispatchError::Named { name, explanation }) => {
                Err(Rejection::named(name, explanation))
            }
        })
    }
}

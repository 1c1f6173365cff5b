//! Buying stamps, which pay miners for reads without naming the reader. Reads spend them by themselves.

use crate::{
    BlockNumber, Client, Error, Keys, MinerError, MinerFailures, MinerId, PoolId, Progress, Refusal,
};
use codec::{Decode, DecodeAll, Encode};
use futures::future::join_all;
use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
    str::FromStr,
    time::Duration,
};
use tacet_core::{
    PoolInfo, api,
    limits::MAX_SEATS,
    profile::Offer,
    stamp::{Epoch, MAX_PURCHASE, Request},
};
use tacet_engine::{
    Owner, Retries, Timer,
    chain::{Block, Call, Node, Rejection, StampsCall, pay},
    cost,
};
use tacet_native::{
    Native, blocking, random_bytes,
    wallet::{Book, Order},
};
use tacet_stamps::Blinds;

/// How a request begins when it is written out. Another format would have another number.
const REQUEST_PREFIX: &str = "tacet-stamps1:";

/// How often a miner that has not seen a purchase yet is asked again, a second apart.
const CATCH_UP_TRIES: usize = 20;

/// A price above this many times the usual one is not paid unasked.
const STEEP_PRICE: u128 = 10;

/// The stamps that a home folder has for one pool.
#[derive(Clone, Copy, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct StampCount {
    /// That pool.
    pub pool: PoolId,
    /// How many it has for each of the pool's miners that it has bought from: the fewest.
    pub count: usize,
    /// How many of those are not used yet, since others have bought too few under their key.
    pub waiting: usize,
    /// The block in which the first of them become void.
    pub expires: BlockNumber,
}

/// Stamps that a reader has blinded, for anybody to pay for. It shows nothing of the stamps.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct StampRequest {
    pool: PoolId,
    epoch: Epoch,
    count: u32,
    requests: Vec<Request>,
}

impl StampRequest {
    /// The pool that they are for.
    pub fn pool(&self) -> PoolId {
        self.pool
    }

    /// How many they are for each of its miners.
    pub fn count(&self) -> u32 {
        self.count
    }

    fn of(order: &Order) -> Self {
        Self {
            pool: order.pool,
            epoch: order.epoch,
            count: order.count,
            requests: order.requests(),
        }
    }

    /// A slip in copying would have stamps paid for that nobody can collect.
    fn checksum(&self) -> [u8; 4] {
        let hash = tacet_core::Fid::of(&self.encode()).0;
        [hash[0], hash[1], hash[2], hash[3]]
    }
}

impl fmt::Display for StampRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{REQUEST_PREFIX}{}", hex::encode((self, self.checksum()).encode()))
    }
}

impl FromStr for StampRequest {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let digits = tacet_text::after(REQUEST_PREFIX, tacet_text::tidy(text));
        let digits = digits
            .ok_or("a request begins with tacet-stamps1:, as `tacet stamps request` prints it")?;
        let bytes = hex::decode(String::from_iter(digits.split_whitespace())).unwrap_or_default();
        let found = <(Self, [u8; 4])>::decode_all(&mut &bytes[..]).ok();
        let is_sound = |(it, sum): &(Self, _)| {
            // One that named a miner twice would cost more than it says.
            let miners = BTreeSet::from_iter(it.requests.iter().map(|request| request.0)).len();
            it.checksum() == *sum && miners == it.requests.len() && miners <= MAX_SEATS as usize
        };
        let found = found.filter(is_sound);
        found
            .map(|(request, _)| request)
            .ok_or("this request is cut short or mistyped; copy all of it again")
    }
}

impl Client {
    /// The home folder's stamps, by rising pool.
    pub async fn stamps(&self) -> Result<Vec<StampCount>, Error> {
        let (at, wallet) = (self.host.finalized().await?, self.host.wallet());
        self.host.count_buyers(at).await?;
        let (pools, books) =
            (self.host.pools(at).await?, blocking(move || wallet.books(at.number)).await?);
        let count = |info: &PoolInfo| {
            let of = |miner| books.iter().filter(move |book| book.miner == miner);
            let held = |miner| {
                let (count, expires) =
                    (of(miner).map(|it| it.stamps.len()).sum(), of(miner).next_back()?.epoch);
                let expires =
                    of(miner).find(|it| !it.stamps.is_empty()).map_or(expires, |it| it.epoch);
                let waiting = of(miner).map(Book::waiting).sum();
                Some(StampCount { pool: info.id, count, waiting, expires: expires.void_at() })
            };
            info.pool.members().filter_map(held).min_by_key(|it| it.count)
        };
        Ok(pools.iter().filter_map(count).collect())
    }

    /// Buys `count` stamps from each of a pool's miners, and keeps them in the home folder. If that is
    /// interrupted, the same call finishes it and pays nothing twice.
    pub async fn buy_stamps(&self, keys: &Keys, pool: PoolId, count: u32) -> Result<(), Error> {
        let (at, wallet) = (self.host.finalized().await?, self.host.wallet());
        let is_same = |it: &Order| it.is_own && (it.pool, it.count) == (pool, count);
        let mut begun = blocking(move || wallet.orders(at.number)).await?.into_iter().find(is_same);
        // An earlier epoch's stamps would last a month less, so they are not paid for now.
        if let Some(old) = begun.take_if(|it| it.epoch < Epoch::of(at.number)) {
            match self.purchase(&StampRequest::of(&old)).await? {
                Some(_) => self.keep(&Order { parts: Vec::new(), ..old }).await?,
                None => begun = Some(old),
            }
        }
        let order = match begun {
            Some(order) => order,
            None => self.blind(at, pool, count, true).await?,
        };
        if let Some(call) = self.purchase(&StampRequest::of(&order)).await? {
            self.approve_purchase(keys, &call).await?;
            self.keep(&order).await?;
            self.transact(keys, call).await?;
        }
        self.collect(order).await
    }

    /// Blinds `count` stamps for each of a pool's miners, for somebody else to pay for. Once that is done,
    /// [`Self::collect_stamps`] fetches them.
    pub async fn request_stamps(&self, pool: PoolId, count: u32) -> Result<StampRequest, Error> {
        let order = self.blind(self.host.finalized().await?, pool, count, false).await?;
        self.keep(&order).await.map(|()| StampRequest::of(&order))
    }

    /// Pays for a reader's stamps, unless that has been done. The payer cannot use them, or recognize them.
    pub async fn pay_for_stamps(&self, keys: &Keys, request: &StampRequest) -> Result<(), Error> {
        match self.purchase(request).await? {
            Some(call) => {
                self.approve_purchase(keys, &call).await?;
                self.transact(keys, call).await.map(drop)
            }
            None => Ok(()),
        }
    }

    /// Fetches the stamps that have been paid for, and returns the requests that have not.
    pub async fn collect_stamps(&self) -> Result<Vec<StampRequest>, Error> {
        let (at, wallet) = (self.host.finalized().await?, self.host.wallet());
        let (mut unpaid, mut outcome) = (Vec::new(), Ok(()));
        for order in blocking(move || wallet.orders(at.number)).await? {
            let request = StampRequest::of(&order);
            // One pool's miners hold up no other's.
            match self.purchase(&request).await {
                Ok(Some(_)) => unpaid.extend((!order.is_own).then_some(request)),
                Ok(None) => outcome = outcome.and(self.collect(order).await),
                // Its miners have left the pool, so nothing can come of it.
                Err(Error::NoStampsSold(_)) => {
                    self.keep(&Order { parts: Vec::new(), ..order }).await?
                }
                Err(error) => outcome = outcome.and(Err(error)),
            }
        }
        outcome.map(|()| unpaid)
    }

    async fn approve_purchase(&self, keys: &Keys, call: &Call) -> Result<(), Error> {
        let owner = self.host.owner(keys);
        if let &Call::Stamps(StampsCall::Buy { pool, max_price: price, .. }) = call
            && price > STEEP_PRICE * Offer::default().stamp_price
            && !owner.purse().budget().is_limited()
        {
            return Err(Error::StampsDear { pool, price });
        }
        cost::approve_call(&owner, call).await
    }

    async fn blind(
        &self,
        at: Block,
        pool: PoolId,
        count: u32,
        is_own: bool,
    ) -> Result<Order, Error> {
        if !(1..=MAX_PURCHASE).contains(&count) {
            let advice = format!("a purchase has 1 to {MAX_PURCHASE} stamps. Make several.");
            return Err(Rejection::named("BadCount", advice).into());
        }
        let epoch = Epoch::of(at.number);
        let issues = pay::issues(&self.host, at, epoch, &self.host.pool(at, pool).await?).await?;
        let parts = blocking(move || {
            // A miner whose key is no point could issue nothing, so it is not paid.
            let blind = |(miner, it): (_, tacet_core::stamp::Issue)| {
                Some((miner, Blinds::new(epoch, it.key, count).ok()?))
            };
            Ok(Vec::from_iter(issues.into_iter().filter_map(blind)))
        });
        match parts.await? {
            parts if parts.is_empty() => Err(Error::NoStampsSold(pool)),
            parts => Ok(Order { id: random_bytes()?, pool, epoch, count, is_own, parts }),
        }
    }

    async fn keep(&self, order: &Order) -> Result<(), Error> {
        let (wallet, order) = (self.host.wallet(), order.clone());
        blocking(move || wallet.save(&order)).await
    }

    /// The call that pays the pool's members for what has not been paid for, if there is any.
    async fn purchase(&self, request: &StampRequest) -> Result<Option<Call>, Error> {
        let (&StampRequest { pool, epoch, count, .. }, at) =
            (request, self.host.finalized().await?);
        let info = self.host.pool(at, pool).await?;
        if pay::issues(&self.host, at, epoch, &info).await?.is_empty() {
            return Err(Error::NoStampsSold(pool));
        }
        let paid = self
            .host
            .view(at, api::pay::are_bought(epoch, count, request.requests.clone()))
            .await?;
        let unpaid = request
            .requests
            .iter()
            .zip(paid)
            .filter(|(it, is_paid)| !is_paid && info.member(it.0).is_some());
        let requests = Vec::from_iter(unpaid.map(|(request, _)| *request));
        let max_price = pay::stamp_price(&self.host, at, &info).await?;
        Ok((!requests.is_empty()).then_some(Call::Stamps(StampsCall::Buy {
            pool,
            epoch,
            count,
            max_price,
            requests,
        })))
    }

    /// Has each miner answer its part of an order. What fails stays in the home folder.
    async fn collect(&self, order: Order) -> Result<(), Error> {
        let at = self.host.finalized().await?;
        tacet_engine::Host::locate_miners(&self.host, at).await?;
        (self.host.observer)(Progress::Challenging);
        let info = self.host.pool(at, order.pool).await?;
        let parts = order.parts.iter().zip(order.requests());
        // One that has left the pool will answer no read of it.
        let parts =
            parts.filter_map(|((id, blinds), request)| Some((info.member(*id)?, blinds, request)));
        let asked = parts.map(async |(miner, blinds, request)| {
            let answer = match ask(&self.host, miner, order.epoch, blinds).await {
                Ok(answer) => answer,
                Err(error) => return Ok(Some((miner.id, error))),
            };
            let (wallet, order, blinds) = (self.host.wallet(), order.clone(), blinds.clone());
            blocking(move || match blinds.unblind(&answer) {
                Ok(stamps) => wallet.add(&order, request, stamps).map(|()| None),
                Err(_) => Ok(Some((request.0, MinerError::WrongReply))),
            })
            .await
        });
        let failed = join_all(asked).await.into_iter().filter_map(Result::transpose);
        let failed: BTreeMap<MinerId, _> = failed.collect::<Result<_, Error>>()?;
        // What is left has been paid for, so the next purchase must not take it for its own.
        let mut rest =
            Order { is_own: order.is_own && failed.len() == order.parts.len(), ..order.clone() };
        rest.parts.retain(|(miner, _)| failed.contains_key(miner));
        self.keep(&rest).await?;
        match failed.is_empty() {
            true => Ok(()),
            false => {
                Err(Error::StampsWithheld { pool: order.pool, failures: MinerFailures(failed) })
            }
        }
    }
}

async fn ask(
    host: &Native,
    miner: &tacet_core::Miner,
    epoch: Epoch,
    blinds: &Blinds,
) -> Result<Vec<u8>, MinerError> {
    let attempt = || async {
        host.dialer
            .open_as_owner(miner)
            .await?
            .issue(epoch, &blinds.blinded(), blinds.answer_len())
            .await
    };
    for _ in 0..CATCH_UP_TRIES {
        match Retries::run::<Native, _, _>(attempt).await {
            Err(MinerError::Refused(Refusal::BadTicket)) => {
                Native::sleep(Duration::from_secs(1)).await
            }
            outcome => return outcome,
        }
    }
    Err(Refusal::BadTicket.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_is_read_as_people_paste_it_and_any_slip_is_noticed() {
        let request = StampRequest {
            pool: PoolId(1),
            epoch: Epoch(2),
            count: 3,
            requests: vec![(MinerId(4), [5; 32])],
        };
        let text = request.to_string();
        let (start, end) = text.split_at(40);
        for pasted in
            [format!("\u{feff} {text}\r\n"), text.to_uppercase(), format!("{start}\n{end}")]
        {
            assert_eq!(pasted.parse(), Ok(request.clone()));
        }
        let twice = StampRequest {
            requests: vec![(MinerId(4), [5; 32]), (MinerId(4), [6; 32])],
            ..request
        };
        assert!(twice.to_string().parse::<StampRequest>().is_err());
        for at in 0..text.len() {
            let digit = if &text[at..=at] == "0" { "1" } else { "0" };
            let slip = format!("{}{digit}{}", &text[..at], &text[at + 1..]);
            assert!(
                slip.parse::<StampRequest>().is_err()
                    && text[..at].parse::<StampRequest>().is_err()
            );
        }
    }
}

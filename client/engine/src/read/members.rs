//! Taking a pool's answers in step, and leaving behind the members that lag.

use super::{
    Read,
    scan::{Answers, Request},
};
use crate::{
    Host, Retries, Timer,
    replies::{GRACE, until},
};
use alloc::{sync::Arc, vec, vec::Vec};
use core::time::Duration;
use futures_util::{StreamExt, stream::FuturesUnordered};
use tacet_core::{Miner, MinerId};
use tacet_pir::shamir::{self, Decoded};
use tacet_wire::MinerError;

/// The members that have been sent one request's shares.
pub struct Members<'a, H: Host> {
    read: &'a Read<'a, H>,
    members: Vec<Member<'a, H>>,
    is_striped: bool,
    began: Duration,
    /// How long the quick ones have been kept waiting for the others.
    waited: Duration,
}

struct Member<'a, H: Host> {
    miner: &'a Miner,
    seat: usize,
    request: Request,
    answers: Option<Answers<H::Miners>>,
    /// Why it has been left behind.
    error: Option<MinerError>,
}

/// One step's answers.
#[derive(Clone)]
pub struct Replied {
    /// The bytes in each.
    pub len: usize,
    /// By seat.
    pub answers: Vec<Option<Arc<Vec<u8>>>>,
}

impl Replied {
    /// The pages, if these are not striped and enough are right.
    pub fn decode(&self) -> Option<Decoded> {
        let answers = Vec::from_iter(self.answers.iter().map(|it| it.as_ref().map(|it| &it[..])));
        shamir::decode(answers.len() / 3, self.len, &answers).ok()
    }

    /// How many of them fit one reading.
    fn agreeing(&self) -> usize {
        self.decode().map_or(0, |it| self.answers.iter().flatten().count() - it.liars.len())
    }
}

impl<'a, H: Host> Members<'a, H> {
    /// `requests` are by seat. One that was silent earlier in the read is not asked, since it would
    /// cost another grace.
    pub fn new(read: &'a Read<'a, H>, requests: Vec<Request>, is_striped: bool) -> Self {
        let (info, silent) = (&read.pool.info, read.failures.silent());
        let member = |(seat, request)| {
            let miner = info.members.iter().find(|it| info.pool.seat_of(it.id) == Some(seat))?;
            let member = Member { miner, seat, request, answers: None, error: None };
            (!silent.contains(&miner.id)).then_some(member)
        };
        let members = requests.into_iter().enumerate().filter_map(member).collect();
        Self { read, members, is_striped, began: H::Timer::now(), waited: Duration::ZERO }
    }

    /// The next `len` bytes from each. Once 2f+1 agree the others get a grace, and over all steps the
    /// graces may at most double the request's time.
    pub async fn take(&mut self, len: usize, is_last: bool) -> Result<Replied, H::Error> {
        let faults = self.read.pool.info.pool.faults();
        let mut replied = Replied { len, answers: vec![None; 3 * faults + 1] };
        let (mut waiting, mut quorum_at, mut is_spoilt) =
            (FuturesUnordered::new(), None::<Duration>, false);
        for member in self.members.iter_mut().filter(|member| member.error.is_none()) {
            waiting.push(member.take(self.read, len, is_last));
        }
        while !waiting.is_empty() && !is_spoilt {
            let reply = match quorum_at {
                None => waiting.next().await,
                Some(at) => {
                    let earned = (GRACE + at - self.began).saturating_sub(2 * self.waited);
                    until::<H::Timer, _>(at + earned.min(GRACE), waiting.next()).await.flatten()
                }
            };
            match reply {
                Some((seat, Ok(answer))) => {
                    replied.answers[seat] = Some(Arc::new(answer));
                    if replied.answers.iter().flatten().count() > 2 * faults {
                        quorum_at.get_or_insert_with(H::Timer::now);
                    }
                }
                // A striped round cannot even begin without a member that is down.
                Some((_, Err(is_down))) => is_spoilt = is_down && self.is_striped,
                None => {
                    let so_far = replied.clone();
                    if self.is_striped
                        || H::compute(move || Ok(so_far.agreeing())).await? > 2 * faults
                    {
                        break;
                    }
                    quorum_at = None;
                }
            }
        }
        drop(waiting);
        self.waited += quorum_at.map_or(Duration::ZERO, |at| H::Timer::now().saturating_sub(at));
        if is_spoilt {
            self.members.retain(|member| member.error.is_some());
        }
        for member in self.members.iter_mut().filter(|it| replied.answers[it.seat].is_none()) {
            member.answers = None;
            member.error.get_or_insert(MinerError::TimedOut(GRACE));
        }
        Ok(replied)
    }

    pub fn into_failures(self) -> Vec<(MinerId, MinerError)> {
        self.members.into_iter().filter_map(|it| Some((it.miner.id, it.error?))).collect()
    }
}

impl<H: Host> Member<'_, H> {
    /// Its seat, and its answer or whether it could not be dialled.
    async fn take(
        &mut self,
        read: &Read<'_, H>,
        len: usize,
        is_last: bool,
    ) -> (usize, Result<Vec<u8>, bool>) {
        let (miner, request) = (self.miner, &self.request);
        let first = || async {
            let mut answers = read.ask(miner, request).await?;
            Ok((read.take(&mut answers, len, is_last).await?, answers))
        };
        let answer = match &mut self.answers {
            Some(answers) => read.take(answers, len, is_last).await,
            None => Retries::run::<H::Timer, _, _>(first).await.map(|(answer, answers)| {
                self.answers = Some(answers);
                answer
            }),
        };
        self.error = answer.as_ref().err().cloned();
        let is_down = |error| {
            use MinerError::*;
            self.answers.is_none()
                && matches!(error, NoEndpoint | Unreachable(_) | Private(_) | WrongKey)
        };
        (self.seat, answer.map_err(is_down))
    }
}

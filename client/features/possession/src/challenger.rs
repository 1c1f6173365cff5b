//! Putting challenges to one miner, from a thread that may block.

use codec::Encode;
use std::time::{Duration, Instant};
use tacet_core::Miner;
use tacet_pdp::{Challenge, MAX_PROOF_LEN};
use tacet_wire::{AuditRequest, Connection, Dialer, Material, MinerError, Refusal};
use tokio::runtime::Handle;

/// For how long a busy miner is asked again. The time counts as latency.
const BUSY_ALLOWANCE: Duration = Duration::from_secs(60);

/// For how long a miner whose connection broke is dialled again. That counts as latency too.
const RESTART_ALLOWANCE: Duration = Duration::from_secs(30);

const RETRY_PAUSE: Duration = Duration::from_millis(250);

/// A connection to one miner, which is opened again if it breaks.
pub struct Challenger {
    dialer: Dialer,
    miner: Miner,
    subjects: Vec<Material>,
    connection: Option<Connection>,
    runtime: Handle,
    pub sent_bytes: u64,
    pub received_bytes: u64,
    last_failure: Option<MinerError>,
    /// When its connection first broke since its last proof. All challenges share the allowance.
    broke_at: Option<Instant>,
}

impl Challenger {
    pub fn new(dialer: &Dialer, miner: &Miner, subjects: Vec<Material>) -> Self {
        Self {
            dialer: dialer.clone(),
            miner: miner.clone(),
            subjects,
            connection: None,
            runtime: Handle::current(),
            sent_bytes: 0,
            received_bytes: 0,
            last_failure: None,
            broke_at: None,
        }
    }

    pub fn ask(&mut self, challenge: &Challenge) -> Result<Vec<u8>, MinerError> {
        let request =
            AuditRequest { subjects: self.subjects.clone(), challenge: challenge.encode() };
        let (start, runtime) = (Instant::now(), self.runtime.clone());
        loop {
            // A miner closes a connection that has been idle.
            let was_open = self.connection.is_some();
            let reply = runtime.block_on(self.exchange(&request));
            match &reply {
                Ok(_) => self.broke_at = None,
                Err(MinerError::Broken) => self.broke_at = self.broke_at.or(Some(Instant::now())),
                Err(_) => {}
            }
            let may_pass = match &reply {
                Err(MinerError::Broken) if was_open => continue,
                Err(
                    MinerError::Broken
                    | MinerError::Unreachable(_)
                    | MinerError::Refused(Refusal::NoPool),
                ) => self.broke_at.is_some_and(|time| time.elapsed() < RESTART_ALLOWANCE),
                Err(MinerError::Refused(Refusal::Busy)) => start.elapsed() < BUSY_ALLOWANCE,
                _ => false,
            };
            if !may_pass {
                return reply;
            }
            std::thread::sleep(RETRY_PAUSE);
        }
    }

    /// As [`Self::ask`], in the form that `tacet-pdp` calls.
    pub fn relay(&mut self, challenge: &Challenge) -> Result<Vec<u8>, String> {
        let reply = self.ask(challenge);
        self.last_failure = reply.as_ref().err().cloned();
        reply.map_err(|error| error.to_string())
    }

    /// Why the challenges that went through [`Self::relay`] came to nothing.
    pub fn fault(self) -> MinerError {
        self.last_failure.unwrap_or(MinerError::WrongReply)
    }

    async fn exchange(&mut self, request: &AuditRequest) -> Result<Vec<u8>, MinerError> {
        let mut connection = match self.connection.take() {
            Some(open) => open,
            None => self.dialer.open(&self.miner).await?,
        };
        self.sent_bytes += request.encoded_size() as u64;
        let proof = connection.audit(request, MAX_PROOF_LEN).await?;
        self.received_bytes += proof.len() as u64;
        self.connection = Some(connection);
        let is_newer = proof.first() > Some(&tacet_pdp::VERSION);
        if is_newer { Err(Refusal::Unsupported.into()) } else { Ok(proof) }
    }
}

/// Whether another member might do better, or the cause lies with the verifier.
pub fn is_miners_fault(error: &tacet_pdp::Error) -> bool {
    use tacet_pdp::Error::{Io, NeedsSecret, NoMemory, NoRandomness, Unreadable, WrongSecret};
    !matches!(
        error,
        Io(_) | NeedsSecret | NoMemory { .. } | NoRandomness | Unreadable { .. } | WrongSecret
    )
}

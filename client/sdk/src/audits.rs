//! Challenging miners directly, by any of six proofs. Unlike a read, this names what it checks.

pub use tacet_native::error::AuditError;
pub use tacet_pdp::{Error as SchemeError, Scheme, matrix::Error as MatrixError};
pub use tacet_possession::{
    AuditOptions, AuditReport, Audited, ExtractOptions, Extracted, MatrixOptions, MinerAudit,
    Preparation,
};

use crate::{Client, Error, Keys, Name};

impl Client {
    /// Challenges the miners that hold `targets`, all of one pool in the same rounds. A target is a
    /// pinned CID, or what [`Self::get`] takes; none at all means every pin of the account.
    ///
    /// The first audit of a version by a scheme reads it, and stores its tags at the owner's cost.
    /// After that, the public schemes need no `keys`.
    pub async fn audit(
        &self,
        keys: Option<&Keys>,
        targets: &[Name],
        options: AuditOptions,
    ) -> Result<AuditReport, Error> {
        tacet_possession::audit(&self.host, keys, targets, options).await
    }

    /// Has miners work through every byte of `targets`, which are as in [`Self::audit`]. One flipped
    /// bit fails it. Anybody who can name them may audit, and pays nothing.
    ///
    /// The first audit of the same versions from this home folder reads them, and keeps a secret
    /// there that grows as the square root of their size.
    pub async fn audit_matrix(
        &self,
        keys: Option<&Keys>,
        targets: &[Name],
        options: MatrixOptions,
    ) -> Result<AuditReport, Error> {
        tacet_possession::audit_matrix(&self.host, keys, targets, options).await
    }

    /// Rebuilds `target` from one miner's audit responses alone. It is prepared first if it never was.
    pub async fn extract(
        &self,
        keys: Option<&Keys>,
        target: &Name,
        options: ExtractOptions,
    ) -> Result<Extracted, Error> {
        tacet_possession::extract(&self.host, keys, target, options).await
    }
}

//! How each operation's own error shows in the released one.

use super::{AuditError, CollectionError, Error};
use tacet_engine::{
    HostError,
    catalogue::LookupError,
    chain::{NodeError, Rejection},
    cost::CostError,
    files::{ForkError, MoveError, PruneError, RenewError},
    put::{PlanError, UploadError},
    read::ReadError,
    store::ContentError,
    target::spell_id,
};

#[doc(hidden)]
impl HostError for Error {}

/// For each error of the engine's, a match on its variants.
macro_rules! conversions {
    ($($from:ident { $($variant:pat => $error:expr,)* })*) => {$(
        #[doc(hidden)]
        impl From<$from> for Error {
            fn from(error: $from) -> Self {
                use $from::*;
                match error { $($variant => $error,)* }
            }
        }
    )*};
}

conversions! {
    NodeError {
        BadReply(cause) => Self::BadNode(cause),
        CannotProve => Self::CannotProve,
        Behind { head, seen } => Self::NodeBehind { head, seen },
        Stale(stale) => Self::BadNode(stale.to_string()),
        Unsupported(what) => Self::UnsupportedChain(what),
        NewerApi(found) => Self::NewerChain { found, known: tacet_core::api::VERSION },
        Stalled(time) => Self::ChainStalled(time.as_secs()),
        PoolStalled(pool, blocks) => Self::PoolStalled(pool, blocks),
    }
    Rejection {
        NoFunds(account) => Self::NoFunds(account.into()),
        Refused { name, explanation, .. } => Self::Refused { name, advice: explanation },
    }
    LookupError {
        BadName(len) => Self::BadName(len),
        UnknownName(name) => Self::UnknownName(name.into()),
        NewerNames(name) => Self::NewerNames(name.into()),
        IsVersion { typed, file } => Self::IsVersion { typed: typed.into(), file: file.into() },
        IsCollection(name) => Self::IsCollection(name.into()),
        Outdated(name) => Self::Outdated(name.into()),
        IsSheet(name) => Self::IsSheet(name.into()),
        Namesakes { name, private, public } =>
            Self::Namesakes { name: name.into(), private: spell_id(private), public: spell_id(public) },
        UnknownPublic(name) => Self::UnknownPublic(name.into()),
        UnknownVersion { name, version, oldest, latest } =>
            Self::UnknownVersion { name: name.into(), version, oldest, latest },
        BadDay(day) => Self::BadDay(day.to_string()),
        TooEarly { name, day, earliest } =>
            Self::TooEarly { name: name.into(), day: day.to_string(), earliest: earliest.to_string() },
        UnknownPool(pool) => Self::UnknownPool(pool),
        BadLink => Self::BadLink,
        NewerLink(format) => Self::NewerLink(format),
        OtherChain => Self::OtherChain,
        Unshared(name) => Self::Unshared(name.into()),
        NotShared(name) => Self::NotShared(name.into()),
        NotReady(name) => Self::NotReady(name.into()),
        Damaged(name) => Self::Damaged(name.into()),
        Gone(name) => Self::Gone(name.into()),
        Malformed { name, cause } => Self::Malformed { name: name.into(), cause },
        SmallCrowd { wanted, most } => Self::SmallCrowd { wanted, most },
        Undecryptable(name, cause) => Self::Sealed(name.into(), cause),
    }
    CostError {
        DryRun(cost) => Self::DryRun(cost),
        OverBudget { cost, max } => Self::OverBudget { cost, max },
        NoFunds { account, .. } => Self::NoFunds(account.into()),
        PriceRose { pool, last, now } => Self::PriceRose { pool, last, now },
    }
    ContentError {
        TooLarge => Self::TooLarge,
        Changed => Self::Changed,
        NoRoom => Self::TooLargeForSite,
    }
    ReadError {
        Unreadable { pool, failures } => Self::Unreadable { pool, failures },
        WrongBytes { pool, miner } => Self::WrongBytes { pool, miner },
        WrongFid(name) => Self::WrongFid(name.into()),
        NewerIncrement { name, format } =>
            Self::NewerFormat { name: name.into(), part: "an increment", format },
        Pir(cause) => Self::Pir(cause),
    }
    PlanError {
        MessageTooLong(len) => Self::MessageTooLong(len),
        BadTerm { longest_years } => Self::BadTerm { longest_years },
        IsPublic(name) => Self::IsPublic(name.into()),
        IsPrivate(name) => Self::IsPrivate(name.into()),
        Displaces { name, path } => Error::Displaces { name: name.into(), path },
        Reverts { name, path } => Error::Reverts { name: name.into(), path },
        Frozen(name) => CollectionError::IsManifest(name.into()).into(),
        OtherPool { name, pool } => Self::OtherPool { name: name.into(), pool },
        PoolSuspended(pool) => Self::PoolSuspended(pool),
        PoolNotOpen(pool) => Self::PoolNotOpen(pool),
        PoolFull { pool, room, needed } => Self::PoolFull { pool, room, needed },
        TermTooLong { pool, days } => Self::TermTooLong { pool, days },
        PoolUnderstaked(pool) => Self::PoolUnderstaked(pool),
        NoPool(bytes) => Self::NoPool(bytes),
        NoEncryptionKey => Self::BadSecret("it gives no key to encrypt with".into()),
        NoRandomness(cause) => Self::io("get randomness", std::io::Error::other(cause.to_string())),
        Lookup(error) => error.into(),
    }
    UploadError {
        NoQuorum { pool, signed, quorum, failures } =>
            Self::NoQuorum { pool, signed, quorum, failures },
        Raced { name, parent } => Self::Raced { name: name.into(), parent, saved: None },
        Rejected(rejection) => rejection.into(),
    }
    ForkError {
        NameTaken(name) => Self::NameTaken(name.into()),
    }
    MoveError {
        Moving { name, from, to } => Self::Moving { name: name.into(), from, to },
    }
    PruneError {
        NoRule(name) => Self::NoRule(name.into()),
        IsNewest { name, version } => Self::IsNewest { name: name.into(), version },
        CannotRepack { name, version } => Self::CannotRepack { name: name.into(), version },
    }
    RenewError {
        Attachments { pool, rejection } =>
            CollectionError::NotRenewed { pool, cause: rejection.to_string() }.into(),
    }
}

impl From<tacet_pdp::Error> for Error {
    fn from(error: tacet_pdp::Error) -> Self {
        AuditError::Scheme(error).into()
    }
}

impl From<tacet_fountain::Error> for Error {
    fn from(error: tacet_fountain::Error) -> Self {
        CollectionError::Code(error).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_newer_increment_calls_for_an_upgrade_and_not_for_storing_it_again() {
        let name = tacet_engine::Name::new("notes").unwrap();
        let said = Error::from(ReadError::NewerIncrement { name, format: 2 }).to_string();
        assert!(
            said.contains("an increment in format 2") && said.ends_with("Upgrade tacet."),
            "{said}"
        );
    }
}

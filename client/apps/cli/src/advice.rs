//! The flags and commands that help with an error of the SDK, whose own messages name none.

use tacet_sdk::{
    AuditError, CollectionError, Error, KeyFileError, MinerError, MinerFailures, TreeError,
};

const OTHER_NODE: &str = "--node or TACET_NODE names another node";
const POOLS: &str = "`tacet pool ls` lists the pools, and --pool names one";

/// What to show below the error's message.
pub fn hint(error: &Error) -> Option<String> {
    use Error::*;
    let is_private = |error: &MinerError| matches!(error, MinerError::Private(_));
    if failures(error).is_some_and(|failures| failures.0.values().any(is_private)) {
        return Some("--allow-private-addresses dials miners on your own network".into());
    }
    Some(match error {
        NodeDown { cause, .. } if cause.contains("the proxy at") => {
            "check that the proxy runs and can reach the node; --proxy names another".into()
        }
        NodeDown { .. } => format!("`tacet-node --dev` starts one, and {OTHER_NODE}"),
        CannotProve | UnsupportedChain(_) => format!("--trust-node believes it, and {OTHER_NODE}"),
        WrongChain { pin: Some(_), .. } => {
            "--home keeps another chain's files apart, and --genesis names one for this command"
                .into()
        }
        NoFunds(account) => format!(
            "someone can run `tacet account send {account} AMOUNT`. On a development chain, put \
             `--suri //Alice` before `account`"
        ),
        Moving { from, .. } => {
            format!("`tacet move` finishes it with no --pool, and gives it up with --pool {from}")
        }
        Raced { parent: parent @ 1.., .. } => format!(
            "to keep both sides' changes:\n  \
             tacet fork NAME@{parent} MINE && tacet put PATH --name MINE && tacet merge NAME MINE"
        ),
        Collection(CollectionError::NotRenewed { pool, .. }) => {
            format!("`tacet collection repair NAME --replace {pool}` moves them")
        }
        UnknownName(name) if tacet_sdk::parse_cid(&name.to_string()).is_ok() => {
            "`tacet ipfs` reads a CID. To other commands a pin is ipfs/CID, as `tacet ls` shows it"
                .into()
        }
        OtherPool { name, .. } if name.as_bytes().starts_with(b"ipfs/") => {
            "leave out --pool and --replicas, or use `tacet move`".into()
        }
        SmallCrowd { most, .. } => format!(
            "--min-crowd {most} is within reach. A read with no --path or --range can hide among all of the pool's files"
        ),
        Collection(error) => for_collection(error)?.into(),
        Audit(error) => for_audit(error)?.into(),
        _ => for_file(error)?.into(),
    })
}

fn for_file(error: &Error) -> Option<&'static str> {
    use Error::*;
    Some(match error {
        BadNode(_) | NodeSyncing(_) | OtherChain => OTHER_NODE,
        OutcomeUnknown { .. } => "`tacet ls` or `tacet account show` tells",
        ChainStalled(_) | PoolStalled(..) | Changed | Unresolved(_) => "run the same command again",
        BadSecret(_) => "the words are those that `tacet account new` showed",
        WrongPassphrase(_) | BadAccountFile(_) => {
            "`tacet account import` takes the phrase, with another --home or once the file is moved away"
        }
        BadAddress => "`tacet account show` prints an account's",
        BadName(_) | Raced { .. } => "--name gives another name",
        OverBudget { .. } => "--max-cost sets the limit",
        StampsDear { .. } => "--dry-run shows the cost, and --max-cost allows it",
        PriceRose { .. } => {
            "--dry-run shows the cost, --max-cost allows it, and `tacet move` moves the file"
        }
        IsVersion { .. } => {
            "all versions share one term and one pool. `tacet prune NAME --keep-last COUNT` deletes old ones, and `tacet prune NAME@VERSION` one"
        }
        NoRule(_) => {
            "give --keep-last, --keep-daily, --keep-weekly or --keep-monthly, or NAME@VERSION"
        }
        IsNewest { .. } => "`tacet log` lists its versions, and `tacet rm` removes them all",
        CannotRepack { .. } => "`tacet log --json` shows each version's base",
        IsCollection(_) => {
            "`tacet collection get` reads it and `tacet collection rm` removes it. To `share` and `renew` it is collection/NAME"
        }
        UnknownName(_) => "`tacet ls` lists this account's files",
        UnknownPublic(_) => {
            "for a file of your own, give your account with --suri or `tacet account import`"
        }
        UnknownVersion { .. } | TooEarly { .. } => "`tacet log` lists them",
        NotShared(_) => "`tacet share NAME` makes a link to every version",
        Gone(_) => {
            "`tacet ls` shows what is left of it. `tacet put` stores it again, and `tacet prune` drops old versions"
        }
        Damaged(_) => "give another --name, or `tacet rm` it first",
        WrongBytes { .. } => "`tacet ls` shows whether its pool has declared it lost",
        BadTerm { .. } => "--keep gives the term",
        UnknownMiner(_) => "`tacet miner ls` lists the miners",
        NameTaken(_) => "`tacet rm` removes it",
        // Whoever can forge a public namesake must not get a secret published by this advice.
        IsPublic(_) => "`tacet log` shows when it was published, and --name gives another name",
        IsPrivate(_) => "leave out --public, or give another --name",
        OtherPool { .. } => {
            "leave out --pool and --replicas, give another --name, or use `tacet move`"
        }
        NoCommits => "--range gives the range",
        TooLarge => "`split -b 30G` does that for either format",
        OtherKind(..) => "`tacet get` reads each",
        NotTree(_) => "`tacet get` and `tacet log` take it, without --path or --update",
        RangeOfFolder(_) => "choose a file with --path, or leave out --range",
        Tree(TreeError::NoSuchPath(_)) => {
            "`tacet ls TARGET` lists a folder's paths, and `tacet collection ls` a collection's"
        }
        Tree(TreeError::InTheWay { .. }) => {
            "--delete removes it, and all else that this version does not have"
        }
        Tree(TreeError::NotFolder(_)) => "without --update, `-o FILE` replaces one file",
        IsTree => "give -o FOLDER, or choose a file with --path",
        NotOwn(_) => "`tacet fork` makes a copy of your own",
        WouldPublish { .. } => "`tacet fork` of a private file makes another",
        UnknownPool(_) | PoolNotOpen(_) | PoolSuspended(_) | PoolFull { .. } => POOLS,
        PoolUnderstaked(_) | TermTooLong { .. } => {
            "`tacet pool ls` lists the pools, and --keep gives the term"
        }
        NoPool(_) => "`tacet pool ls` shows them all. Give --pool, or other --replicas",
        NoQuorum { .. } => "run the same command again, or give --pool one from `tacet pool ls`",
        Unreadable { .. } => {
            "`--via shelf` needs only one of them to be up. `tacet ls` shows what is suspended or lost"
        }
        UnknownCid(_) => "`tacet ls` lists this account's pins, and `tacet ipfs import` makes one",
        FolderForCar => "`tacet ipfs add` does that",
        KeyFile(KeyFileError::Unsolved(..)) => "register with a new --dir",
        _ => return None,
    })
}

fn for_collection(error: &CollectionError) -> Option<&'static str> {
    use CollectionError::*;
    Some(match error {
        Unknown(_) => "`tacet collection ls` lists this account's",
        NotCollection(_) => "`tacet get` reads it",
        IsManifest(_) => "`tacet collection` works on it",
        NameTaken(_) => "give another --name, or run `tacet collection rm`",
        LongName(_) => "give a shorter --name",
        NotFolder(_) => "`tacet put` stores a single file",
        TooLarge => "give more --blocks, or a larger --group-size",
        BadGroups { .. } => "give more --groups, or a lower --colluding",
        TooFewPools { .. } => {
            "`tacet pool ls` shows them all. For development, start `tacet-node --dev \
             --extra-solo-pools 6`"
        }
        NotPrivate { .. } => {
            "`tacet collection repair` repairs it. Meanwhile --whole is private and fetches \
             everything, and a lower --colluding is your own choice"
        }
        WrongAnswers(_) => {
            "`tacet collection repair` repairs it. --whole names the liar, and reads around it"
        }
        TooFewRows { .. } => "`tacet collection rm` removes it",
        NotAMember(_) => "`tacet collection status` lists those that do",
        _ => return None,
    })
}

fn for_audit(error: &AuditError) -> Option<&'static str> {
    use AuditError::*;
    Some(match error {
        NoPins => "`tacet ipfs import` makes a pin",
        Unprepared { .. } => "its owner does that with `tacet audit`",
        NotAMember(_) => "`tacet pool ls` lists each pool's members",
        NotExtracted { .. } => "`tacet get` reads it as usual",
        _ => return None,
    })
}

fn failures(error: &Error) -> Option<&MinerFailures> {
    use {AuditError::*, CollectionError::*, Error::*};
    match error {
        Inconclusive { failures, .. }
        | NoQuorum { failures, .. }
        | Unreadable { failures, .. }
        | Audit(UpdateUnproved { failures, .. } | NotExtracted { failures, .. })
        | Collection(NotPrivate { failures, .. } | TooFewRows { failures, .. }) => Some(failures),
        _ => None,
    }
}

//! The client, and its account.

use crate::*;

api! {
    #[impls(Send, Sync, Unpin)]
    struct Client { .. }
}
functions! {
    impl Client;
    async fn extract(
        this: &Client, keys: Option<&Keys>, target: &Name, options: ExtractOptions,
    ) -> Result<Extracted, Error>;
    async fn audit_matrix(
        this: &Client, keys: Option<&Keys>, targets: &[Name], options: MatrixOptions,
    ) -> Result<AuditReport, Error>;
    async fn audit(
        this: &Client, keys: Option<&Keys>, targets: &[Name], options: AuditOptions,
    ) -> Result<AuditReport, Error>;
    async fn clock(this: &Client) -> Result<Clock, Error>;
    async fn plan_collection(
        this: &Client, keys: &Keys, name: &Name, folder: &Path, options: CollectionOptions,
    ) -> Result<NewCollection, Error>;
    async fn create_collection(
        this: &Client, keys: &Keys, new: NewCollection,
    ) -> Result<Balance, Error>;
    async fn read_collection(
        this: &Client, keys: Option<&Keys>, target: &Name, path: &[u8],
        options: CollectionReadOptions,
    ) -> Result<(Item, CollectionRead), Error>;
    async fn repair_collection(
        this: &Client, keys: &Keys, name: &Name, unwanted: &[PoolId],
    ) -> Result<Repaired, Error>;
    async fn collection_status(
        this: &Client, keys: Option<&Keys>, target: &Name,
    ) -> Result<CollectionStatus, Error>;
    async fn collections(this: &Client, keys: &Keys) -> Result<Listing, Error>;
    async fn list_collection(
        this: &Client, keys: Option<&Keys>, target: &Name, path: &[u8],
    ) -> Result<Vec<CollectionEntry>, Error>;
    async fn remove_collection(this: &Client, keys: &Keys, name: &Name) -> Result<(), Error>;
    async fn diff(
        this: &Client, keys: Option<&Keys>, old: &Name, new: &Name,
    ) -> Result<Vec<Difference>, Error>;
    async fn probe(this: &Client, keys: &Keys, suspect: MinerId) -> Result<Verdict, Error>;
    async fn fork(
        this: &Client, keys: &Keys, source: &Name, name: &Name, options: ForkOptions,
    ) -> Result<Stored, Error>;
    async fn get(
        this: &Client, keys: Option<&Keys>, target: &Name, options: GetOptions,
    ) -> Result<Download, Error>;
    async fn import_git(
        this: &Client, keys: &Keys, repository: &Path, name: &Name, options: ImportOptions,
    ) -> Result<Imported, Error>;
    async fn import_car(
        this: &Client, keys: &Keys, car: Source, only: Option<Cid>, options: PinOptions,
    ) -> Result<Pinning, Error>;
    async fn add_ipfs(
        this: &Client, keys: &Keys, source: Source, settings: AddSettings, options: PinOptions,
    ) -> Result<Pinned, Error>;
    async fn pin(
        this: &Client, keys: &Keys, dag: Arc<Dag>, root: Cid, options: PinOptions,
    ) -> Result<Pinned, Error>;
    async fn pins(this: &Client, keys: &Keys) -> Result<Vec<Pin>, Error>;
    async fn read_dag(this: &Client, keys: Option<&Keys>, cid: &Cid) -> Result<Dag, Error>;
    async fn read_dag_of(this: &Client, owner: Address, cid: &Cid) -> Result<Dag, Error>;
    async fn list(this: &Client, keys: &Keys) -> Result<Listing, Error>;
    async fn log(this: &Client, keys: Option<&Keys>, target: &Name) -> Result<Vec<Logged>, Error>;
    async fn merge(
        this: &Client, keys: &Keys, name: &Name, other: &Name, options: MergeOptions,
    ) -> Result<Merge, Error>;
    async fn miners(this: &Client) -> Result<Vec<Miner>, Error>;
    async fn register_miner(
        this: &Client, keys: &Keys, dir: &Path, terms: NewMiner,
    ) -> Result<Miner, Error>;
    async fn update_miner(
        this: &Client, keys: &Keys, miner: MinerId, change: MinerChange,
    ) -> Result<Miner, Error>;
    async fn set_stake(
        this: &Client, keys: &Keys, miner: MinerId, stake: Balance,
    ) -> Result<Miner, Error>;
    async fn deregister_miner(this: &Client, keys: &Keys, miner: MinerId) -> Result<(), Error>;
    async fn move_file(
        this: &Client, keys: &Keys, name: &Name, options: MoveOptions,
    ) -> Result<Moved, Error>;
    async fn pools(this: &Client) -> Result<Vec<PoolInfo>, Error>;
    async fn create_pool(
        this: &Client, keys: &Keys, founder: MinerId, others: &[MinerId],
    ) -> Result<PoolInfo, Error>;
    async fn join_pool(
        this: &Client, keys: &Keys, miner: MinerId, pool: PoolId,
    ) -> Result<PoolInfo, Error>;
    async fn admit(
        this: &Client, keys: &Keys, member: MinerId, newcomer: MinerId,
    ) -> Result<(), Error>;
    async fn leave_pool(this: &Client, keys: &Keys, miner: MinerId) -> Result<Miner, Error>;
    async fn give_notice(this: &Client, keys: &Keys, miner: MinerId) -> Result<Miner, Error>;
    async fn stamps(this: &Client) -> Result<Vec<StampCount>, Error>;
    async fn buy_stamps(this: &Client, keys: &Keys, pool: PoolId, count: u32) -> Result<(), Error>;
    async fn request_stamps(this: &Client, pool: PoolId, count: u32) -> Result<StampRequest, Error>;
    async fn pay_for_stamps(this: &Client, keys: &Keys, request: &StampRequest) -> Result<(), Error>;
    async fn collect_stamps(this: &Client) -> Result<Vec<StampRequest>, Error>;
    async fn prune(
        this: &Client, keys: &Keys, name: &Name, keep: NonZeroU32,
    ) -> Result<Pruned, Error>;
    async fn prune_with(
        this: &Client, keys: &Keys, target: &Name, options: PruneOptions,
    ) -> Result<PruneReport, Error>;
    async fn quote_prune(
        this: &Client, keys: &Keys, target: &Name, options: PruneOptions,
    ) -> Result<(PruneReport, Cost), Error>;
    async fn put(
        this: &Client, keys: &Keys, name: &Name, source: Source, options: PutOptions,
    ) -> Result<Stored, Error>;
    async fn quote(
        this: &Client, keys: &Keys, name: &Name, source: Source, options: PutOptions,
    ) -> Result<Quote, Error>;
    async fn remove(this: &Client, keys: &Keys, name: &Name) -> Result<PoolId, Error>;
    async fn remove_unfinished(this: &Client, keys: &Keys) -> Result<u64, Error>;
    async fn share(this: &Client, keys: Option<&Keys>, target: &Name) -> Result<Link, Error>;
    async fn miner_status(this: &Client, id: MinerId) -> Result<MinerStatus, Error>;
    async fn miner_statuses(this: &Client) -> Result<Vec<MinerStatus>, Error>;
    async fn renew(
        this: &Client, keys: &Keys, name: &Name, more: Duration,
    ) -> Result<Renewal, Error>;
    async fn funds(this: &Client, address: Address) -> Result<Funds, Error>;
    async fn send(this: &Client, keys: &Keys, to: Address, amount: Balance) -> Result<(), Error>;
    async fn connect(url: &str, home: impl Into<PathBuf> + Send) -> Result<Client, Error>;
    async fn connect_with(
        url: &str, home: impl Into<PathBuf> + Send, options: ConnectOptions,
        listener: impl Fn(Warning) + Send + Sync + 'static,
    ) -> Result<Client, Error>;
    fn apart(this: &Client) -> Result<Client, Error>;
    fn allow_private_addresses(this: Client) -> Client;
    fn on_progress(this: Client, observer: impl Fn(Progress) + Send + Sync + 'static) -> Client;
    fn is_development(this: &Client) -> bool;
    fn genesis(this: &Client) -> [u8; 32];
}

api! {
    #[impls(Auto, Clone, Debug, Default)]
    struct ConnectOptions {
        other_nodes: Vec<String>, genesis: Option<[u8; 32]>, proxy: Option<String>,
        trust_node: bool, ..
    }
}

/// A home that is not `Send` is accepted too, though the future is then not `Send` either.
async fn connect(home: impl Into<PathBuf>) -> Result<Client, Error> {
    Client::connect("", home).await
}

api! {
    #[impls(Auto, Copy, Debug, Eq)]
    enum Progress {
        Syncing, Comparing, Hashing, Tagging, Coding, Challenging,
        Sending { done: u64, total: u64 }, Importing { done: u64, total: u64 },
        Receiving { done: u64, total: u64 }, Solving { tried: u64, expected: u64 }, Finalizing, ..
    }
}

api! {
    #[impls(Auto)]
    struct Keys { .. }
}
functions! {
    impl Keys;
    fn generate() -> Result<Keys, Error>;
    fn from_secret(secret: &str) -> Result<Keys, Error>;
    fn read(source: impl io::Read) -> Result<Keys, Error>;
    fn load(path: &Path) -> Result<Option<Keys>, Error>;
    fn save(this: &Keys, path: &Path) -> Result<(), Error>;
    fn secret(this: &Keys) -> &str;
    fn address(this: &Keys) -> Address;
    fn save_encrypted(this: &Keys, path: &Path, passphrase: &Passphrase) -> Result<(), Error>;
    fn set_passphrase(this: &Keys, path: &Path, new: Option<&Passphrase>) -> Result<(), Error>;
}

api! {
    #[impls(Auto)]
    struct Passphrase { .. }
}
functions! {
    impl Passphrase;
    fn new(typed: &str) -> Result<Passphrase, Error>;
    fn read(source: impl io::Read) -> Result<Passphrase, Error>;
}

api! {
    #[impls(Auto)]
    struct SavedAccount { .. }
}
functions! {
    impl SavedAccount;
    fn read(source: impl io::Read) -> Result<SavedAccount, Error>;
    fn load(path: &Path) -> Result<Option<SavedAccount>, Error>;
    fn address(this: &SavedAccount) -> Address;
    fn is_encrypted(this: &SavedAccount) -> bool;
    fn unlock(this: &SavedAccount, passphrase: Option<&Passphrase>) -> Result<Keys, Error>;
}

api! {
    #[impls(Auto, Copy, Debug, Display, Eq, FromStr<Err = Error>, Serialize, From<Account>)]
    struct Address { .. }
}

api! {
    #[impls(Auto, Copy, Debug, Eq)]
    struct Funds { free: Balance, held: Balance, .. }
}

api! {
    #[impls(Auto, Copy, Debug)]
    struct Clock { now: BlockNumber, .. }
}
functions! {
    impl Clock;
    fn time(this: &Clock, blocks: BlockNumber) -> Duration;
    fn price(this: &Clock, tokens: Balance) -> Price;
    fn monthly(this: &Clock, price: Price) -> Balance;
}

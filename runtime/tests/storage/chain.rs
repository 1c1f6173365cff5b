//! A chain with a solo pool and a replicated one, and stand-ins for their miners and owners.

use frame_support::traits::{
    Authorize,
    fungible::{Inspect, InspectHold},
};
use sp_core::{Pair, ed25519};
use sp_runtime::{
    AccountId32, BuildStorage, DispatchResult,
    traits::Dispatchable,
    transaction_validity::{TransactionSource, TransactionValidityError},
};
use std::{collections::BTreeMap, sync::LazyLock};
use tacet_aca::Forest;
use tacet_core::{
    Account, Balance, Fid, Leaf, MinerId, MinerKey, Order, PoolId, Price, Proof, RecordStatus,
    ShelfId, SizeClass, TOKEN, Task, Term,
    limits::RECEIPT_LIFE,
    signed::{Batch, Message, MinerPayload, Receipt, Signature},
};
use tacet_por::{AuditKey, Secret};
use tacet_runtime::{MIN_STAKE, Records, Runtime, RuntimeCall, RuntimeOrigin, System};

pub const SOLO: PoolId = PoolId(0);
pub const REPLICATED: PoolId = PoolId(1);
pub const ALICE: Account = Account([1; 32]);
pub const BOB: Account = Account([2; 32]);
pub const OPERATOR: Account = Account([9; 32]);
pub const PRICE: Price = Price(10_000);
pub const TERM: Term = Term { blocks: 10_000, max_price: PRICE };
pub const PERIOD: u32 = 10;
/// The blocks that a record is kept for after its term.
pub const GRACE: u32 = 20;
const FUNDS: Balance = 1_000_000 * TOKEN;
/// Three accounts' funds, and the least that keeps the bounties' account alive.
pub const ISSUED: Balance = 3 * FUNDS + TOKEN / 100;
pub const CAPACITY: u64 = 1 << 40;

pub type RecordsError = pallet_records::Error<Runtime>;

pub type MinersError = pallet_miners::Error<Runtime>;

/// Miner 0 is the solo pool, 1 to 4 are the replicated one, and 5 to 7 are spare.
pub fn on_chain(test: impl FnOnce()) {
    let operator = AccountId32::from(OPERATOR.0);
    let funded = [ALICE.0.into(), BOB.0.into(), operator.clone()];
    let balances = funded.map(|account| (account, FUNDS)).into();
    let miner = |n| {
        (operator.clone(), MinerKey(pair(MinerId(n)).public().0), CAPACITY, PRICE, 3 * MIN_STAKE)
    };
    let pools = vec![vec![MinerId(0)], (1..=4).map(MinerId).collect()];

    let mut storage = frame_system::GenesisConfig::<Runtime>::default().build_storage().unwrap();
    let balances = pallet_balances::GenesisConfig::<Runtime> { balances, dev_accounts: None };
    balances.assimilate_storage(&mut storage).unwrap();
    let audits = pallet_audits::GenesisConfig::<Runtime> {
        period: Some(PERIOD),
        grace_periods: Some(3),
        ..Default::default()
    };
    audits.assimilate_storage(&mut storage).unwrap();
    let miners = pallet_miners::GenesisConfig::<Runtime> {
        miners: (0..=7).map(miner).collect(),
        pools,
        difficulty: None,
    };
    miners.assimilate_storage(&mut storage).unwrap();
    let records =
        pallet_records::GenesisConfig::<Runtime> { term_grace: Some(GRACE), ..Default::default() };
    records.assimilate_storage(&mut storage).unwrap();
    sp_io::TestExternalities::from(storage).execute_with(|| {
        System::set_block_number(1);
        test();
    });
}

pub fn pass_blocks(count: u32) {
    System::reset_events();
    System::set_block_number(System::block_number() + count);
}

pub fn by(account: Account) -> RuntimeOrigin {
    RuntimeOrigin::signed(account.0.into())
}

pub fn held(account: Account) -> Balance {
    tacet_runtime::Balances::total_balance_on_hold(&account.0.into())
}

/// One more account, with some of Alice's tokens.
pub fn account(number: u32, tokens: Balance) -> Account {
    let account = Account(Fid::of(&number.to_be_bytes()).0);
    let to = AccountId32::from(account.0).into();
    tacet_runtime::Balances::transfer_keep_alive(by(ALICE), to, tokens * TOKEN).unwrap();
    account
}

/// Free and held together.
pub fn wealth(account: Account) -> Balance {
    tacet_runtime::Balances::total_balance(&account.0.into())
}

pub fn stake(miner: u32) -> Balance {
    pallet_miners::Miners::<Runtime>::get(MinerId(miner)).unwrap().stake
}

pub fn members(pool: PoolId) -> Vec<u32> {
    pallet_miners::Pools::<Runtime>::get(pool).unwrap().members().map(|id| id.0).collect()
}

pub fn secret(owner: Account) -> &'static Secret {
    static SECRETS: LazyLock<[Secret; 2]> =
        LazyLock::new(|| [ALICE, BOB].map(|a| Secret::from_seed(&a.0)));
    &SECRETS[usize::from(owner == BOB)]
}

fn audit_key(owner: Account) -> AuditKey {
    static KEYS: LazyLock<[AuditKey; 2]> = LazyLock::new(|| [ALICE, BOB].map(|a| secret(a).key()));
    KEYS[usize::from(owner == BOB)]
}

fn pair(miner: MinerId) -> ed25519::Pair {
    ed25519::Pair::from_seed(&Fid::of(&miner.0.to_le_bytes()).0)
}

pub fn sign(miner: MinerId, message: &impl Message) -> Signature {
    pair(miner).sign(&message.digest(&System::block_hash(0).0)).0
}

/// A small record, told from others by `number`.
pub fn leaf(owner: Account, number: u32) -> Leaf {
    let mut fid = Fid::of(&number.to_le_bytes());
    // The last byte marks padding.
    fid.0[31] = 0;
    Leaf { owner, fid, len: 100, key: audit_key(owner).id() }
}

pub fn status(pool: PoolId, leaf: Leaf) -> RecordStatus {
    Records::status((pool, leaf.owner, leaf.fid))
}

/// The order that `signers` give for `receipt`.
pub fn signed_order(receipt: &Receipt, signers: &[u32]) -> Order {
    let receipts = signers.iter().map(|&n| (MinerId(n), sign(MinerId(n), receipt))).collect();
    Order { fid: receipt.leaf.fid, len: receipt.leaf.len, expires: receipt.expires, receipts }
}

/// What miners sign on the last block.
pub fn receipt(pool: PoolId, leaf: Leaf) -> Receipt {
    Receipt { pool, leaf, expires: System::block_number() - 1 + RECEIPT_LIFE }
}

pub fn submit(owner: Account, pool: PoolId, order: Order) -> DispatchResult {
    submit_for(owner, pool, TERM, order)
}

pub fn submit_for(owner: Account, pool: PoolId, term: Term, order: Order) -> DispatchResult {
    Records::order(by(owner), pool, audit_key(owner), term, vec![order].try_into().unwrap())
}

pub fn renew(pool: PoolId, leaf: Leaf, blocks: u32) -> DispatchResult {
    Records::renew(
        by(leaf.owner),
        pool,
        Term { blocks, ..TERM },
        vec![leaf.fid].try_into().unwrap(),
    )
}

pub fn order(pool: PoolId, leaf: Leaf) {
    let signers: &[u32] = if pool == SOLO { &[0] } else { &[1, 2, 3] };
    submit(leaf.owner, pool, signed_order(&receipt(pool, leaf), signers)).unwrap();
}

pub fn delete(pool: PoolId, leaf: Leaf) -> DispatchResult {
    Records::delete(by(leaf.owner), pool, vec![leaf.fid].try_into().unwrap())
}

pub fn adopt(by_whom: Account, pool: PoolId, leaf: Leaf) -> DispatchResult {
    Records::adopt(by(by_whom), pool, leaf.owner, TERM, vec![leaf.fid].try_into().unwrap())
}

/// The pool's shelves, rebuilt from the chain's index and checked against its roots.
pub fn forests(pool: PoolId) -> BTreeMap<ShelfId, Forest<Leaf>> {
    let rebuild =
        |(id, state)| (id, Forest::rebuild(&state, Records::shelf_index(pool, id)).unwrap());
    Records::shelves(pool).into_iter().map(rebuild).collect()
}

/// What an honest primary would submit.
pub fn honest_batch(pool: PoolId) -> Batch {
    let (backlog, mut forests) = (Records::backlog(pool), forests(pool));
    let prove = |task: Task| match task {
        Task::Upload(leaf) => {
            let records_on = |shelf| forests.get(&shelf).map_or(0, |forest| forest.leaves().len());
            let shelf = SizeClass::of(leaf.len).first_with_room(records_on);
            Proof::Upload(forests.entry(shelf).or_default().upload(leaf).unwrap())
        }
        Task::Delete(leaf) => {
            let delete = |forest: &mut Forest<Leaf>| {
                let index = *forest.leaves().iter().find(|(_, other)| **other == leaf)?.0;
                forest.delete(index).ok()
            };
            Proof::Delete(forests.values_mut().find_map(delete).unwrap())
        }
    };
    Batch { first: backlog.first, proofs: backlog.tasks.into_iter().map(prove).collect() }
}

pub fn payload(miner: u32, work: Batch) -> MinerPayload<Batch> {
    MinerPayload { miner: MinerId(miner), block: System::block_number() - 1, work }
}

pub fn include(
    payload: MinerPayload<Batch>,
    signature: Signature,
) -> Result<(), TransactionValidityError> {
    authorize_and_dispatch(pallet_records::Call::prove { duty: payload, signature })
}

/// Does what the transaction pool and then a block would do with a payload.
pub fn authorize_and_dispatch(
    call: impl Into<RuntimeCall>,
) -> Result<(), TransactionValidityError> {
    let call = call.into();
    call.authorize(TransactionSource::External).unwrap()?;
    call.dispatch(frame_system::RawOrigin::Authorized.into()).unwrap();
    Ok(())
}

pub fn prove(miner: u32, batch: Batch) -> Result<(), TransactionValidityError> {
    let payload = payload(miner, batch);
    let signature = sign(payload.miner, &payload);
    include(payload, signature)
}

/// Has the primaries prove all that waits, a batch to a block, and returns how many blocks it took.
pub fn drain(pool: PoolId) -> u32 {
    let mut blocks = 0;
    while !Records::backlog(pool).tasks.is_empty() {
        let primary = Records::backlog(pool).primaries[0];
        pass_blocks(1);
        prove(primary.0, honest_batch(pool)).unwrap();
        blocks += 1;
    }
    blocks
}

/** Getting calls into a finalized block, once. */

import type { ApiPromise, SubmittableResult } from "@polkadot/api";
import type { SignerOptions, SubmittableExtrinsic } from "@polkadot/api/types";
import { TacetError } from "./error.js";
import type { Call } from "./messages.js";
import type { Account } from "./signing.js";

type Result = Pick<SubmittableResult, "dispatchError" | "isError" | "status">;
type Era = Exclude<SignerOptions["era"], number | undefined>;
type Failure = NonNullable<Result["dispatchError"]>;

/** For how many blocks a transaction can be included, the time that its signer takes counted. */
const LIFE = 256;

/** A busy node's pool can be behind its finality, and refuses a transaction born after its view. */
const POOL_LAG = 8;

/** The RPC's code for a transaction that lost its nonce to a rival in the pool. */
const OUTBID = 1014;

/** How long finality may stand still, and how often it is looked at. */
const STALL_MILLIS = 300_000;
const POLL_MILLIS = 250;
const STALLED = "the chain has not finalized its block in time";

/** The node's pool has given a transaction up, most often because a rival took its nonce. */
class Disowned extends TacetError {
  constructor() {
    super(
      "refused",
      "the node dropped the transaction, or another of this account took its turn\nRun fewer at once, and try again.",
    );
  }
}

/** How many nonces one transaction may lose to the account's other programs. */
const MAX_ATTEMPTS = 20;

/** For each address, when the last transaction that waits for its turn will have reached the pool. */
const turns = new Map<string, Promise<unknown>>();

/** Makes all of the calls or none, and returns once that is finalized. */
export async function transact(api: ApiPromise, account: Account, calls: Call[]): Promise<void> {
  const encoded = calls.map(({ pallet, method, args }) =>
    api.createType("Call", new Uint8Array([...extrinsic(api, pallet, method).callIndex, ...args])),
  );
  const [from, signer] =
    "signer" in account ? [account.address, { signer: account.signer }] : [account, {}];
  for (let attempt = 1; ; attempt++) {
    const [transaction, start] = [
      extrinsic(api, "utility", "batchAll")(encoded),
      await finalized(api),
    ];
    const submit = async (listener: (result: Result) => void): Promise<() => void> => {
      const life = await lifetime(api);
      // polkadot.js would do this for a nonce of -1, but repeats its last answer for a while.
      const nonce = await api.rpc.system.accountNextIndex(account.address);
      return transaction.signAndSend(from, { ...signer, ...life, nonce }, listener);
    };
    try {
      return await follow(api, (listener) => inTurn(account.address, () => submit(listener)));
    } catch (error) {
      if (!(error instanceof Disowned)) throw error;
      if (await hasLanded(api, transaction, start)) return;
      if (attempt === MAX_ATTEMPTS) throw error;
    }
  }
}

/** A busy node's pool can disown a transaction that a block after `start` has taken. */
async function hasLanded(
  api: ApiPromise,
  transaction: SubmittableExtrinsic<"promise">,
  start: number,
): Promise<boolean> {
  const [best, deadline] = [
    (await api.rpc.chain.getHeader()).number.toNumber(),
    Date.now() + STALL_MILLIS,
  ];
  while ((await finalized(api)) < best) {
    if (Date.now() > deadline) throw unconfirmed(STALLED);
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLIS));
  }
  for (let number = start + 1; number <= best; number++) {
    const hash = await api.rpc.chain.getBlockHash(number);
    const { extrinsics } = (await api.rpc.chain.getBlock(hash)).block;
    const position = extrinsics.findIndex((other) => other.hash.eq(transaction.hash));
    if (position < 0) continue;
    const events = (await (
      await api.at(hash)
    ).query.system?.events?.()) as unknown as SubmittableResult["events"];
    const failed = events.find(
      ({ phase, event }) =>
        phase.isApplyExtrinsic &&
        phase.asApplyExtrinsic.eq(position) &&
        event.method === "ExtrinsicFailed",
    );
    if (failed) throw refusalOf(api, failed.event.data[0] as Failure);
    return true;
  }
  return false;
}

/** Two that are signed at once would take the same nonce, and a wallet would ask for one again. */
function inTurn<T>(address: string, submit: () => Promise<T>): Promise<T> {
  const submitted = (turns.get(address) ?? Promise.resolve()).then(submit);
  turns.set(address, Promise.allSettled([submitted]));
  return submitted;
}

/** Sends a transaction by `submit`, and settles once its fate is known or can no longer be learnt. */
export function follow(
  api: ApiPromise,
  submit: (listener: (result: Result) => void) => Promise<() => void>,
): Promise<void> {
  let lost = (): void => {};
  return new Promise<void>((resolve, reject) => {
    // polkadot.js dials again, but does not watch the transaction again.
    lost = () => reject(unconfirmed("the connection to the node broke"));
    api.on("disconnected", lost);
    const watching = submit((result) => {
      if (!result.isError && !result.status.isFinalized) return;
      void watching.then((stop) => stop());
      const failure = failureOf(api, result);
      if (failure) reject(failure);
      else resolve();
    });
    watching.catch((error: unknown) => reject(hasLostNonce(error) ? new Disowned() : error));
  }).finally(() => api.off("disconnected", lost));
}

function hasLostNonce(error: unknown): boolean {
  return (
    (error as { code?: unknown } | null)?.code === OUTBID || String(error).includes("outdated")
  );
}

function failureOf(api: ApiPromise, result: Result): TacetError | undefined {
  if (result.dispatchError) return refusalOf(api, result.dispatchError);
  if (result.status.isFinalityTimeout) return unconfirmed(STALLED);
  return result.isError ? new Disowned() : undefined;
}

function refusalOf(api: ApiPromise, failure: Failure): TacetError {
  if (!failure.isModule)
    return refused(`${failure.toString()}\nCheck the account's balance, and try again.`);
  const { docs, section, name } = api.registry.findMetaError(failure.asModule);
  return refused(`${docs.join(" ")} (${section}.${name})`);
}

function refused(cause: string): TacetError {
  return new TacetError("refused", `the chain refused: ${cause}`);
}

function unconfirmed(cause: string): TacetError {
  return new TacetError(
    "unconfirmed",
    `the transaction may have gone through: ${cause}\nLook with \`versions\` before you try again.`,
  );
}

async function finalized(api: ApiPromise): Promise<number> {
  return (await api.rpc.chain.getHeader(await api.rpc.chain.getFinalizedHead())).number.toNumber();
}

async function lifetime(api: ApiPromise): Promise<Pick<SignerOptions, "blockHash" | "era">> {
  const current = Math.max(0, (await finalized(api)) - POOL_LAG);
  return {
    blockHash: await api.rpc.chain.getBlockHash(current),
    era: api.createType("ExtrinsicEra", { current, period: LIFE }) as Era,
  };
}

function extrinsic(
  api: ApiPromise,
  pallet: string,
  method: string,
): ApiPromise["tx"][string][string] {
  const found = api.tx[pallet]?.[method];
  if (!found)
    throw new TacetError(
      "badNode",
      `this chain has no call ${pallet}.${method}\nConnect to a Tacet node.`,
    );
  return found;
}

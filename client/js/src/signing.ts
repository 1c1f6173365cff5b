/** Signing tickets and transactions, with a key pair or with a wallet. */

import type { ApiPromise, SubmittableResult } from "@polkadot/api";
import type { Signer, SignerOptions, SubmittableExtrinsic } from "@polkadot/api/types";
import { fromBase64, fromHex, toBase64, toHex } from "./bytes.js";
import { TacetError } from "./error.js";
import type { Call } from "./messages.js";

type Transaction = SubmittableExtrinsic<"promise">;
type Result = Pick<SubmittableResult, "dispatchError" | "isError" | "status">;
type Era = Exclude<SignerOptions["era"], number | undefined>;
type Pair = Extract<Parameters<Transaction["signAndSend"]>[0], { addressRaw: Uint8Array }>;

/** A keyring's pair, or an address and the signer that a wallet injects for it. */
export type Account = Pair | { address: string; signer: Signer };

const SIGNATURE_LENGTH = 64;
const SEED_LENGTH = 32;

/** For how many blocks a transaction can be included, the time that its signer takes counted. */
const LIFE = 256;

/** A busy node's pool can be behind its finality, and refuses a transaction born after its view. */
const POOL_LAG = 8;

/** The RPC's code for a transaction that lost its nonce to a rival in the pool. */
const OUTBID = 1014;

class Outbid extends TacetError {
  constructor() {
    super(
      "refused",
      "the chain refused: another transaction of this account took its turn\nRun fewer at once.",
    );
  }
}

/** How many nonces one transaction may lose to the account's other programs. */
const MAX_ATTEMPTS = 20;

/** For each address, when the last transaction that waits for its turn will have reached the pool. */
const turns = new Map<string, Promise<unknown>>();

export async function sign(account: Account, digest: Uint8Array): Promise<Uint8Array> {
  if (!("signer" in account)) return account.sign(digest);
  const signed = await account.signer.signRaw?.({
    address: account.address,
    data: toHex(digest),
    type: "bytes",
  });
  if (!signed)
    throw new TacetError(
      "badArgument",
      "this signer cannot sign bytes\nUse one that has `signRaw`.",
    );
  const signature = fromHex(signed.signature);
  // Some signers put the kind of key first.
  const isTagged = signature.length === SIGNATURE_LENGTH + 1 && (signature[0] ?? 0) < 2;
  return isTagged ? signature.subarray(1) : signature;
}

/** Makes all of the calls or none, and returns once that is finalized. */
export async function transact(api: ApiPromise, account: Account, calls: Call[]): Promise<void> {
  const encoded = calls.map(({ pallet, method, args }) =>
    api.createType("Call", new Uint8Array([...extrinsic(api, pallet, method).callIndex, ...args])),
  );
  const [from, signer] =
    "signer" in account ? [account.address, { signer: account.signer }] : [account, {}];
  const submit = async (listener: (result: Result) => void): Promise<() => void> => {
    const life = await lifetime(api);
    // polkadot.js would do this for a nonce of -1, but repeats its last answer for a while.
    const nonce = await api.rpc.system.accountNextIndex(account.address);
    const options = { ...signer, ...life, nonce };
    return extrinsic(api, "utility", "batchAll")(encoded).signAndSend(from, options, listener);
  };
  for (let attempt = 1; ; attempt++) {
    try {
      return await follow(api, (listener) => inTurn(account.address, () => submit(listener)));
    } catch (error) {
      if (!(error instanceof Outbid) || attempt === MAX_ATTEMPTS) throw error;
    }
  }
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
    watching.catch((error: unknown) => reject(hasLostNonce(error) ? new Outbid() : error));
  }).finally(() => api.off("disconnected", lost));
}

function hasLostNonce(error: unknown): boolean {
  return (
    (error as { code?: unknown } | null)?.code === OUTBID || String(error).includes("outdated")
  );
}

function failureOf(api: ApiPromise, result: Result): TacetError | undefined {
  const { dispatchError, isError, status } = result;
  if (dispatchError?.isModule) {
    const { docs, section, name } = api.registry.findMetaError(dispatchError.asModule);
    return refused(`${docs.join(" ")} (${section}.${name})`);
  }
  if (dispatchError)
    return refused(`${dispatchError.toString()}\nCheck the account's balance, and try again.`);
  if (status.isUsurped) return new Outbid();
  if (status.isFinalityTimeout) return unconfirmed("the chain has not finalized its block in time");
  if (isError) return refused(`the node dropped the transaction (${status.type})\nTry again.`);
  return undefined;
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

async function lifetime(api: ApiPromise): Promise<Pick<SignerOptions, "blockHash" | "era">> {
  const finalized = await api.rpc.chain.getHeader(await api.rpc.chain.getFinalizedHead());
  const current = Math.max(0, finalized.number.toNumber() - POOL_LAG);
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

const seeds = new Map<string, string>();

/** The same seed each time where that can be, since miners check a new key's powers afresh. */
export function auditSeed(owner: Uint8Array): Uint8Array {
  const key = `tacet-audit-seed-1:${toHex(owner)}`;
  let seed = seeds.get(key) ?? toBase64(crypto.getRandomValues(new Uint8Array(SEED_LENGTH)));
  try {
    const kept = window.localStorage.getItem(key);
    if (kept && fromBase64(kept).length === SEED_LENGTH) seed = kept;
    else window.localStorage.setItem(key, seed);
  } catch {
    // Node, workers and some frames have no storage.
  }
  seeds.set(key, seed);
  return fromBase64(seed);
}

/** An account's keys: signing with a key pair or with a wallet, and its audit seed. */

import type { Signer, SubmittableExtrinsic } from "@polkadot/api/types";
import { fromBase64, fromHex, toBase64, toHex } from "./bytes.js";
import { TacetError } from "./error.js";

type Transaction = SubmittableExtrinsic<"promise">;
type Pair = Extract<Parameters<Transaction["signAndSend"]>[0], { addressRaw: Uint8Array }>;

/** A keyring's pair, or an address and the signer that a wallet injects for it. */
export type Account = Pair | { address: string; signer: Signer };

/** An account whose secret is known, so that its private files can be read and stored. */
export type UnlockedAccount = Pair & { readonly isUnlocked: true };

const secrets = new WeakMap<Account, string>();

/** Makes `pair` stand for its `secret`, which no log of it then shows. */
export function unlocked(pair: Pair, secret: string): UnlockedAccount {
  secrets.set(pair, secret);
  return Object.assign(pair, { isUnlocked: true as const });
}

export function secretOf(account: Account | undefined, isNeeded = true): string | undefined {
  const secret = account && secrets.get(account);
  if (account && isNeeded && secret === undefined)
    throw new TacetError(
      "badArgument",
      "private files need the account's secret, which no wallet or key pair shows\nGive an account from `unlock`.",
    );
  return secret;
}

const SIGNATURE_LENGTH = 64;
const SEED_LENGTH = 32;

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

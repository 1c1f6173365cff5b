/** Signing a transaction with polkadot.js, and reading how it ended. The engine does the rest. */
import type { ApiPromise, SubmittableResult } from "@polkadot/api";
import type { SignerOptions } from "@polkadot/api/types";
import { toHex } from "./bytes.js";
import { TacetError } from "./error.js";
import type { Birth, DispatchError, Submitted } from "./messages.js";
import { request } from "./node.js";
import type { Send } from "./relay.js";
import type { Account } from "./signing.js";

type Era = Exclude<SignerOptions["era"], number | undefined>;
type Failure = NonNullable<SubmittableResult["dispatchError"]>;

/** For each address, when the last transaction that waits for its turn will have reached the pool. */
const turns = new Map<string, Promise<unknown>>();

/** The transactions of one job. */
export class Transactions {
  /** Whether one has been sent whose outcome is not known yet. */
  #isPending = false;

  constructor(
    private readonly api: ApiPromise,
    private readonly send: Send,
    private readonly stopped: AbortSignal,
  ) {}

  /** Two that are signed at once would take the same nonce, and a wallet would ask for one again. */
  submit(account: Account, call: Uint8Array, birth: Birth): Promise<Submitted> {
    const last = turns.get(account.address) ?? Promise.resolve();
    const submitted = last.then(() => this.#signAndSend(account, call, birth));
    turns.set(account.address, Promise.allSettled([submitted]));
    return submitted;
  }

  /** Why the transaction at `position` in a block failed, if it did. */
  async outcome(block: Uint8Array, position: number): Promise<DispatchError | null> {
    const at = await this.api.at(block);
    const events = (await at.query.system?.events?.()) as unknown as SubmittableResult["events"];
    const failure = events.find(
      ({ phase, event }) =>
        phase.isApplyExtrinsic &&
        phase.asApplyExtrinsic.eq(position) &&
        event.method === "ExtrinsicFailed",
    )?.event.data[0] as Failure | undefined;
    this.#isPending = false;
    if (!failure) return null;
    if (failure.isToken || failure.isArithmetic) return "noFunds";
    if (!failure.isModule) return { named: { name: "Failed", explanation: failure.toString() } };
    const { name, docs } = at.registry.findMetaError(failure.asModule);
    return { named: { name, explanation: docs.join(" ") } };
  }

  /** What the caller is told when the node fails, which must not hide a transaction that was sent. */
  explain(cause: unknown): unknown {
    if (!this.#isPending) return cause;
    const [reason] = (cause instanceof Error ? cause.message : String(cause)).split("\n");
    const message = `the transaction may have gone through: ${reason}\nLook with \`versions\` before you try again.`;
    return new TacetError("unconfirmed", message, { cause });
  }

  async #signAndSend(account: Account, call: Uint8Array, birth: Birth): Promise<Submitted> {
    const { api, send } = this;
    const [from, signer] =
      "signer" in account ? [account.address, { signer: account.signer }] : [account, {}];
    // polkadot.js would do this for a nonce of -1, but repeats its last answer for a while.
    const nonce = await send<number>("system_accountNextIndex", [account.address]);
    const era = api.createType("ExtrinsicEra", { current: birth.number, period: birth.life });
    const specVersion = api.runtimeVersion.specVersion.toNumber();
    const options = { ...signer, nonce, era: era as Era, blockHash: toHex(birth.hash) };
    const hex = (await api.tx(api.createType("Call", call)).signAsync(from, options)).toHex();
    this.stopped.throwIfAborted();
    this.#isPending = true;
    const { Err: refusal } = await request(send, "author_submitExtrinsic", [hex]);
    return { hex, nonce, specVersion, refusal };
  }
}

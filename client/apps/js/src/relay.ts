/** One job's exchanges with miners, through the node. All that passes here is encrypted. */

import { fromBase64, parts, toBase64 } from "./bytes.js";
import type { Answer } from "./instance.js";

export type Send = <T>(method: string, params: unknown[]) => Promise<T>;

const PAGE_LENGTH = 2 << 20;

export class Relay {
  readonly #open = new Set<string>();
  readonly #send: Send;
  readonly #stopped: AbortSignal;

  constructor(send: Send, stopped: AbortSignal) {
    this.#send = send;
    this.#stopped = stopped;
    stopped.addEventListener("abort", () => this.#open.forEach((id) => this.close(id)));
  }

  /** Has the node carry a request to a miner, and returns the id of its reply. */
  async send(miner: number, request: Uint8Array): Promise<string> {
    const id = await this.#send<string>("tacet_relayOpen", [miner, request.length]);
    this.#open.add(id);
    try {
      for (const page of parts(request, PAGE_LENGTH)) {
        this.#stopped.throwIfAborted();
        await this.#send("tacet_relaySend", [id, toBase64(page)]);
      }
      return id;
    } catch (error) {
      this.close(id);
      throw error;
    }
  }

  /** The next page of a reply, and then a byte that is 1 if it is the last. */
  async receive(id: string): Promise<Answer> {
    const { data, done } = await this.#send<{ data: string; done: boolean }>("tacet_relayReceive", [
      id,
    ]);
    if (done) this.#open.delete(id);
    return [fromBase64(data), Uint8Array.of(done ? 1 : 0)];
  }

  close(id: string): void {
    // If this is lost, the node closes the exchange once it has been idle.
    if (this.#open.delete(id)) this.#send("tacet_relayClose", [id]).catch(() => undefined);
  }
}

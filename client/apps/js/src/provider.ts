/** polkadot.js's WebSocket, which waits out a rate limit and shows no secret of its URL. */

import { WsProvider } from "@polkadot/api";

/** Substrate's error for a request beyond `--rpc-rate-limit`. */
const RATE_LIMITED = -32999;

/** How often such a request is made again. The pauses double up to 8 s, and come to about 5 minutes. */
const MAX_PAUSES = 40;
const FIRST_PAUSE_MILLIS = 250;

/** Those that are opening a socket. A field would not do, as the base class dials before any is set. */
const dialling = new WeakSet<Provider>();

/** A URL without what may be a secret: its user, its password, its path and its query. */
export function originOf(url: string): string {
  return url.replace(/^(\w+:\/\/)?.*@/s, "$1").replace(/^((?:\w+:\/\/)?[^/?#]*).*$/s, "$1");
}

export class Provider extends WsProvider {
  #isClosed = false;

  /** Whether its socket has broken, and is being dialled again. */
  get isAway(): boolean {
    return !this.isConnected && !this.#isClosed;
  }

  override disconnect(): Promise<void> {
    this.#isClosed = true;
    return super.disconnect();
  }

  /** The base class dials this, and also logs it and puts it in errors. */
  override get endpoint(): string {
    return dialling.has(this) ? super.endpoint : originOf(super.endpoint);
  }

  override connect(): Promise<void> {
    dialling.add(this);
    try {
      return super.connect();
    } finally {
      dialling.delete(this);
    }
  }

  override async send<T>(...request: Parameters<WsProvider["send"]>): Promise<T> {
    const [method, params, , subscription] = request;
    for (let pauses = 0; ; pauses++) {
      try {
        // The base class would answer from its cache with the same refusal.
        return await (pauses
          ? super.send<T>(method, params, false, subscription)
          : super.send<T>(...request));
      } catch (error) {
        if ((Object(error) as { code?: number }).code !== RATE_LIMITED || pauses === MAX_PAUSES)
          throw error;
        await new Promise((resolve) =>
          setTimeout(resolve, FIRST_PAUSE_MILLIS << Math.min(pauses, 5)),
        );
      }
    }
  }
}

/** What the Wasm module says. `client/apps/wasm/src/messages.rs` is the other end, and explains each. */

import type { ErrorCode } from "./error.js";
import type { Entry, Progress, Report } from "./files.js";

export interface Call {
  pallet: string;
  method: string;
  args: number[];
}

export type Question =
  | { kind: "job" | "finalized" | "best" | "sign" }
  | { kind: "sleep"; millis: number }
  | { kind: "view"; method: string; at: number[] }
  | { kind: "cached"; key: string }
  | { kind: "send"; miner: number }
  | { kind: "receive"; relay: string }
  | { kind: "content"; start: number; end: number }
  | { kind: "transact"; calls: Call[] };

export type Notice =
  | ({ kind: "progress" } & Progress)
  | { kind: "cache"; key: string }
  | { kind: "close"; relay: string }
  | { kind: "failed"; code: ErrorCode | "thrown"; message: string }
  | { kind: "done"; result: unknown };

export interface ReadResult {
  report: Omit<Report, "hiddenAmong" | "sentBytes" | "receivedBytes"> &
    Record<"hidden_among" | "sent_bytes" | "received_bytes", number>;
  entries: (Omit<Entry, "bytes"> & { start: number; end: number })[] | null;
}

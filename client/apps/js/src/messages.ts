/** What the Wasm module says. `client/apps/wasm/src/messages.rs` is the other end, and explains each. */

import type { ErrorCode } from "./error.js";
import type { Cost, Crowd, Entry, Progress, Report, Stored } from "./files.js";

/** The block at which a transaction's life starts, and how many that lasts. */
export interface Birth {
  hash: number[];
  number: number;
  life: number;
}

export interface RpcRefusal {
  code: number;
  message: string;
  data: unknown;
}

export interface Submitted {
  hex: string;
  nonce: number;
  specVersion: number;
  refusal: RpcRefusal | undefined;
}

export type DispatchError = "noFunds" | { named: { name: string; explanation: string } };

export type Question =
  | { kind: "job" | "visit" | "sign" | "tariff" | "metadata" }
  | { kind: "request"; method: string; params: unknown[] }
  | { kind: "cached"; key: string }
  | { kind: "send"; miner: number }
  | { kind: "receive"; relay: string }
  | { kind: "content"; start: number; end: number }
  | { kind: "deliver"; stream: number }
  | ({ kind: "submit" } & Birth)
  | { kind: "outcome"; position: number };

export type Notice =
  | ({ kind: "progress" } & Progress)
  | { kind: "cache"; key: string }
  | { kind: "warning"; message: string }
  | { kind: "close"; relay: string }
  | { kind: "head"; stream: number; head: unknown }
  | { kind: "ended"; stream: number; failure: { code: ErrorCode; message: string } | null }
  | { kind: "failed"; code: ErrorCode | "thrown"; message: string }
  | { kind: "done"; result: unknown };

export type RawCrowd = Omit<Crowd, "operatorFiles"> & { operator_files: number };

export interface ReadResult<Selection> {
  report: Omit<Report, "hiddenAmong" | "sentBytes" | "receivedBytes" | "crowd"> &
    Record<"hidden_among" | "sent_bytes" | "received_bytes", number> & { crowd: RawCrowd };
  selection: Selection;
}

export type Selection =
  | { fileSize: number; entries: null }
  | { fileSize: null; entries: (Omit<Entry, "bytes"> & { start: number; end: number })[] };

export type PutResult = Omit<Stored, "target" | keyof Cost> & {
  cost: [string, string, string, string];
};

/** What reads and puts take and give. */

import type { Amount } from "./rpc.js";
import type { Account, UnlockedAccount } from "./signing.js";

export interface Progress {
  stage: "syncing" | "receiving" | "sending" | "finalizing";
  /** Bytes, while receiving or sending. */
  done: number;
  total: number;
}

export interface Watched {
  onProgress?: (progress: Progress) => void;
  signal?: AbortSignal;
}

export interface ReadOptions extends Watched {
  /** With one, a target can be the `NAME` of one of its own files, also a private one. */
  account?: UnlockedAccount;
}

export interface GetOptions extends ReadOptions {
  /** The only pool to look in. All of its table is then synced, however large. */
  pool?: number;
  /**
   * By default, whichever moves fewer bytes. Each hides which file is read, and "rlwe" does so even
   * if a pool's members are one party.
   */
  via?: "pir" | "rlwe" | "shelf";
  /** Pad the read until this many files are read alike, or else refuse it. */
  minCrowd?: number;
  /** One file or folder of a directory tree. No miner learns which, or whether it is there. */
  path?: string;
  /** Some bytes of a file, as `slice` takes them: without `end`, and from the end if negative. */
  range?: { start?: number; end?: number };
}

/** What a read hides among, its own included. */
export interface Crowd {
  /** How many files have a version whose read looks the same. */
  files: number;
  /** How many accounts own those files. */
  owners: number;
  /** How many of those files belong to the accounts that run the pool's miners. */
  operatorFiles: number;
  /** If only a part of a directory tree was fetched, how many of its paths are read alike. */
  paths?: number;
}

/** What happened in a read. */
export interface Report {
  name: string;
  /** There is none when a FID names a bare record. */
  version: number | null;
  public: boolean;
  pool: number;
  via: "rlwe" | "shamir" | "shelf";
  /** How many versions' reads look the same to the miners. At 1, they can tell which it was. */
  hiddenAmong: number;
  crowd: Crowd;
  sentBytes: number;
  receivedBytes: number;
  /** The miners whose replies came and were wrong. */
  liars: number[];
  /** The miners that refused, or did not reply in time. */
  silent: number[];
}

/** One path of a directory tree. */
export interface Entry {
  /** From the top of the tree, also when only one of its folders was read. */
  path: string;
  kind: "file" | "executable" | "symlink" | "folder";
  /** A file's content, or a link's target. */
  bytes: Uint8Array<ArrayBuffer>;
}

/** What has been read: a byte string or a file, or a directory tree or a folder. */
export type Read = Report &
  (
    | {
        bytes: Uint8Array<ArrayBuffer>;
        /** The length of all of it, whatever `range` was read. */
        fileSize: number;
        entries: null;
      }
    | { bytes: null; fileSize: null; entries: Entry[] }
  );

/** A file that is being read. The report is that of its first megabyte. */
export interface Streamed extends Report {
  /** It reads on as it is taken, and stops when it is cancelled. */
  stream: ReadableStream<Uint8Array<ArrayBuffer>>;
  /** The length of all of the file, whatever `range` is read. */
  fileSize: number;
}

/** What a folder holds directly. */
export interface FolderListing extends Report {
  /** A folder's `size` is that of all that it holds. */
  entries: (Pick<Entry, "path" | "kind"> & { size: number })[];
}

/** A string is stored as UTF-8. A stream is taken to its end before anything is sent. */
export type Bytes = Uint8Array | Blob | string | ReadableStream<Uint8Array>;

/** Bytes, or a folder in the form in which `get` gives one. An entry is a file unless it says otherwise. */
export type Content =
  Bytes | { entries: Iterable<{ path: string; kind?: Entry["kind"]; bytes?: Bytes }> };

export interface Listed {
  version: number;
  /** The block in which it was made. */
  block: number;
  /** The hash of its content, or of its listing if it is a private tree in content format 2. */
  fid: string;
  size: number;
  tree: boolean;
  /** When its owner says that it was made, in Unix seconds. */
  time: number;
  message: string;
}

export interface PutOptions extends Watched {
  /** Who owns and pays for it. */
  account: Account;
  /** By default a sound one with room and a fair price, and replicated if any such is open. */
  pool?: number;
  /** For how long to prepay the file at least. By default 365 days, or as long as its other versions. */
  keepDays?: number;
  /** The most to pay, in the smallest unit. Without it, a price of over twice the file's last is refused. */
  maxCost?: Amount | bigint;
  message?: string;
  /** 1 is read whole, by every release, and 2 by the part. By default 2 for a private folder, and for anything large. */
  format?: 1 | 2;
  /**
   * 32 secret bytes that the audit key is made from. An unlocked account has its own. For another they
   * are random by default, and are kept in `localStorage` if there is one. Losing them loses nothing.
   */
  auditSeed?: Uint8Array;
}

/** What leaves the account's free tokens, in their smallest unit. */
export interface Cost {
  /** All of it. */
  cost: Amount;
  /** Held for the miners, who earn it over the term. */
  rent: Amount;
  /** Held for chain state, until the file is removed. */
  deposit: Amount;
  fee: Amount;
}

export interface Stored extends Cost {
  /** `OWNER/NAME@VERSION`, which anyone can `get` if it is public, and else only its account. */
  target: string;
  /** What means only this file, whatever others are called. `get` takes it, with `@VERSION` or without. */
  id: string;
  version: number;
  fid: string;
  pool: number;
  /** Whether the newest version had this content already, so that none was added. */
  unchanged: boolean;
}

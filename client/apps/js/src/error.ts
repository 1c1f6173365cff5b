/** What kind of failure it was. A code never changes its meaning. */
export type ErrorCode =
  /** An argument is not usable, such as a damaged link. */
  | "badArgument"
  /** There is no such file, version, path or pool, or no longer. */
  | "notFound"
  /** The pool has not proved the file's records yet. */
  | "notReady"
  /** Too few miners answered rightly. */
  | "unreadable"
  /** The version is not stored in a way that can be read. */
  | "malformed"
  /** What must be held in memory has more than 512 MiB, or a version's index more than 64 MiB. */
  | "tooLarge"
  /** The account cannot pay. */
  | "noFunds"
  /** It would cost more than `maxCost`, or the pool's price has more than doubled. Nothing was paid. */
  | "tooDear"
  /** No pool took the file. Nothing was paid. */
  | "notStored"
  /** The chain refused the transaction. */
  | "refused"
  /** Fewer files than `minCrowd` can be read alike. */
  | "smallCrowd"
  /** The transaction was sent, and may or may not have gone through. */
  | "unconfirmed"
  /** The node cannot be reached, is still syncing, or is not one of Tacet's. */
  | "badNode"
  /** The chain needs a later release of this package. */
  | "newerChain"
  /** The Wasm module stopped, most likely for lack of memory. */
  | "crashed";

/** Its message gives the cause, and then the remedy. */
export class TacetError extends Error {
  override readonly name = "TacetError";

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

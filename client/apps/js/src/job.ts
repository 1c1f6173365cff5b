/** Runs one task of the Wasm module, and answers what it asks. */

import type { ApiPromise } from "@polkadot/api";

import { TacetError } from "./error.js";
import type { Watched } from "./files.js";
import type { Answer } from "./instance.js";
import type { Notice, Question } from "./messages.js";
import { type Host, start } from "./module.js";
import { persistent, request } from "./node.js";
import { Relay, type Send } from "./relay.js";
import { type Account, sign } from "./signing.js";
import type { Streams } from "./streams.js";
import { Transactions } from "./transact.js";

/** What all of a connection's jobs share. */
export interface Context {
  api: ApiPromise;
  send: Send;
  isAway: () => boolean;
  module: WebAssembly.Module;
  chain: { genesis: number[]; trustNode: boolean; isLocal: boolean };
  warn: (message: string) => void;
  /** Indexes, pages of tables and what has been proved, which the module checks before it uses them. */
  cache: Map<string, Uint8Array>;
}

export interface Job extends Watched {
  task: object | "connect" | "unlock";
  /** That of the account whose private files it reads or stores. */
  secret?: string;
  streams?: Streams;
  storing?: { account: Account; content: Blob };
}

export interface Outcome<T> {
  result: T;
  bytes: Uint8Array<ArrayBuffer>;
}

export async function run<T>(context: Context, job: Job): Promise<Outcome<T>> {
  job.signal?.throwIfAborted();
  const stop = new AbortController();
  try {
    return await new Promise((resolve, reject) => {
      job.signal?.addEventListener("abort", () => reject(job.signal?.reason), {
        signal: stop.signal,
      });
      const host = new JobHost(
        context,
        job,
        stop.signal,
        (outcome) => resolve(outcome as Outcome<T>),
        reject,
      );
      start(context.module, host, stop.signal);
    });
  } finally {
    stop.abort();
  }
}

class JobHost implements Host {
  private readonly send: Send;
  private readonly relay: Relay;
  private readonly transactions: Transactions;
  private readonly warnings = new Set<string>();
  /** What was last thrown at the module, for the caller to get as it was. */
  private thrown: unknown;

  constructor(
    private readonly context: Context,
    private readonly job: Job,
    stopped: AbortSignal,
    private readonly resolve: (outcome: Outcome<unknown>) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    this.send = persistent(context.send, context.isAway, stopped);
    // A page that was sent again would be out of its place, so the module starts a new exchange.
    this.relay = new Relay(context.send, stopped);
    this.transactions = new Transactions(context.api, this.send, stopped);
  }

  async answer(question: Question, bytes: Uint8Array<ArrayBuffer>): Promise<Answer> {
    try {
      return await this.lookUp(question, bytes);
    } catch (error) {
      this.thrown = error;
      throw error;
    }
  }

  hear(notice: Notice, bytes: Uint8Array<ArrayBuffer>): void {
    switch (notice.kind) {
      case "progress": {
        const { stage, done, total } = notice;
        try {
          return this.job.onProgress?.({ stage, done, total });
        } catch (error) {
          return this.reject(error);
        }
      }
      case "cache":
        return void this.context.cache.set(notice.key, bytes);
      case "warning":
        // A site meets the same things again with each request.
        if (this.warnings.has(notice.message)) return;
        this.warnings.add(notice.message);
        return this.context.warn(notice.message);
      case "head":
        return this.streams.open(notice.stream, notice.head);
      case "ended": {
        const { stream, failure } = notice;
        return this.streams.end(stream, failure && new TacetError(failure.code, failure.message));
      }
      case "close":
        return this.relay.close(notice.relay);
      case "failed": {
        const { code, message } = notice;
        const error = code === "thrown" ? this.thrown : new TacetError(code, message);
        const isNodes = code === "thrown" || code === "badNode";
        return this.reject(isNodes ? this.transactions.explain(error) : error);
      }
      case "done":
        return this.resolve({ result: notice.result, bytes });
    }
  }

  crashed(cause: unknown): void {
    this.reject(new TacetError("crashed", `the Wasm module stopped: ${String(cause)}`, { cause }));
  }

  private async lookUp(question: Question, bytes: Uint8Array<ArrayBuffer>): Promise<Answer> {
    const { chain, cache } = this.context;
    switch (question.kind) {
      case "job":
        return json({ ...chain, millis: Date.now(), secret: this.job.secret, task: this.job.task });
      case "visit":
        return json(await this.streams.nextRequest());
      case "deliver":
        await this.streams.deliver(question.stream, bytes);
        return [];
      case "request":
        return json(await request(this.send, question.method, question.params));
      case "cached":
        return [cache.get(question.key) ?? new Uint8Array()];
      case "send":
        return [new TextEncoder().encode(await this.relay.send(question.miner, bytes))];
      case "receive":
        return this.relay.receive(question.relay);
      case "content":
        return [
          new Uint8Array(
            await this.storing.content.slice(question.start, question.end).arrayBuffer(),
          ),
        ];
      case "metadata":
        return [this.transactions.metadata()];
      case "tariff":
        return json(this.transactions.tariff());
      case "sign":
        return [await sign(this.storing.account, bytes)];
      case "submit":
        return json(await this.transactions.submit(this.storing.account, bytes, question));
      case "outcome":
        return json(this.transactions.outcome(bytes, question.position));
    }
  }

  private get streams(): Streams {
    if (!this.job.streams) throw new TacetError("crashed", "a job that has no stream used one");
    return this.job.streams;
  }

  private get storing(): NonNullable<Job["storing"]> {
    if (!this.job.storing) throw new TacetError("crashed", "a read asked for an account");
    return this.job.storing;
  }
}

function json(value: unknown): Answer {
  return [new TextEncoder().encode(JSON.stringify(value))];
}

/** Loads the Wasm module, and carries messages to and from an instance of it. */

import { parts } from "./bytes.js";
import type { Notice, Question } from "./messages.js";

/** An answer may come in parts, which spares joining them first. */
export type Answer = Uint8Array[];

/** What an instance talks to. The bytes that it is given are its own. */
export interface Host {
  answer(question: Question, bytes: Uint8Array): Promise<Answer>;
  hear(notice: Notice, bytes: Uint8Array<ArrayBuffer>): void;
  /** The instance has trapped, and says no more. */
  crashed(error: unknown): void;
}

interface Exports {
  memory: WebAssembly.Memory;
  start(): void;
  reserve(length: number): number;
  answer(id: number, failed: number, code: number): void;
}

/** The most that `getRandomValues` fills at once. */
const RANDOM_LENGTH = 65536;

export async function compile(
  url: URL | string = new URL("./tacet.wasm", import.meta.url),
): Promise<WebAssembly.Module> {
  if (String(url).startsWith("file:")) {
    // Not an import, which bundlers for browsers would try to resolve.
    const files = globalThis.process.getBuiltinModule("node:fs/promises");
    return WebAssembly.compile(new Uint8Array(await files.readFile(new URL(url))));
  }
  const response = await fetch(url);
  if (!response.ok) throw new Error(`cannot fetch ${String(url)}: status ${response.status}`);
  return WebAssembly.compile(await response.arrayBuffer());
}

/** Runs a new instance until it has done its one job, or `stopped` is aborted. */
export async function start(
  module: WebAssembly.Module,
  host: Host,
  stopped: AbortSignal,
): Promise<void> {
  // Pointers arrive as signed numbers, and memory moves whenever it grows.
  const view = (at: number, length: number): Uint8Array<ArrayBuffer> =>
    new Uint8Array(wasm.memory.buffer, at >>> 0, length >>> 0);
  const parse = <T>(at: number, length: number): T =>
    JSON.parse(new TextDecoder().decode(view(at, length))) as T;

  const enter = (call: () => void): void => {
    try {
      if (!stopped.aborted) call();
    } catch (error) {
      host.crashed(error);
    }
  };

  const reply = (id: number, answer: Answer, failure?: { code: number }): void =>
    enter(() => {
      let at = wasm.reserve(answer.reduce((sum, part) => sum + part.length, 0)) >>> 0;
      for (const part of answer) {
        view(at, part.length).set(part);
        at += part.length;
      }
      wasm.answer(id, failure ? 1 : 0, failure?.code ?? 0);
    });

  const imports = {
    ask(id: number, json: number, jsonLength: number, bytes: number, length: number): void {
      host.answer(parse(json, jsonLength), view(bytes, length).slice()).then(
        (answer) => reply(id, answer),
        (error: unknown) => {
          const { message = String(error), code } = Object(error) as {
            message?: string;
            code?: unknown;
          };
          reply(id, [new TextEncoder().encode(message)], {
            code: typeof code === "number" ? code : 0,
          });
        },
      );
    },
    tell(json: number, jsonLength: number, bytes: number, length: number): void {
      host.hear(parse(json, jsonLength), view(bytes, length).slice());
    },
    now: (): number => performance.now(),
    random(at: number, length: number): void {
      for (const part of parts(view(at, length), RANDOM_LENGTH)) crypto.getRandomValues(part);
    },
  };
  const wasm = (await WebAssembly.instantiate(module, { host: imports }))
    .exports as unknown as Exports;
  enter(() => wasm.start());
}

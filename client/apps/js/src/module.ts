/** Loads the Wasm module, and runs each instance of it on a thread of its own. */

import { type Answer, type FromInstance, type ToInstance, instantiate } from "./instance.js";
import type { Notice, Question } from "./messages.js";
import workerSource from "./worker-source.js";

/** What an instance talks to. The bytes that it is given are its own. */
export interface Host {
  answer(question: Question, bytes: Uint8Array<ArrayBuffer>): Promise<Answer>;
  hear(notice: Notice, bytes: Uint8Array<ArrayBuffer>): void;
  /** The instance has trapped, and says no more. */
  crashed(error: unknown): void;
}

interface Thread {
  postMessage(message: unknown, transfer: never[]): void;
  terminate(): unknown;
}

let workerUrl: string | undefined;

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
export function start(module: WebAssembly.Module, host: Host, stopped: AbortSignal): void {
  let hasSpoken = false;
  const connect = (): MessagePort => {
    const { port1: near, port2: far } = new MessageChannel();
    const send = (message: ToInstance): void => near.postMessage(message);
    near.onmessage = ({ data }: MessageEvent<FromInstance>) => {
      hasSpoken = true;
      if (stopped.aborted) return;
      if ("crash" in data) return host.crashed(data.crash);
      if ("notice" in data) return host.hear(data.notice, data.bytes);
      host.answer(data.question, data.bytes).then(
        (answer) => send({ id: data.id, answer }),
        (error: unknown) => send({ id: data.id, ...refusal(error) }),
      );
    };
    stopped.addEventListener("abort", () => {
      send("stop");
      near.close();
    });
    return far;
  };

  // A page's policy may forbid workers, and its jobs then run on its own thread.
  const failed = (error: unknown): void => {
    if (hasSpoken) host.crashed(error);
    else if (!stopped.aborted) void instantiate(module, connect());
  };
  try {
    const [thread, port] = [spawn(failed), connect()];
    stopped.addEventListener("abort", () => void thread.terminate());
    thread.postMessage({ module, port }, [port as never]);
  } catch (error) {
    failed(error);
  }
}

/** The worker's code is in this script, so no bundler has to be told of it. */
function spawn(failed: (error: unknown) => void): Thread {
  const threads = globalThis.process?.getBuiltinModule?.("node:worker_threads");
  if (threads)
    return new threads.Worker(workerSource, { eval: true, execArgv: [] }).once("error", failed);
  workerUrl ??= URL.createObjectURL(new Blob([workerSource], { type: "text/javascript" }));
  const worker = new Worker(workerUrl);
  worker.addEventListener("error", (event) => failed(event.message), { once: true });
  return worker;
}

function refusal(error: unknown): { answer: Answer; code: number } {
  const { message = String(error), code } = Object(error) as { message?: string; code?: unknown };
  return { answer: [new TextEncoder().encode(message)], code: typeof code === "number" ? code : 0 };
}

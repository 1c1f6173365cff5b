/** One instance of the Wasm module, which talks through a port. */

import { parts } from "./bytes.js";
import type { Notice, Question } from "./messages.js";

/** An answer may come in parts, which spares joining them first. */
export type Answer = Uint8Array[];

export type FromInstance =
  | { id: number; question: Question; bytes: Uint8Array<ArrayBuffer> }
  | { notice: Notice; bytes: Uint8Array<ArrayBuffer> }
  | { crash: string };

/** With a `code` it is a failure, and the answer is its message. */
export type ToInstance = { id: number; answer: Answer; code?: number } | "stop";

interface Exports {
  memory: WebAssembly.Memory;
  start(): void;
  reserve(length: number): number;
  answer(id: number, failed: number, code: number): void;
}

/** The most that `getRandomValues` fills at once. */
const RANDOM_LENGTH = 65536;

/** Runs a new instance until it is told to stop. */
export async function instantiate(module: WebAssembly.Module, port: MessagePort): Promise<void> {
  let wasm: Exports;
  const timers = new Set<ReturnType<typeof setTimeout>>();
  // Pointers arrive as signed numbers, and memory moves whenever it grows.
  const view = (at: number, length: number): Uint8Array<ArrayBuffer> =>
    new Uint8Array(wasm.memory.buffer, at >>> 0, length >>> 0);
  const parse = <T>(at: number, length: number): T =>
    JSON.parse(new TextDecoder().decode(view(at, length))) as T;
  const send = (message: FromInstance): void =>
    port.postMessage(message, "bytes" in message ? [message.bytes.buffer] : []);

  const reply = (id: number, answer: Answer, code?: number): void => {
    try {
      let at = wasm.reserve(answer.reduce((sum, part) => sum + part.length, 0)) >>> 0;
      for (const part of answer) {
        view(at, part.length).set(part);
        at += part.length;
      }
      wasm.answer(id, code === undefined ? 0 : 1, code ?? 0);
    } catch (error) {
      send({ crash: String(error) });
    }
  };

  const imports = {
    ask(id: number, json: number, jsonLength: number, bytes: number, length: number): void {
      const question = parse<Question | { kind: "sleep"; millis: number }>(json, jsonLength);
      if (question.kind !== "sleep")
        return send({ id, question, bytes: view(bytes, length).slice() });
      // A hidden page's own timers are slowed, which would change a burst's pace.
      const timer = setTimeout(() => timers.delete(timer) && reply(id, []), question.millis);
      timers.add(timer);
    },
    tell(json: number, jsonLength: number, bytes: number, length: number): void {
      send({ notice: parse(json, jsonLength), bytes: view(bytes, length).slice() });
    },
    now: (): number => performance.now(),
    random(at: number, length: number): void {
      for (const part of parts(view(at, length), RANDOM_LENGTH)) crypto.getRandomValues(part);
    },
  };
  try {
    wasm = (await WebAssembly.instantiate(module, { host: imports })).exports as unknown as Exports;
    port.onmessage = ({ data }: MessageEvent<ToInstance>) =>
      data === "stop" ? timers.forEach(clearTimeout) : reply(data.id, data.answer, data.code);
    wasm.start();
  } catch (error) {
    send({ crash: String(error) });
  }
}

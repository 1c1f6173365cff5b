/** A job's thread, in Node or in a browser. */

import { instantiate } from "./instance.js";

type Start = MessageEvent<{ module: WebAssembly.Module; port: MessagePort }>;

const parent = globalThis.process?.getBuiltinModule("node:worker_threads").parentPort ?? globalThis;
(parent as EventTarget).addEventListener("message", (event) => {
  const { module, port } = (event as Start).data;
  void instantiate(module, port);
});

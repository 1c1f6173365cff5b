// Uses the installed package for the tests: one JSON request a line in, and one reply a line out.

import { createHash } from "node:crypto";
import { openAsBlob, readFileSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { ApiPromise, Keyring, WsProvider } from "@polkadot/api";
import { Tacet, definitions } from "@tacet/client";

let tacet, account, site;
const heard = [];

const requests = {
  async connect(url, options) {
    await tacet?.disconnect();
    tacet = await Tacet.connect(url, options);
  },

  async get(target, options, output) {
    const { bytes, entries, ...report } = await tacet.get(target, { ...options, account });
    if (bytes) writeFileSync(output, bytes);
    const text = (entry) => [entry.path, entry.kind, new TextDecoder().decode(entry.bytes)];
    return { ...report, entries: entries?.map(text) };
  },

  getAborted(target) {
    const stop = new AbortController();
    return tacet.get(target, {
      signal: stop.signal,
      onProgress: () => stop.abort(new Error("stopped")),
    });
  },

  versions: (target) => tacet.versions(target, { account }),

  unlock: async (secret) => (account = secret ? await tacet.unlock(secret) : undefined)?.address,

  list: (target, options) => tacet.list(target, { ...options, account }),

  share: (target) => tacet.share(target, { account }),

  // Takes `most` bytes or a few more, and gives their hash.
  async stream(target, { most = Infinity, ...options }) {
    const { stream, ...report } = await tacet.stream(target, { ...options, account });
    let [hash, length] = [createHash("sha256"), 0];
    for await (const piece of stream) {
      hash.update(piece);
      if ((length += piece.length) >= most) break;
    }
    return { ...report, length, hash: hash.digest("hex") };
  },

  // `content` is the path of a file, or a folder's entries.
  async store(method, name, content, { asStream, pair, ...options } = {}) {
    const blob = Array.isArray(content) ? undefined : await openAsBlob(content);
    const signer = pair ? new Keyring({ type: "sr25519" }).addFromUri(pair) : account;
    const given = (asStream ? blob.stream() : blob) ?? { entries: content };
    return tacet[method](name, given, { ...options, account: signer });
  },

  async storeAndReuse(name) {
    const bytes = new TextEncoder().encode("first");
    const entries = ["a", "b"].map((path) => ({ path, bytes }));
    const storing = tacet.putPrivate(name, { entries }, { account });
    bytes.fill(0);
    return storing;
  },

  storeStalled: (name) =>
    tacet.putPrivate(name, new ReadableStream(), { account, signal: AbortSignal.timeout(50) }),

  // How many instances of the module a read makes on this thread.
  async instances(target) {
    const { instantiate } = WebAssembly;
    let count = 0;
    WebAssembly.instantiate = (...args) => (count++, instantiate(...args));
    await tacet.get(target, { account }).finally(() => (WebAssembly.instantiate = instantiate));
    return count;
  },

  site: async (target, options) =>
    (site = await tacet.site(target, { ...options, account })).status,

  async respond(path, request) {
    const response = await site.respond(path, request);
    return [response.status, await response.text()];
  },

  put(name, input, { suri, type = "sr25519", ...options }) {
    const account = new Keyring({ type }).addFromUri(suri);
    return tacet.putPublic(name, readFileSync(input), { ...options, account });
  },

  quote(name, input, { suri, ...options }) {
    const account = new Keyring({ type: "sr25519" }).addFromUri(suri);
    return tacet.quotePublic(name, readFileSync(input), { ...options, account });
  },

  putMebibytes(count, suri) {
    const content = new Blob(Array(count).fill(new Blob([new Uint8Array(1 << 20)])));
    const account = new Keyring({ type: "sr25519" }).addFromUri(suri);
    return tacet.putPublic("vast", content, { account, format: 1 });
  },

  putAtOnce(names, suri) {
    const account = new Keyring({ type: "sr25519" }).addFromUri(suri);
    return Promise.all(names.map((name) => tacet.putPublic(name, name, { account })));
  },

  // From here on, the node seems to call each transaction outdated, though it has taken it.
  disown() {
    const { send } = WsProvider.prototype;
    WsProvider.prototype.send = async function (method, ...rest) {
      const answer = await send.call(this, method, ...rest);
      if (method !== "author_submitExtrinsic") return answer;
      const refusal = { code: 1010, data: "Transaction is outdated" };
      throw Object.assign(new Error("Invalid Transaction"), refusal);
    };
  },

  flood: async (count) =>
    (await Promise.all(Array.from({ length: count }, () => tacet.api.rpc.system.health()))).length,

  rpc: (...call) => tacet.rpc(...call),

  subscribe: async (owner) =>
    void (await tacet.subscribeEvents(owner, ({ events }) => heard.push(...events))),

  heard: () => heard.map(({ event }) => event),

  // Which methods the definitions lack, and what two of them give through polkadot.js.
  async defined(url, owner) {
    const api = await ApiPromise.create({
      provider: new WsProvider(url),
      rpc: definitions,
      noInitWarn: true,
    });
    const offered = (await api.rpc.rpc.methods()).methods
      .map(String)
      .filter((name) => name.startsWith("tacet_"));
    const lacking = offered.filter((name) => !(name.slice("tacet_".length) in api.rpc.tacet));
    const [quote, files] = [
      await api.rpc.tacet.quote(1, 1e9, 1000),
      await api.rpc.tacet.files(owner),
    ];
    await api.disconnect();
    return { lacking, fits: quote.toJSON().fits, files: files.toJSON().items.length };
  },
};

console.log = console.error;
for await (const line of createInterface({ input: process.stdin })) {
  const [name, ...args] = JSON.parse(line);
  const reply = await Promise.resolve()
    .then(() => requests[name](...args))
    .catch(({ code, message }) => ({ error: { code, message } }));
  process.stdout.write(`${JSON.stringify(reply ?? null)}\n`);
}
await tacet?.disconnect();

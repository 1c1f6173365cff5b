// What the package makes of a node that misbehaves. Build the package, and run `node --test` here.

import assert from "node:assert/strict";
import { EventEmitter } from "node:events";
import { test } from "node:test";
import { checkFitness, socketUrl } from "../dist/node.js";
import { follow, transact } from "../dist/transact.js";

function node({ version = 1, syncingFor = 0 }) {
  return async (method) =>
    method === "system_health"
      ? { isSyncing: syncingFor-- > 0 }
      : { apis: [["0x114af645d319bbb7", version]] };
}

test("a node's address reads as people paste it", () => {
  for (const pasted of ["\ufeff WS://a:1\r\n", '"http://a:1"', "a:1\u200b"])
    assert.equal(socketUrl(pasted), "ws://a:1");
  assert.equal(socketUrl("HTTPS://a/Key"), "wss://a/Key");
});

test("a newer runtime is refused by name", async () => {
  await assert.rejects(checkFitness(node({ version: 2 })), {
    code: "newerChain",
    message: /version 2 of TacetApi.*\nUpgrade/,
  });
});

test("a node that flickers is waited for, and one that is behind is refused", async () => {
  await assert.doesNotReject(checkFitness(node({ syncingFor: 2 })));
  await assert.rejects(checkFitness(node({ syncingFor: Infinity }), 100), /catching up/);
});

test("a transaction whose socket breaks may have gone through", async () => {
  const api = new EventEmitter();
  const following = follow(api, async () => () => {});
  api.emit("disconnected");
  await assert.rejects(following, { code: "unconfirmed", message: /may have gone through/ });
  assert.equal(api.listenerCount("disconnected"), 0);
});

test("a transaction that loses its turn or its finality does not blame the balance", async () => {
  const ending = (status) =>
    follow(new EventEmitter(), async (listener) => {
      queueMicrotask(() => listener({ isError: !status.isFinalized, status }));
      return () => {};
    });
  await assert.doesNotReject(ending({ isFinalized: true }));
  await assert.rejects(ending({ isUsurped: true }), /took its turn/);
  await assert.rejects(ending({ isFinalityTimeout: true }), { code: "unconfirmed" });
  const outbid = () => Promise.reject(Object.assign(new Error("low priority"), { code: 1014 }));
  await assert.rejects(follow(new EventEmitter(), outbid), /took its turn/);
});

function chain(signAndSend) {
  const headers = {
    getFinalizedHead: async () => "head",
    getHeader: async () => ({ number: { toNumber: () => 1000 } }),
    getBlockHash: async (number) => `hash ${number}`,
  };
  return Object.assign(new EventEmitter(), {
    createType: (_, value) => value,
    rpc: { chain: headers, system: { accountNextIndex: async () => 0 } },
    tx: { utility: { batchAll: () => ({ signAndSend }) } },
  });
}

test("a transaction that is outbid is signed twenty times, each good for 256 blocks", async () => {
  const signed = [];
  const api = chain(async (_, { blockHash, era }) => {
    signed.push([blockHash, era]);
    throw Object.assign(new Error("low priority"), { code: 1014 });
  });
  await assert.rejects(transact(api, { address: "a" }, []), /took its turn/);
  assert.deepEqual(signed, Array(20).fill(["hash 992", { current: 992, period: 256 }]));
});

test("an account's transactions are signed one after another", async () => {
  const steps = [];
  const api = chain(async (_, __, listener) => {
    steps.push("signing");
    await new Promise(setImmediate);
    steps.push("pooled");
    setImmediate(() => listener({ status: { isFinalized: true } }));
    return () => {};
  });
  await Promise.all([1, 2].map(() => transact(api, { address: "a" }, [])));
  assert.deepEqual(steps, ["signing", "pooled", "signing", "pooled"]);
});

// Stock polkadot.js, with no custom types: registers a miner, reads a version DAG, follows audits,
// and removes a file with its records. Against `tacet-node --dev`:
//
//   tacet put notes.txt --public     once for each version
//   node index.js notes.txt [ws://127.0.0.1:9944]

import { blake3 } from "@noble/hashes/blake3";
import { sha3_256 } from "@noble/hashes/sha3";
import { ApiPromise, Keyring, WsProvider } from "@polkadot/api";

/** @import { SubmittableExtrinsic } from "@polkadot/api/types" */
/** @typedef {{ section: string, method: string, data: { toHuman(): unknown } }} ChainEvent */
/** @typedef {{ file: { id: string, label: { public?: { name: string } } }, latest: number }} Head */
/** @typedef {{ id: { number: number }, parents: { number: number }[], body: { records: string[] } }} Version */

const [name, url = "ws://127.0.0.1:9944"] = process.argv.slice(2);
const api = await ApiPromise.create({ provider: new WsProvider(url), throwOnConnect: true });
const alice = new Keyring({ type: "sr25519" }).addFromUri("//Alice");

/** @type {(section: string, method: string) => Promise<unknown>} */
const nextEvent = (section, method) =>
  new Promise((resolve) => {
    const watching = api.query.system.events((/** @type {{ event: ChainEvent }[]} */ records) => {
      const found = records.find(
        ({ event }) => event.section === section && event.method === method,
      );
      if (!found) return;
      resolve(found.event.data.toHuman());
      void watching.then((stop) => /** @type {() => void} */ (/** @type {unknown} */ (stop))());
    });
  });

// A node's pool says this of a transaction that it takes just as a new block arrives. It is still made.
const ALREADY_IMPORTED = 1013;

/** @type {(transaction: SubmittableExtrinsic<"promise">) => Promise<void>} */
const send = (transaction) =>
  new Promise((resolve, reject) => {
    const watching = transaction.signAndSend(
      alice,
      // It never expires. A dapp on a live chain would keep the default.
      { era: 0 },
      ({ dispatchError, isError, status }) => {
        if (dispatchError?.isModule)
          reject(new Error(api.registry.findMetaError(dispatchError.asModule).docs.join(" ")));
        else if (dispatchError || isError) reject(new Error(String(dispatchError ?? status)));
        else if (status.isFinalized) resolve();
      },
    );
    watching.catch((/** @type {Error & { code?: number }} */ error) => {
      if (error.code === ALREADY_IMPORTED) resolve();
      else reject(error);
    });
  });

// A miner's key must solve the chain's puzzle. A real miner keeps the seed in its folder's `key` file.
const difficulty = BigInt((await api.query.miners.difficulty()).toString());
let key;
do key = new Keyring({ type: "ed25519" }).addFromSeed(crypto.getRandomValues(new Uint8Array(32)));
while (new DataView(sha3_256(key.publicKey).buffer).getBigUint64(0) >> (64n - difficulty));

// That key agrees to its operator.
const agreement = new Uint8Array([...api.genesisHash, ...alice.addressRaw]);
const proof = key.sign(blake3(agreement, { context: "tacet registration v1" }));
const [capacity, price, stake] = [1e9, 1, 1000n * 10n ** BigInt(api.registry.chainDecimals[0])];
const registered = nextEvent("miners", "Registered");
await send(api.tx.miners.register(key.publicKey, proof, null, capacity, price, stake, false));
console.log("registered", await registered);

// These two calls show the node which file is meant. The package in client/apps/js reads privately.
const heads = /** @type {Head[]} */ (
  (await api.call.tacetApi.files(alice.address, null)).toPrimitive()
);
const head = heads.find(({ file }) => file.label.public?.name === name);
if (!head)
  throw new Error(`Alice has no public file called ${name}. Store one with tacet put --public.`);
const page = await api.call.tacetApi.versions(head.file.id, 1);
const [versions] = /** @type {[Version[]]} */ (page.toJSON());
for (const { id, parents, body } of versions) {
  console.log(
    `version ${id.number}: parents [${parents.map(({ number }) => number)}], ${body.records.length} record(s)`,
  );
}

console.log("audit passed", await nextEvent("audits", "Passed"));

// A file's records go with it, once its pool has proved their deletion.
const deleted = nextEvent("records", "Deleted");
await send(api.tx.versions.remove(head.file.id, 64));
console.log("record deleted", await deleted);
await api.disconnect();

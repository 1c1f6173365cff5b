// Stock polkadot.js decodes all of the chain, finds all of ours documented, and deletes a record.

import assert from "node:assert/strict";
import { ApiPromise, Keyring, WsProvider } from "@polkadot/api";

const [url, bareFid] = process.argv.slice(2);
const api = await ApiPromise.create({ provider: new WsProvider(url) });
const { pallets, apis, lookup } = api.runtimeMetadata.asLatest;

const OURS = ["Miners", "Records", "Versions", "Audits", "Validators"];
const variants = (part) =>
  part.isSome ? lookup.getSiType(part.unwrap().type).def.asVariant.variants : [];
const items = pallets
  .filter((pallet) => OURS.includes(pallet.name.toString()))
  .flatMap(({ calls, events, errors, constants, storage }) => [
    ...[calls, events, errors].flatMap((part) => [...variants(part)]),
    ...constants,
    ...(storage.isSome ? storage.unwrap().items : []),
  ])
  .concat([...apis.find(({ name }) => name.eq("TacetApi")).methods]);
assert(items.length > 150, `only ${items.length} items`);
assert.deepEqual(
  items.filter(({ docs }) => !docs.join("").trim()).map(({ name }) => name.toString()),
  [],
);

for (const { id } of lookup.types) {
  const type = api.registry.createLookupType(id);
  assert.notEqual(api.registry.createClassUnsafe(type).name, "DoNotConstruct", type);
}

// Encoding again what was decoded shows that no byte was misread or left over.
const hex = (value) => `0x${Buffer.from(value.toU8a()).toString("hex")}`;
const at = await api.rpc.chain.getFinalizedHead();
const state = await api.at(at);
for (const section of OURS.map((name) => name.toLowerCase())) {
  for (const [name, query] of Object.entries(state.query[section])) {
    if (!query.creator.meta.type.isMap) {
      await query();
      continue;
    }
    for (const [key, value] of await query.entries()) {
      const raw = await api.rpc("state_getStorage", key.toHex(), at.toHex());
      const decoded = query.creator.meta.modifier.isOptional ? value.unwrap() : value;
      assert.equal(hex(decoded), raw, `${section}.${name}`);
    }
  }
}

for (const call of Object.values(state.call.tacetApi)) {
  const args = call.meta.params.map(({ type }) => api.createType(type));
  const encoded = Buffer.concat(args.map((arg) => arg.toU8a())).toString("hex");
  const raw = await api.rpc("state_call", call.meta.name, `0x${encoded}`, at.toHex());
  assert.equal(hex(await call(...args)), raw, call.meta.name);
}

// Miners' own calls are transactions that no account signs.
const calls = new Set();
for (let number = (await api.rpc.chain.getHeader(at)).number.toNumber(); number > 0; number--) {
  const { block } = await api.rpc.chain.getBlock(await api.rpc.chain.getBlockHash(number));
  block.extrinsics.forEach(({ method }) => calls.add(`${method.section}.${method.method}`));
}
for (const call of ["miners.announce", "records.order", "records.prove", "audits.respond"]) {
  assert(calls.has(call), `${call} is not among ${[...calls]}`);
}

const alice = new Keyring({ type: "sr25519" }).addFromUri("//Alice");
const record = () => api.query.records.records(0, alice.address, bareFid);
assert((await record()).isSome);
// A pool calls a transaction already imported if it takes it just as a new block arrives.
await api.tx.records
  .delete(0, [bareFid])
  .signAndSend(alice, { era: 0 })
  .catch((error) => assert.equal(error.code, 1013, error));
while ((await record()).isSome) await new Promise((resolve) => setTimeout(resolve, 200));
await api.disconnect();

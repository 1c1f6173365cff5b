// Writes CARs with the IPFS project's own libraries. Each has the name and the shape of a fixture
// from the IPLD specs or the gateway conformance suite, so the same tests read either set.
//
//   node cars.js FOLDER

import { deepStrictEqual } from "node:assert";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { CarBufferReader, CarBufferWriter } from "@ipld/car";
import * as dagCbor from "@ipld/dag-cbor";
import { importer } from "ipfs-unixfs-importer";
import { fixedSize } from "ipfs-unixfs-importer/chunker";
import { CID } from "multiformats/cid";
import * as json from "multiformats/codecs/json";
import { sha256 } from "multiformats/hashes/sha2";

const V0 = { cidVersion: 0, rawLeaves: false };

/** The blocks of the next CAR, by CID. */
const blocks = new Map();

function put(cid, bytes) {
  blocks.set(String(cid), { cid, bytes });
  return cid;
}

async function document(codec, value) {
  const bytes = codec.encode(value);
  return put(CID.createV1(codec.code, await sha256.digest(bytes)), bytes);
}

async function unixfs(entries, options) {
  let root;
  for await (const { cid } of importer(entries, { put }, options)) root = cid;
  return root;
}

const folder = (entries, options) => unixfs(entries, { wrapWithDirectory: true, ...options });
const file = (path, text) => ({ path, content: Buffer.from(text) });
const leavesOf = (chunkSize) => ({ chunker: fixedSize({ chunkSize }) });

/** Text in which no two leaves are equal. */
const counting = (length) => [...Array(length).keys()].join(" ").slice(0, length);

/** A CAR of version 1 with the blocks made since the last one. */
function car(...roots) {
  const writer = CarBufferWriter.createWriter(new ArrayBuffer(1 << 20), { roots });
  for (const block of blocks.values()) writer.write(block);
  blocks.clear();
  return writer.close();
}

/** `@ipld/car` cannot write version 2, so this adds the header, and has the library read it back. */
function version2(payload) {
  const pragma = Buffer.from("0aa16776657273696f6e02", "hex");
  const header = Buffer.alloc(40);
  header.writeBigUInt64LE(BigInt(pragma.length + header.length), 16);
  header.writeBigUInt64LE(BigInt(payload.length), 24);
  const whole = new Uint8Array(Buffer.concat([pragma, header, payload]));
  const [outer, inner] = [whole, payload].map((bytes) => CarBufferReader.fromBytes(bytes));
  deepStrictEqual([outer.version, outer.blocks().length], [2, inner.blocks().length]);
  return whole;
}

const cars = {
  async "carv1-basic"() {
    const files = [file("bear", "cccc"), file("second/dog", "bbbb")];
    const link = await folder(files, { cidVersion: 0, rawLeaves: true });
    return car(await document(dagCbor, { link }), await document(dagCbor, { link: null }));
  },

  "carv2-basic": async () => version2(car(await folder([file("🍤/🐡", "fish")], V0))),

  "dag-pb": async () => car(await folder([file("foo/bar.txt", "bar"), file("foo.txt", "foo")])),

  "plain-json": async () => car(await document(json, { test: "plain json" })),

  symlink: async () => car(await folder([file("foo", "text"), { path: "bar", link: "foo" }], V0)),

  async "dag-cbor-traversal"() {
    const bar = await document(dagCbor, { hello: "this is not a link" });
    const link = await document(dagCbor, { bar });
    return car(await document(dagCbor, { foo: { link, object: { banana: 10 } } }));
  },

  async "dir-with-files"() {
    const copies = ["ascii.txt", "ascii-copy.txt"].map((path) => file(path, "the same"));
    const others = [file("hello.txt", "hello world\n"), file("multiblock.txt", counting(1026))];
    return car(await folder([...copies, ...others], leavesOf(256)));
  },

  async "file-3k-and-3-blocks-missing-block"() {
    const root = await unixfs([file("file", counting(3072))], { ...V0, ...leavesOf(1024) });
    const middle = counting(2048).slice(1024);
    blocks.delete(String(await unixfs([file("file", middle)], V0)));
    return car(root);
  },

  async "single-layer-hamt-with-multi-block-files"() {
    const text = counting(1026);
    const files = Array.from({ length: 1000 }, (_, index) => file(`${index + 1}.txt`, text));
    return car(await folder(files, { shardSplitThresholdBytes: 0, ...leavesOf(256) }));
  },
};

for (const [name, make] of Object.entries(cars)) {
  writeFileSync(join(process.argv[2], `${name}.car`), await make());
}

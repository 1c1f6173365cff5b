// Prints the root CID that ipfs-unixfs-importer gives a file or folder.
//
//   node importer.js PATH '{"cidVersion":0,"rawLeaves":false,"chunkSize":262144,"maxLinks":174}'

import { createReadStream, lstatSync, readdirSync, readlinkSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { importer } from "ipfs-unixfs-importer";
import { fixedSize } from "ipfs-unixfs-importer/chunker";
import { balanced } from "ipfs-unixfs-importer/layout";

/**
 * Lists files, symlinks and empty folders. Naming the other folders too would make the point at
 * which the importer shards depend on the order of the list.
 *
 * @param {string} source where the entry is on disk
 * @param {string} path where it goes in the DAG
 * @returns {Generator<import("ipfs-unixfs-importer").ImportCandidate>}
 */
function* entries(source, path) {
  const stats = lstatSync(source);
  if (stats.isSymbolicLink()) {
    yield { path, link: readlinkSync(source) };
  } else if (stats.isDirectory()) {
    const names = readdirSync(source);
    if (names.length === 0) yield { path };
    for (const name of names) yield* entries(join(source, name), `${path}/${name}`);
  } else {
    yield { path, content: createReadStream(source) };
  }
}

const [source, settings = "{}"] = process.argv.slice(2);
/** @type {{ cidVersion?: 0 | 1, rawLeaves?: boolean, chunkSize?: number, maxLinks?: number }} */
const { cidVersion, rawLeaves, chunkSize, maxLinks } = JSON.parse(settings);

/** @type {import("ipfs-unixfs-importer").WritableStorage} */
const nowhere = { put: (cid) => cid };
const results = importer(entries(realpathSync(source), "root"), nowhere, {
  cidVersion,
  rawLeaves,
  chunker: fixedSize({ chunkSize }),
  layout: balanced({ maxChildrenPerNode: maxLinks }),
});

let root;
for await (const { cid } of results) root = cid;
console.log(String(root));

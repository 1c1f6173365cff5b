// Reads files in Chromium, each on a new connection, and prints the seconds that each read and each
// connection took. `scripts/bench browser` runs it: read.js SITE NODE SHA256 LINK...

import assert from "node:assert/strict";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { serveFolder, withPage } from "../../../e2e/js/browser.js";

const [site, node, expected, ...links] = process.argv.slice(2);
const dist = join(import.meta.dirname, "../dist");
buildSync({ entryPoints: [join(dist, "index.js")], bundle: true, format: "esm", outdir: site });
cpSync(join(dist, "tacet.wasm"), join(site, "tacet.wasm"));
writeFileSync(join(site, "index.html"), "<!doctype html>");

const address = await serveFolder(site);
await withPage(async (page) => {
  await page.goto(address);
  for (const link of links) {
    const { hash, seconds } = await page.evaluate(
      async ([node, link]) => {
        const { Tacet } = await import("/index.js");
        const start = performance.now();
        const tacet = await Tacet.connect(node);
        const connected = performance.now();
        const { bytes } = await tacet.get(link, { via: "pir" });
        const seconds = [performance.now() - connected, connected - start].map(
          (millis) => millis / 1000,
        );
        await tacet.disconnect();
        return { seconds, hash: [...new Uint8Array(await crypto.subtle.digest("SHA-256", bytes))] };
      },
      [node, link],
    );
    assert.equal(Buffer.from(hash).toString("hex"), expected);
    console.log(seconds.join(" "));
  }
});

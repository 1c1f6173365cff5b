// Reads files in Chromium, each on a new connection, and prints the seconds that each read and each
// connection took. `scripts/bench browser` runs it: read.js SITE NODE SHA256 LINK...
//
// Playwright would have the browser copy every WebSocket frame to it, so this starts a bare one.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { buildSync } from "esbuild";
import { serveFolder } from "../../../../e2e/js/browser.js";

const [site, node, expected, ...links] = process.argv.slice(2);

/**
 * Runs in the page.
 * @param {string} node
 * @param {string[]} links
 */
async function readAll(node, links) {
  const { Tacet } = await import("/index.js");
  for (const link of links) {
    const start = performance.now();
    const tacet = await Tacet.connect(node);
    const connected = performance.now();
    const { bytes } = await tacet.get(link, { via: "pir" });
    const millis = [performance.now() - connected, connected - start];
    await tacet.disconnect();
    const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
    console.log(`read ${hash.join(",")} ${millis.map((time) => time / 1000).join(" ")}`);
  }
}

const dist = join(import.meta.dirname, "../dist");
buildSync({ entryPoints: [join(dist, "index.js")], bundle: true, format: "esm", outdir: site });
cpSync(join(dist, "tacet.wasm"), join(site, "tacet.wasm"));
writeFileSync(join(site, "run.js"), `(${readAll})(...${JSON.stringify([node, links])});`);
writeFileSync(join(site, "index.html"), '<!doctype html><script src="run.js"></script>');

const browser = spawn("chromium", [
  ...["--headless", "--disable-gpu", "--no-first-run", "--enable-logging=stderr"],
  ...["--disable-background-networking", "--disable-component-update", "--disable-sync"],
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  `--user-data-dir=${resolve(site, "profile")}`,
  ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
  await serveFolder(site),
]);
let left = links.length;
try {
  for await (const line of createInterface(browser.stderr)) {
    assert.doesNotMatch(line, /"Uncaught/);
    const [, hash, seconds] = /"read ([\d,]+) (.*?)"/.exec(line) ?? [];
    if (!hash) continue;
    assert.equal(Buffer.from(hash.split(",").map(Number)).toString("hex"), expected);
    console.log(seconds);
    if (--left === 0) break;
  }
  assert.equal(left, 0, "Chromium stopped early");
} finally {
  if (browser.kill()) await once(browser, "exit");
}

// What the tests in browsers share.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { extname, join } from "node:path";
import { chromium } from "playwright-core";

const TYPES = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".wasm": "application/wasm",
  ".css": "text/css",
  ".svg": "image/svg+xml",
};

/** The first of these programs that is on the `PATH`. */
export function programPath(...names) {
  const search = names.map((name) => `command -v ${name}`).join(" || ");
  return execFileSync("sh", ["-c", search], { encoding: "utf8" }).trim();
}

/** Runs `work` with a page, and fails if the page threw or reached beyond this machine. */
export async function withPage(work) {
  const browser = await chromium.launch({ executablePath: programPath("chromium") });
  try {
    const page = await (await browser.newContext()).newPage();
    const faults = [];
    page.setDefaultTimeout(300_000);
    page.on("pageerror", (error) => faults.push(error));
    page.on("dialog", (dialog) => faults.push(new Error(`a script said ${dialog.message()}`)));
    page.on("request", (request) => {
      if (!/^(blob:)?http:\/\/127\.0\.0\.1:|^data:/.test(request.url()))
        faults.push(new Error(request.url()));
    });
    await work(page);
    if (faults.length > 0) throw new AggregateError(faults);
  } finally {
    await browser.close();
  }
}

/** Serves a folder on loopback for as long as the process has other work, and returns its address. */
export async function serveFolder(folder, onRequest) {
  const server = createServer((request, response) => {
    onRequest?.(request.url);
    const path = new URL(request.url, "http://site").pathname.replace(/\/$/, "/index.html");
    try {
      const content = readFileSync(join(folder, path));
      response
        .writeHead(200, { "content-type": TYPES[extname(path)] ?? "text/plain" })
        .end(content);
    } catch {
      response.writeHead(404, { "content-type": "text/html" }).end("<p>Nothing is here.");
    }
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve).unref());
  return `http://127.0.0.1:${server.address().port}`;
}

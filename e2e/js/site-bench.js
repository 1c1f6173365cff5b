// The browser's part of `scripts/bench site`: site-bench.js pages|traffic|video TARGET FOLDER

import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Reader, hostViewer, launch, until } from "./reader.js";

const [part, target, folder] = process.argv.slice(2);
const [RUNS, TIMED_VIEWS, RECORDED_VIEWS, FIRST_PAGE] = [3, 60, 200, "std/index.html"];

/** After a page has loaded, its burst and whatever it asks for late are over within this. */
const READING_MILLIS = 1000;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const seconds = (millis) => `${(millis / 1000).toFixed(3)} s`;

/** Each of these starts from nothing, and gives a site's address and what stops it. */
const servers = {
  async nginx() {
    const probe = createServer().listen(0, "127.0.0.1");
    await once(probe, "listening");
    const [{ port }, prefix] = [probe.address(), resolve(mkdtempSync("nginx-"))];
    probe.close();
    const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
      (it) => `${it}_temp_path ${it};`,
    );
    writeFileSync(
      join(prefix, "conf"),
      `daemon off; master_process off; pid pid; events {} http { access_log off; sendfile on; ${temporary.join(" ")}
       types { text/html html; text/css css; text/javascript js; image/svg+xml svg; video/mp4 mp4; }
       server { listen 127.0.0.1:${port}; root "${folder}"; } }`,
    );
    const [nginx, address] = [
      spawn("nginx", ["-p", prefix, "-c", "conf", "-e", "log"]),
      `http://127.0.0.1:${port}/`,
    ];
    await until("nginx listens", () => fetch(address));
    return { address, stop: () => nginx.kill() };
  },

  async "tacet site"(...options) {
    const [args, started] = [
      ["--json", "--home", mkdtempSync("home-"), "site", target, "--port", "0"],
      Date.now(),
    ];
    const site = spawn("tacet", [...args, ...options], { stdio: ["ignore", "pipe", "ignore"] });
    let said = "";
    site.stdout.on("data", (text) => (said += text));
    while (!said.endsWith("\n}\n")) await once(site.stdout, "data");
    const { page } = JSON.parse(said);
    return { address: page, stop: () => site.kill(), startUp: Date.now() - started };
  },

  viewer: async () => ({
    address: `${await hostViewer({ node: process.env.TACET_NODE })}#${target}`,
    stop() {},
  }),
};

/** Opens `path` in a new browser, and gives `work` the milliseconds that the first page took. */
async function reading(serve, path, work) {
  const browser = await launch("chromium");
  await sleep(READING_MILLIS);
  const { address, stop, startUp = 0 } = await serve();
  try {
    const reader = await Reader.open(browser, address, path);
    return await work(reader, (await reader.loaded(path)) - reader.started + startUp);
  } finally {
    await browser.close();
    stop();
  }
}

/** Different pages in a fixed order: by turns from anywhere, and from the two books that people read most. */
function sample(count) {
  const rank = (path) => createHash("sha256").update(path).digest("hex");
  const all = readdirSync(folder, { recursive: true }).filter(
    (it) => it.endsWith(".html") && it !== FIRST_PAGE,
  );
  const ranked = all
    .map((path) => [rank(path), path])
    .sort()
    .map(([, path]) => path);
  const [kinds, pages] = [[ranked, ranked.filter((it) => /^(std|book)\//.test(it))], new Set()];
  while (pages.size < count) {
    const path = kinds[pages.size % 2].shift();
    if (!/http-equiv="refresh"/i.test(readFileSync(join(folder, path), "utf8"))) pages.add(path);
  }
  return [...pages];
}

/** Goes to a page as a link would, and gives the milliseconds until it has loaded. */
async function view(reader, top, path) {
  const started = await reader.frame.evaluate(
    (url) => (setTimeout(() => location.assign(url)), Date.now()),
    top + path,
  );
  // Asking meanwhile would take a core from the page.
  await sleep(READING_MILLIS / 2);
  const loaded = await reader.loaded(path);
  await sleep(Math.max(0, loaded + READING_MILLIS - Date.now()));
  return loaded - started;
}

const topOf = (reader) => reader.frame.url().slice(0, -FIRST_PAGE.length);

/** A SOCKS5 proxy that notes the bytes of each connection. */
async function recorder(connections) {
  const proxy = createServer(async (client) => {
    client.on("error", () => {});
    const exchange = async (reply) => {
      const [bytes] = await once(client, "data");
      if (reply) client.write(Buffer.from(reply));
      return bytes;
    };
    await exchange([5, 2]);
    await exchange([1, 0]);
    const request = await exchange();
    const port = request.readUInt16BE(request.length - 2);
    const [server, seen] = [connect(port, "127.0.0.1").setNoDelay(), { port, up: 0, down: 0 }];
    if (!process.env.TACET_NODE.endsWith(`:${port}`)) connections.push(seen);
    client.setNoDelay().write(Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]));
    client.on("data", ({ length }) => (seen.up += length)).pipe(server);
    server
      .on("error", () => {})
      .on("data", ({ length }) => (seen.down += length))
      .pipe(client);
  });
  await once(proxy.listen(0, "127.0.0.1").unref(), "listening");
  return `socks5h://127.0.0.1:${proxy.address().port}`;
}

const parts = {
  async pages() {
    const paths = sample(TIMED_VIEWS);
    for (const [name, serve] of Object.entries(servers)) {
      const [firsts, times] = [[], []];
      for (let run = 0; run < RUNS; run++)
        await reading(serve, FIRST_PAGE, async (reader, first) => {
          firsts.push(first);
          await sleep(2 * READING_MILLIS);
          const top = topOf(reader);
          for (const path of run ? [] : paths) times.push(await view(reader, top, path));
        });
      const slow = times.toSorted((a, b) => b - a)[Math.floor(times.length / 10)];
      console.log(
        `${name.padEnd(11)} first page ${seconds(median(firsts))}; further pages ${seconds(median(times))}, and the slowest tenth from ${seconds(slow)}`,
      );
    }
  },

  async traffic() {
    const [connections, classes] = [[], new Map()];
    const proxy = await recorder(connections);
    await reading(
      () => servers["tacet site"]("--proxy", proxy),
      FIRST_PAGE,
      async (reader) => {
        await sleep(3 * READING_MILLIS);
        const top = topOf(reader);
        for (const path of sample(RECORDED_VIEWS)) {
          connections.length = 0;
          await view(reader, top, path);
          for (let count; count !== connections.length; await sleep(READING_MILLIS / 2))
            count = connections.length;
          // Each miner's connections in their order, with the bytes that each carried either way.
          // A connection may close before TLS's last 24 bytes have gone, so those are rounded away.
          const rounded = (_, value) =>
            value.port ? [value.up, value.down].map((it) => Math.round(it / 500) * 500) : value;
          const seen = JSON.stringify(
            connections.toSorted((a, b) => a.port - b.port),
            rounded,
          );
          classes.set(seen, (classes.get(seen) ?? 0) + 1);
        }
      },
    );
    console.log(`${RECORDED_VIEWS} page views fall into ${classes.size} classes:`);
    for (const [seen, count] of [...classes].sort((a, b) => b[1] - a[1])) {
      const all = JSON.parse(seen);
      const bytes = all.reduce((sum, [up, down]) => sum + up + down, 0);
      console.log(
        `  ${String(count).padStart(3)} with ${all.length} connections and ${bytes} bytes`,
      );
    }
  },

  async video() {
    for (const [name, serve] of Object.entries(servers)) {
      const [starts, seeks] = [[], []];
      for (let run = 0; run < RUNS; run++)
        await reading(serve, "none", async (reader) => {
          await sleep(2 * READING_MILLIS);
          const started = await reader.frame.evaluate(
            () => (setTimeout(() => location.assign("index.html")), Date.now()),
          );
          await until("the page is there", () => reader.frame.$("video"));
          await reader.play(0);
          starts.push(Date.now() - started);
          const length = await reader.frame.$eval("video", (video) => video.duration);
          for (const share of [0.61, 0.23, 0.87]) {
            await sleep(3 * READING_MILLIS);
            seeks.push(await reader.play(length * (share + run / 37)));
          }
        });
      console.log(
        `${name.padEnd(11)} start ${seconds(median(starts))}; seek ${seconds(median(seeks))}, and at most ${seconds(Math.max(...seeks))}`,
      );
    }
  },
};

await parts[part]();

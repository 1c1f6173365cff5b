// Reads the site of `e2e/tests/e2e/site_browsers.rs`: site.js BROWSER SCREENSHOTS STEP ADDRESS [TARGET]
// With a target, the address is a node's, and the viewer shows it.

import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { serveFolder } from "./browser.js";
import { Reader, hostViewer, launch, until } from "./reader.js";

const [name, screenshots, step, address, target] = process.argv.slice(2);
const browser = await launch(name);
const hosted = [];
const top = target
  ? `${await hostViewer({ node: address }, step === "browse" ? "/" : "/viewer/", (url) => hosted.push(url))}#${target}`
  : address.startsWith("http")
    ? address
    : `${await serveFolder(address)}/`;
const text = (frame, selector) => frame.$eval(selector, (it) => it.textContent);
const shoot = (reader, what) =>
  reader.page.screenshot({
    path: join(screenshots, `${name}-${target ? "viewer" : "site"}-${what}.png`),
  });
const click = async (reader, words, end) => {
  await reader.frame.$$eval(
    "a",
    (all, words) => all.find((it) => it.text === words).click(),
    words,
  );
  await reader.loaded(end);
};

const steps = {
  async browse() {
    const reader = await Reader.open(browser, top);
    await reader.loaded("/");
    const seen = await reader.frame.evaluate(async () => [
      document.querySelector("h1").textContent,
      getComputedStyle(document.querySelector("h1")).color,
      document.querySelector("img").naturalWidth,
      await (await fetch("data.json")).json(),
      document.body.dataset.ran,
    ]);
    assert.deepEqual(seen, ["Größe", "rgb(0, 100, 80)", 40, { answer: 42 }, "yes"]);
    assert.match(await reader.frame.evaluate(() => location.hostname), /^[\da-f]{32}\.localhost$/);
    await shoot(reader, "page");

    await click(reader, "Papers", "/papers/");
    await shoot(reader, "listing");
    await click(reader, "<b> 1.txt", "/papers/%3Cb%3E%201.txt");
    assert.equal(await text(reader.frame, "body"), "<b>text</b>");
    await reader.frame.evaluate(() => void setTimeout(() => location.assign("../film.html")));
    await reader.loaded("/film.html");
    for (const from of [0, 17, 8]) await reader.play(from);
    await shoot(reader, "film");
    await click(reader, "Missing", "/missing");
    assert.equal(await text(reader.frame, "h1"), "Not found");
    if (!target) return;

    assert.match(await text(reader.page, "#status"), /version 1 · hidden among 1 file of 1 owner/);
    assert.match(await text(reader.page, "#warnings"), /this read is alone/);
    assert.doesNotMatch(reader.page.url(), /tacet:/);
    const second = await Reader.open(browser, `${top}?scripts=off`);
    await second.loaded("/");
    assert.equal(await second.frame.evaluate(() => document.body.dataset.ran ?? "no"), "no");
    await second.page.close();
    await reader.page.reload();
    await reader.loaded("/missing");

    const lost = await Reader.open(browser, `${top.split("#")[0]}#tacet:abc`);
    await until("it says why", async () => /cut short/.test(await text(lost.page, "#status")));
  },

  // Whoever runs this looks at what has been reached meanwhile.
  async visitHostile() {
    for (const path of ["hostile.html", "hostile.svg", "leaving.html"]) {
      const reader = await Reader.open(browser, top, path);
      if (target)
        await until(
          "it is shown",
          async () => /hidden among/.test(await text(reader.page, "#status")) && reader.frame,
        );
      // That nothing happens cannot be waited for.
      await sleep(1000);
      // Firefox fails this if the page is just leaving.
      await reader.page.mouse.move(500, 400, { steps: 3 }).catch(() => {});
      await sleep(1000);
      if (target) {
        const siblings = await reader.page.evaluate(() => frames.length);
        assert.equal(siblings, 1, "the site can reach a frame that is not its own");
        await reader.frame.$eval("a[href=seen]", (it) => it.click()).catch(() => {});
      }
      await sleep(1000);
      await reader.page.close();
    }
  },
};

try {
  await steps[step]();
  const own =
    /^(\/viewer)?\/(|(main|bridge|service-worker)\.js|bridge\.html|style\.css|settings\.json|tacet\.wasm)$/;
  assert.deepEqual(
    hosted.filter((url) => !own.test(url)),
    [],
    "the viewer's host has seen a site's paths",
  );
} finally {
  await browser.close();
}

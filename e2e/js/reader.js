// Somebody who reads a site in Chromium or Firefox, from a server or through the viewer.
// Playwright drives only its own build of Firefox, so this is on Puppeteer.

import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import puppeteer from "puppeteer-core";
import { programPath, serveFolder } from "./browser.js";

const PATIENCE_MILLIS = 120_000;

/** A browser with an empty cache. */
export function launch(name) {
  const options = {
    chromium: {
      executablePath: () => programPath("chromium"),
      args: [
        "--disable-gpu",
        "--disable-component-update",
        ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
      ],
    },
    firefox: {
      browser: "firefox",
      executablePath: () => programPath("firefox-esr", "firefox"),
      // As it is for users. Puppeteer would turn hints off, and so hide what they give away.
      extraPrefsFirefox: { "network.http.speculative-parallel-limit": 20 },
    },
  }[name];
  return puppeteer.launch({
    ...options,
    executablePath: options.executablePath(),
    // Otherwise the browser would copy every WebSocket frame to this program.
    networkEnabled: false,
    protocolTimeout: PATIENCE_MILLIS,
    timeout: PATIENCE_MILLIS,
    defaultViewport: { width: 1100, height: 700 },
  });
}

/** Hosts the viewer with these settings, at a `path` of its host, and returns its address. */
export async function hostViewer(settings, path = "/", onRequest) {
  const folder = mkdtempSync(join(tmpdir(), "tacet-viewer-"));
  process.once("exit", () => rmSync(folder, { recursive: true }));
  cpSync(join(import.meta.dirname, "../../client/apps/viewer/dist"), join(folder, path), {
    recursive: true,
  });
  writeFileSync(join(folder, path, "settings.json"), JSON.stringify({ format: 1, ...settings }));
  return (await serveFolder(folder, onRequest)) + path;
}

/** What `probe` gives, once that is anything. A page that is being left makes it throw. */
export async function until(what, probe) {
  const deadline = Date.now() + PATIENCE_MILLIS;
  for (let cause; ;) {
    const found = await probe().catch((error) => void (cause = error));
    if (found) return found;
    if (Date.now() > deadline) throw new Error(`gave up waiting until ${what}`, { cause });
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
}

/** One tab. `address` is a site's top, or the viewer's with a fragment. */
export class Reader {
  static async open(browser, address, path = "") {
    const [page, isViewer] = [await browser.newPage(), address.includes("#")];
    page.setDefaultTimeout(PATIENCE_MILLIS);
    const reader = Object.assign(new Reader(), { page, isViewer, started: Date.now() });
    await page.goto(
      isViewer ? `${address}${address.includes("?") ? "&" : "?"}path=${path}` : address + path,
    );
    return reader;
  }

  /** The frame that shows the site. */
  get frame() {
    const frames = this.page.mainFrame().childFrames();
    return this.isViewer
      ? frames.find((frame) => !frame.url().includes("bridge"))
      : this.page.mainFrame();
  }

  /** Waits until the page whose address ends so has loaded, and returns the time of that. */
  loaded(end) {
    const time = (end) =>
      location.href.split("#")[0].endsWith(end) &&
      performance
        .getEntriesByType("navigation")
        .map((it) => it.loadEventEnd && performance.timeOrigin + it.loadEventEnd)[0];
    return until(`${end} has loaded`, async () => this.frame.evaluate(time, end));
  }

  /** Starts a page's video, or seeks in it, and returns the milliseconds until it plays on from there. */
  play(from) {
    return this.frame.evaluate(async (from) => {
      const [video, start] = [document.querySelector("video"), performance.now()];
      if (from) video.currentTime = from;
      const failed = new Promise(
        (_, reject) => (video.onerror = () => reject(new Error(video.error.message))),
      );
      const moving = async () => {
        await video.play();
        while (video.seeking || video.readyState < 2 || video.currentTime <= from)
          await new Promise((resolve) => setTimeout(resolve, 5));
      };
      await Promise.race([moving(), failed]);
      return performance.now() - start;
    }, from);
  }
}

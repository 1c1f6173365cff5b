// Somebody at the page of `tacet serve`, for the tests of `e2e/tests/e2e/page.rs`: STORY.js SETTINGS

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { withPage } from "../browser.js";

export const settings = JSON.parse(process.argv[2]);
const { url, token, screenshots } = settings;

/** Another program of the same account. */
export async function api(line, body) {
  const [method, route] = line.split(" ");
  const headers = { authorization: `Bearer ${token}` };
  const response = await fetch(`${url}/v1/${route}`, { method, headers, body });
  const isJson = response.headers.get("content-type") === "application/json";
  return isJson ? response.json() : response.text();
}

export class Person {
  constructor(page) {
    this.page = page;
    this.dialog = page.getByRole("dialog");
    this.work = page.locator(".work");
  }

  static with(story) {
    return withPage(async (page) => {
      page.setDefaultTimeout(90_000);
      await story(new Person(page), page).catch(async (error) => {
        await page.screenshot({ path: join(screenshots, "page-failure.png") });
        console.error(await page.locator("body").innerText());
        throw error;
      });
    });
  }

  async enter() {
    await this.page.goto(`${url}/#token=${token}`);
    await this.page.getByLabel("Open a share link").waitFor();
  }

  button(name, place = this.page) {
    return place.getByRole("button", { name, exact: typeof name === "string" });
  }

  /** Reaches a control with the Tab key alone, and presses `key` on it. */
  async press(control, key = "Enter") {
    await control.waitFor();
    for (let presses = 0; !(await control.evaluate((it) => it.matches(":focus"))); presses++) {
      assert(presses < 300, `the keyboard does not reach ${control}`);
      await this.page.keyboard.press("Tab");
    }
    await this.page.keyboard.press(key);
  }

  sees(text, place = this.page) {
    return place.getByText(text).first().waitFor();
  }

  async open(target) {
    await this.page.getByRole("link", { name: "Files" }).click();
    await this.page.getByLabel("Open a share link").fill(target);
    await this.page.keyboard.press("Enter");
    await this.page.getByRole("radiogroup").waitFor();
  }

  /** `files` are paths, or else texts by name. */
  async choose(label, files) {
    const payload = ([name, text]) => ({ name, mimeType: "text/plain", buffer: Buffer.from(text) });
    const choosing = this.page.waitForEvent("filechooser");
    await this.press(this.button(label));
    await (
      await choosing
    ).setFiles(typeof files === "string" ? files : Object.entries(files).map(payload));
  }

  compare() {
    return this.press(this.button("Compare", this.dialog).and(this.page.locator(":enabled")));
  }

  async store() {
    await this.press(this.button("Store", this.dialog).and(this.page.locator(":enabled")));
    await this.dialog.waitFor({ state: "detached" });
  }

  /** Waits until the list of work sums up so, and clears it. */
  async outcome(summary) {
    await this.sees(summary, this.work.locator("summary"));
    const text = await this.work.innerText();
    await this.button("Clear what has ended").click();
    await this.work.waitFor({ state: "hidden" });
    return text;
  }

  async download(label = "Download", place = this.page) {
    const saving = this.page.waitForEvent("download");
    await this.press(this.button(label, place));
    const saved = await saving;
    return [saved.suggestedFilename(), readFileSync(await saved.path(), "utf8")];
  }

  /** Leaves screenshots in light, dark and narrow, and checks that nothing sticks out. */
  async look(name) {
    for (const [look, colorScheme, width] of [
      ["dark", "dark", 1100],
      ["narrow", "light", 360],
      ["light", "light", 1100],
    ]) {
      await this.page.emulateMedia({ colorScheme });
      await this.page.setViewportSize({ width, height: 800 });
      await this.page.screenshot({ path: join(screenshots, `page-${name}-${look}.png`) });
      const isWider = (all) => all.some((it) => it.scrollWidth > it.clientWidth);
      assert(
        !(await this.page.locator("html, dialog").evaluateAll(isWider)),
        `${name} is too wide`,
      );
    }
  }
}

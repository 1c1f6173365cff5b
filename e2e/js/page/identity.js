// Each action reaches the file that is shown. A private and a public file are both called `twin`.

import assert from "node:assert/strict";
import { Person, api, settings } from "./person.js";

await Person.with(async (me, page) => {
  const [{ fid }] = await Promise.all([
    api("PUT files/open?public", "one"),
    api("PUT files/report", "first"),
    api("PUT files/report@1", "another file"),
  ]);
  await Promise.all([api("PUT files/report", "second"), api("PUT files/open?public", "two")]);
  await me.enter();
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);

  await page
    .getByRole("row", { name: /^twin.*public/ })
    .getByRole("link")
    .click();
  assert.deepEqual(await me.download(), ["twin", "public"]);
  await me.press(me.button("Delete"));
  await me.sees("Delete twin (public)");
  await page.goBack();
  await me.dialog.waitFor({ state: "detached" });
  await page.goForward();
  await me.press(me.button("Delete"));
  await me.press(me.button("Delete", me.dialog));
  await me.outcome("1 done");
  assert.equal(await api("GET files/twin"), "private");

  await page.getByRole("link", { name: "report", exact: true }).click();
  await page.getByRole("radio", { name: "v1" }).check({ force: true });
  assert.deepEqual(await me.download(), ["report", "first"]);
  const copy = async () => {
    await me.press(me.button("Copy"));
    await me.sees("Copied");
    return page.evaluate(() => navigator.clipboard.readText());
  };
  await me.press(me.button("Share"));
  const narrow = await copy();
  await me.look("share");
  await me.press(page.getByLabel("Only version 1"), "ArrowDown");
  const wide = await copy();
  await page.keyboard.press("Escape");
  assert.deepEqual(
    [await api(`GET files/${narrow}`), await api(`GET files/${wide}`)],
    ["first", "second"],
  );
  assert.equal((await api(`GET files/${narrow}@2`)).error.code, "not_found");

  await me.press(me.button("Delete"));
  await me.sees("up to version 2");
  await api("PUT files/report", "third");
  await me.press(me.button("Delete", me.dialog));
  assert.match(await me.outcome("1 failed"), /has changed since/);
  assert.equal(await api("GET files/report"), "third");

  // Somebody with no account.
  const { address } = await api("GET status");
  const visited = [];
  page.on("framenavigated", () => visited.push(page.url()));
  await page.goto(settings.guest);
  await me.sees("There is no account here");
  await me.look("guest");
  for (const [target, oldest] of [
    [`"${wide}"`, "first"],
    [`“${address}/open”`, "one"],
  ]) {
    await me.open(target);
    await page.getByRole("radio", { name: "v1" }).check({ force: true });
    await page.reload();
    assert.equal((await me.download())[1], oldest);
  }
  await me.open(fid);
  assert.equal((await me.download())[1], "one");
  assert(!visited.join().includes(wide.slice(-20)));
});

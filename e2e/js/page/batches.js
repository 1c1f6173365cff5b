// What a batch does, what it costs, and what becomes of it. The account has about one token.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Person, api, settings } from "./person.js";

const free = async () => Number((await api("GET status")).free);

await Person.with(async (me, page) => {
  const row = (name) => me.dialog.getByRole("listitem").filter({ hasText: name });
  await Promise.all(
    ["pub.txt?public", "same", "known", "raced"].map((it) => api(`PUT files/${it}`, "old")),
  );
  await me.enter();
  const batch = { "pub.txt": "secret", same: "old", known: "new", raced: "new", open: "for all" };
  await me.choose("Choose files", { ...batch, photo: "x".repeat(166_000), a: "a", b: "b" });
  await me.press(page.getByLabel("Publish open"), "Space");
  await page.getByLabel("Keep new files for").selectOption("30d");
  await me.compare();
  await me.sees("Anybody will be able to read: open");
  await me.sees("Left out: what has this name is public", row("pub.txt"));
  await me.sees("Unchanged: version 1", row("same"));
  await me.sees("Version 2 of the private file, which keeps its term", row("known"));
  await me.sees(/A new private file in pool \d, for 30 days/, row("photo"));
  assert.equal(await page.getByLabel("Publish known").count(), 0);
  await me.look("batch");
  const total = await me.dialog.locator(".total").innerText();
  const quoted = Number(
    /^6 to store, for ([\d.]+) TCT with fees and deposits. You have/.exec(total)[1],
  );
  const [, raced] = /for ([\d.]+) TCT/.exec(await row("raced").innerText());

  await api("PUT files/raced", "another's");
  const before = await free();
  await me.store();
  await me.sees(/: (?!.*waiting)/, me.work.locator("summary"));
  await page.reload();
  await me.sees("6 changes: 1 failed, 5 done");
  await me.look("work");
  assert.match(
    await me.outcome("5 done"),
    /^6 changes.*\s+Store raced\s*failed\s+.raced. has changed/i,
  );
  const paid = before - (await free());
  assert(Math.abs(paid / (quoted - raced) - 1) < 0.02, `${paid} against ${quoted} - ${raced}`);
  const published = (await api("GET files")).filter((it) => it.public);
  assert.deepEqual(
    published.map((it) => `${it.name}@${it.version}`),
    ["open@1", "pub.txt@1"],
  );

  const many = Array.from({ length: 40 }, (_, at) => [`dear ${at}`, String(at)]);
  await me.choose("Choose files", Object.fromEntries(many));
  await me.sees("That is too little");
  assert(await me.button("Store", me.dialog).isDisabled());
  await page.keyboard.press("Escape");

  const path = join(settings.folder, "edited.txt");
  writeFileSync(path, "first");
  await me.choose("Choose files", path);
  await me.sees("1 to store");
  writeFileSync(path, "second thoughts");
  await me.store();
  assert.match(await me.outcome("1 failed"), /edited.txt has been changed.*\s+Choose it again/i);

  // The first reply is lost, and Renew is pressed again while the first is under way.
  const expires = async () => (await api("GET files")).find((it) => it.name === "known").expires;
  const [end, { block_seconds }] = [await expires(), await api("GET status")];
  await page.getByRole("link", { name: "known" }).click();
  await me.press(me.button("Renew"));
  await me.button("Renew", me.dialog).waitFor();
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const lose = (route) => released.then(() => route.fetch()).then(() => route.abort());
  await page.route("**/v1/renewals/*", lose, { times: 1 });
  await me.press(me.button("Renew", me.dialog));
  await me.press(me.button("Renew"));
  await me.sees("That is being done already");
  await page.keyboard.press("Escape");
  release();
  await me.sees("1 change: 1 done");
  await page.waitForFunction(() => sessionStorage.getItem("tacet-work") === "[]");
  await me.outcome("1 change: 1 done");
  assert.equal(Math.round((((await expires()) - end) * block_seconds) / 86_400), 365);
});

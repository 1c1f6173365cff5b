// Folders and diffs. `album` has 5,000 files, and `tools` has two versions.

import assert from "node:assert/strict";
import { join } from "node:path";
import { Person, settings } from "./person.js";

await Person.with(async (me, page) => {
  const contents = page.getByRole("region", { name: "Contents" });
  const reads = [];
  page.on("request", (it) =>
    reads.push(...(/v1\/(diff|entries|files\/)/.exec(it.url())?.slice(1) ?? [])),
  );
  // Only the browser itself can drop what is on a disk.
  const browser = await page.context().newCDPSession(page);
  const drop = async (path) => {
    const data = { items: [], files: [path], dragOperationsMask: 1 };
    for (const type of ["dragEnter", "dragOver", "drop"])
      await browser.send("Input.dispatchDragEvent", { type, x: 300, y: 300, data });
  };
  await me.enter();

  await page.getByRole("link", { name: "tools" }).click();
  await me.button("Changes from v1").waitFor();
  await me.sees(/moves up to about \d/);
  assert.deepEqual(reads, []);
  await me.press(me.button("Changes from v1"));
  const change = (name) => page.locator(".changes details").filter({ hasText: name }).innerText();
  assert.match(await change("run.sh"), /It was a plain file, and is now executable\.$/);
  assert.match(await change("image.bin"), /Its bytes differ/);
  assert.match(await change("long.txt"), /2,800 characters cut/);
  assert.deepEqual(await page.locator("mark").allInnerTexts(), ["old", "new"]);
  await me.look("diff");

  await page.getByRole("link", { name: "Files" }).click();
  await page.getByRole("table").waitFor();
  await drop(join(settings.folder, "album"));
  await me.sees("A new private folder");
  await me.sees("was left out");
  await me.store();
  await me.outcome("1 done");

  await page.getByRole("link", { name: "album" }).click();
  await me.sees(/moves \d/, contents);
  await me.press(me.button("Browse"));
  await me.press(me.button("many/"));
  await me.press(me.button("Show more of 4,900"));
  assert.equal(await contents.getByRole("listitem").count(), 200);
  await me.look("folder");
  await page.getByLabel("Search names").fill("GRÖßE png");
  await me.press(me.button("pictures/größe.png"));
  await me.press(me.button("Preview"));
  assert(await page.getByRole("img", { name: "größe.png" }).evaluate((it) => it.naturalWidth));
  await me.look("picture");

  await page.getByLabel("Search names").fill("notes");
  await me.press(me.button("text/notes 100%.txt"));
  await me.press(me.button("Preview"));
  await me.sees("<b>first</b>");
  await me.choose("Replace this file", { whatever: "second" });
  await me.compare();
  await me.sees("Replaces text/notes 100%.txt. Its other files stay");
  await page.keyboard.press("Escape");
  await me.choose("Update files", { "notes 100%.txt": "second" });
  await me.compare();
  await me.sees("Replaces text/notes 100%.txt. Its other files stay");
  await me.store();
  await me.sees("2 versions");
  await me.press(me.button("Browse"));
  assert.deepEqual(await me.download("Download", contents), ["notes 100%.txt", "second"]);
  await page.getByRole("radio", { name: "v1" }).check({ force: true });
  await me.press(me.button("Browse"));
  await me.press(me.button("text"));
  const [name, archive] = await me.download("Download as tar", contents);
  assert(name === "text.tar" && archive.includes("<b>first</b>") && archive.length < 5000);

  await page.getByRole("link", { name: "Files" }).click();
  await me.choose("Choose files", { album: "a file" });
  await me.sees("Left out: a folder has this name");
  await page.keyboard.press("Escape");
  await me.choose("Choose a folder", join(settings.folder, "tools"));
  await me.sees("image.bin");
  await me.compare();
  await me.sees("Version 3 of the private folder");
  await page.keyboard.press("Escape");

  await page.getByRole("link", { name: "tools" }).click();
  await me.button("Browse").waitFor();
  await drop(join(settings.folder, "tools/run.sh"));
  await me.press(me.button("Read it"));
  await me.compare();
  await me.sees("Replaces run.sh");
});

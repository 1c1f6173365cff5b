// Storing, comparing and reading. Miner 2 lies, and `hostile` names a file.

import assert from "node:assert/strict";
import { serveFolder } from "../browser.js";
import { Person, settings } from "./person.js";

const { url, token, hostile } = settings;
const first = `${"<script>alert(1)</script>\n".repeat(3)}größe\n`;

await Person.with(async (me, page) => {
  await page.goto(url);
  await page.getByLabel("Token").fill("a-token-that-is-wrong");
  await me.look("token");
  await page.keyboard.press("Enter");
  await me.sees("That token is wrong");
  await me.enter();
  assert(!page.url().includes(token));
  const second = await page.context().newPage();
  await second.goto(url);
  await second.getByRole("table").waitFor();
  await second.close();
  await me.look("files");

  const dataTransfer = await page.evaluateHandle((text) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], "notes.html", { type: "text/html" }));
    return transfer;
  }, first);
  await page.dispatchEvent("main", "drop", { dataTransfer });
  await me.store();
  assert.match(
    await page.getByRole("row", { name: "notes.html" }).textContent(),
    /v1.*TCT.*in 365 days/,
  );
  await me.outcome("1 change: 1 done");

  await me.press(page.getByRole("link", { name: "notes.html" }));
  await me.choose("New version", { other: `${first}<img src=x onerror=alert(2)>\n` });
  await page.getByLabel("What changed").fill("Add <b>a line</b>");
  await me.sees(/Compare reads version 1.*Hides among/);
  await me.compare();
  await me.store();
  await me.sees("2 versions");
  assert.equal(await page.locator(".graph circle").count(), 2);
  await me.press(me.button("Changes from v1"));
  assert.equal(await page.locator(".added").textContent(), "+<img src=x onerror=alert(2)>\n");

  await me.press(page.getByRole("radio", { name: "v2 Add <b>a line</b>" }), "ArrowDown");
  await page.getByRole("heading", { name: "v1" }).waitFor();
  await page.reload();
  await page.getByRole("heading", { name: "v1" }).waitFor();
  const [foreseen] = /among \d\d files/.exec(await page.locator(".forecast").textContent());
  assert.deepEqual(await me.download(), ["notes.html", first]);
  const report = await page.locator(".report").textContent();
  assert.match(report, new RegExp(`${foreseen}.*to 2 owners.*Shamir.*Miner 2 lied`));
  await me.look("file");

  await me.press(page.getByRole("link", { name: "Network" }));
  await page.locator(".plot .passed").first().waitFor();
  assert.equal(await page.getByRole("img", { name: /^Passed/ }).count(), 5);
  await page.route("**/v1/miners?*", async (route) => {
    const miners = await (await route.fetch()).json();
    await route.fulfill({
      json: miners.map((it) => ({ ...it, unanswered: Number(it.pool === 1) })),
    });
  });
  await me.sees(/^Pool 1all miners overdue/, page.locator(".pool").first());
  await me.look("network");
  await page.unrouteAll({ behavior: "ignoreErrors" });

  await page.getByRole("link", { name: "Files" }).click();
  const shown = hostile.replace("\r\n", "\\r\\n");
  await page.getByRole("link", { name: shown }).click();
  await page.getByRole("heading", { name: shown }).waitFor();
  await me.press(me.button("Delete"));
  await me.press(me.button("Delete", me.dialog));
  await page.getByRole("table").waitFor();
  assert.equal(await page.getByRole("link", { name: shown }).count(), 0);

  await page.goto(`${url}/#/file/nothing`);
  await me.sees("no file called “nothing”");

  // Another site gets nothing, even if it has learnt the token.
  await page.goto(await serveFolder("/nowhere"));
  const attempts = await page.evaluate(
    ([url, token]) => {
      const headers = { authorization: `Bearer ${token}` };
      const requests = [
        fetch(`${url}/v1/files`, { headers }),
        fetch(`${url}/v1/files/notes.html`, { headers, method: "DELETE" }),
        fetch(`${url}/v1/renewals/notes.html`, { method: "POST", mode: "no-cors" }),
        import(`${url}/src/api.js`),
      ];
      return Promise.allSettled(requests).then((all) => all.map(({ status }) => status));
    },
    [url, token],
  );
  assert.deepEqual(attempts, Array(4).fill("rejected"));
});

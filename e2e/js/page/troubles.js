// A file that has expired, a long list, and a node that stops.

import assert from "node:assert/strict";
import { Person, api, settings } from "./person.js";

await Person.with(async (me, page) => {
  const offers = () => page.locator("main").getByRole("button").allInnerTexts();
  await me.enter();
  await page.getByRole("link", { name: "brief" }).click();
  await me.sees("its content was deleted");
  assert.deepEqual(await offers(), ["Store anew", "Delete"]);
  await me.look("expired");
  await me.choose("Store anew", { copy: "again" });
  await me.sees("A new private file");
  await me.store();
  await me.outcome("1 done");
  assert.equal(await api("GET files/brief"), "again");

  // A server that is started again has forgotten what it ran.
  const running = [{ key: "1", label: "Store film", state: "running" }];
  await page.route("**/v1/work?*", (route) => route.fulfill({ json: running }), { times: 1 });
  assert.match(await me.outcome("1 failed"), /stopped while this ran/);

  const [file] = await api("GET files");
  const others = Array.from({ length: 4999 }, (_, at) => ({
    ...file,
    id: "",
    name: `photo ${at}.jpg`,
  }));
  const json = [{ ...file, state: "lost" }, ...others];
  await page.route("**/v1/files?*", (route) => route.fulfill({ json }));
  await page.goto(settings.url);
  await me.button("Show more of 4,900").waitFor();
  await me.look("many");
  await me.press(page.getByLabel("Search files"), "B");
  await me.press(page.getByRole("link", { name: "brief" }));
  await me.sees("Its pool lost the newest version");
  assert.deepEqual(await offers(), ["Delete"]);
  await page.unrouteAll();

  process.kill(settings.node, "SIGSTOP");
  try {
    await page.getByRole("link", { name: "Network" }).click();
    // The server itself would wait for a minute.
    await page.getByText("The node does not answer").waitFor({ timeout: 30_000 });
    await me.look("down");
  } finally {
    process.kill(settings.node, "SIGCONT");
  }
  await me.sees("Pool 0");
  await page.getByText("The node does not answer").waitFor({ state: "detached" });
});

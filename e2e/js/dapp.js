// The example dapp, in Chromium with a wallet, publishes a note and reads it and a link.

import assert from "node:assert/strict";
import { ApiPromise, Keyring, WsProvider } from "@polkadot/api";
import { serveFolder, withPage } from "./browser.js";

const [folder, url, link, linked] = process.argv.slice(2);
const api = await ApiPromise.create({ provider: new WsProvider(url), noInitWarn: true });
const bob = new Keyring({ type: "sr25519" }).addFromUri("//Bob");

let transactions = 0;

await withPage(async (page) => {
  // As a browser extension does: the key stays outside the page, and raw bytes are wrapped first.
  await page.exposeFunction("signRaw", ({ data }) => {
    const wrapped = Buffer.concat([
      Buffer.from("<Bytes>"),
      Buffer.from(data.slice(2), "hex"),
      Buffer.from("</Bytes>"),
    ]);
    return {
      id: 1,
      signature: `0x${Buffer.from(bob.sign(new Uint8Array(wrapped))).toString("hex")}`,
    };
  });
  await page.exposeFunction("signPayload", (payload) => ({
    id: ++transactions,
    ...api.createType("ExtrinsicPayload", payload, { version: payload.version }).sign(bob),
  }));
  await page.addInitScript((address) => {
    const signer = {
      signRaw: (raw) => window.signRaw(raw),
      signPayload: (payload) => window.signPayload(payload),
    };
    window.injectedWeb3 = {
      test: { enable: async () => ({ accounts: { get: async () => [{ address }] }, signer }) },
    };
  }, bob.address);

  const press = async (name, says) => {
    await page.locator("output").evaluate((output) => output.replaceChildren());
    await page.getByRole("button", { name }).dblclick();
    assert.match(await page.locator("output", { hasText: /[^…]$/ }).textContent(), says);
  };
  await page.goto(`${await serveFolder(folder)}/?node=${url}`);
  await page.locator("output", { hasText: "Connected." }).waitFor();
  await page.getByLabel("Title").fill("from a page");
  await page.getByLabel("Note").fill("<b>größe</b>");
  await Promise.all([
    press("Publish", /^Published version 1/),
    page.getByRole("progressbar").waitFor(),
  ]);
  assert.equal(transactions, 1);
  await press("Read privately", /^Read by/);
  assert.equal(await page.locator("pre").textContent(), "<b>größe</b>");

  await page.getByLabel("FID or link").fill(link);
  await press("Read privately", /^Read by/);
  assert.equal(await page.locator("pre").textContent(), linked);

  await page.getByLabel("FID or link").fill("tacet:abc");
  await press("Read privately", /cut short/);
  assert.equal(await page.locator("pre").textContent(), "");
  assert.ok(await page.getByRole("progressbar").isHidden());
});
await api.disconnect();

// A page that publishes notes, and reads anybody's so that no node or miner learns which.
// It signs with a wallet if the browser has one, and else as //Alice. `?node=URL` names its node.

import { Keyring } from "@polkadot/api";
import { Tacet } from "@tacet/client";

/** @import { Account } from "@tacet/client" */
/** @import { Signer } from "@polkadot/api/types" */
/** @typedef {{ enable(name: string): Promise<{ accounts: { get(): Promise<{ address: string }[]> }, signer: Signer }> }} Wallet */

/** @type {(selector: string) => HTMLInputElement} */
const part = (selector) => /** @type {HTMLInputElement} */ (document.querySelector(selector));

/** @type {(text: unknown) => void} */
const say = (text) => void (part("output").textContent = String(text));

/** @returns {Promise<Account>} */
async function account() {
  const [wallet] = Object.values(
    /** @type {{ injectedWeb3?: Record<string, Wallet> }} */ (window).injectedWeb3 ?? {},
  );
  if (!wallet) return new Keyring({ type: "sr25519" }).addFromUri("//Alice");
  const { accounts, signer } = await wallet.enable(document.title);
  const [first] = await accounts.get();
  if (!first) throw new Error("The wallet shares no account with this page.");
  return { address: first.address, signer };
}

/** @type {(tacet: Tacet) => Promise<void>} */
const publish = async (tacet) => {
  const stored = await tacet.putPublic(part("[name=title]").value, part("[name=note]").value, {
    account: await account(),
    onProgress: ({ stage }) => say(`${stage}…`),
  });
  part("[name=target]").value = stored.target;
  say(`Published version ${stored.version} in pool ${stored.pool}.`);
};

/** @type {(tacet: Tacet) => Promise<void>} */
const read = async (tacet) => {
  const { bytes, entries, hiddenAmong, via } = await tacet.get(part("[name=target]").value.trim());
  part("pre").textContent = bytes
    ? new TextDecoder().decode(bytes)
    : entries.map(({ path }) => path).join("\n");
  say(`Read by ${via}, hidden among ${hiddenAmong}.`);
};

Tacet.connect(new URLSearchParams(location.search).get("node") ?? undefined).then((tacet) => {
  for (const [id, work] of Object.entries({ publish, read })) {
    part(`#${id} button`).disabled = false;
    part(`#${id}`).addEventListener("submit", (event) => {
      event.preventDefault();
      work(tacet).catch(say);
    });
  }
  say("Connected.");
}, say);

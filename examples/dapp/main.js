// A page that publishes notes, and reads anybody's so that no node or miner learns which.
// It signs with a wallet if the browser has one, and else as //Alice. `?node=URL` names its node.

import { Keyring } from "@polkadot/api";
import { Tacet } from "@tacet/client";

/** @import { Account, Progress } from "@tacet/client" */
/** @import { Signer } from "@polkadot/api/types" */
/** @typedef {{ enable(name: string): Promise<{ accounts: { get(): Promise<{ address: string }[]> }, signer: Signer }> }} Wallet */

/** @type {(selector: string) => HTMLInputElement} */
const part = (selector) => /** @type {HTMLInputElement} */ (document.querySelector(selector));

/** @type {(text: unknown) => void} */
const say = (text) => void (part("output").textContent = String(text));

/** @type {(progress: Progress) => void} */
const onProgress = ({ stage, done, total }) => {
  say(`${stage}…`);
  if (total) part("progress").setAttribute("value", String(done / total));
  else part("progress").removeAttribute("value");
};

/** @type {(isBusy: boolean) => void} */
const setBusy = (isBusy) => {
  // A second click would otherwise publish again, or read again and so show the miners a retry.
  for (const button of document.querySelectorAll("button")) button.disabled = isBusy;
  part("progress").hidden = !isBusy;
  part("progress").removeAttribute("value");
};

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
    onProgress,
  });
  part("[name=target]").value = stored.target;
  say(`Published version ${stored.version} in pool ${stored.pool}.`);
};

/** @type {(tacet: Tacet) => Promise<void>} */
const read = async (tacet) => {
  // If this read fails, the last note must not pass for its result.
  part("pre").textContent = "";
  const target = part("[name=target]").value;
  const { bytes, entries, hiddenAmong, via } = await tacet.get(target, { onProgress });
  part("pre").textContent = bytes
    ? new TextDecoder().decode(bytes)
    : entries.map(({ path }) => path).join("\n");
  say(`Read by ${via}, hidden among ${hiddenAmong}.`);
};

Tacet.connect(new URLSearchParams(location.search).get("node") ?? undefined).then((tacet) => {
  for (const [id, work] of Object.entries({ publish, read })) {
    part(`#${id}`).addEventListener("submit", (event) => {
      event.preventDefault();
      setBusy(true);
      work(tacet)
        .catch(say)
        .finally(() => setBusy(false));
    });
  }
  setBusy(false);
  say("Connected.");
}, say);

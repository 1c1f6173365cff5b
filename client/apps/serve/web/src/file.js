/** One file: its versions, and what its owner can do with it. All of it is addressed by id. */

import { remove, renew, share } from "./actions.js";
import { getFiles, json, routeOf } from "./api.js";
import { divertDrops, picker } from "./choosing.js";
import { badge, button, h, heading, named, put } from "./dom.js";
import { badges, expiry } from "./files.js";
import { updateIn } from "./folder.js";
import { size, tokens } from "./format.js";
import { keyOf } from "./graph.js";
import { history } from "./history.js";
import { getStatus } from "./pulse.js";
import { addressOf, currentRoute, remember } from "./route.js";
import { openStoreDialog } from "./store.js";
import { versionPanel } from "./version.js";
import { work } from "./work.js";

/** @import { FileInfo, Version, VersionName } from "./api.js" */

/** What has happened to a file that is not simply stored, and what can be done. @type {Record<string, string>} */
const STATES = {
  storing: "Its pool has yet to prove that it holds the newest version. That takes a few blocks.",
  grace: "Its term is over. Renew it now, or it will be deleted.",
  suspended:
    "Its pool's miners have stopped proving what they hold. It may not be readable until they are back.",
  expired:
    "Its term and its grace ran out, and its content was deleted. If you have a copy, store that anew. Deleting it clears its history.",
  lost: "Its pool lost the newest version, and you were paid for that. Save any older version that can still be read. Then delete it, and store your own copy.",
};

/** @type {(target: string, leaving: AbortSignal, refresh: () => unknown) => Promise<Node>} */
export const fileView = async (target, leaving, refresh) => {
  const status = await getStatus();
  /** @type {Version[]} */
  const versions = await json(routeOf("log", target));
  const newest = /** @type {Version} */ (versions[0]);
  const id = `id:${newest.file}`;
  // Listing the account's files beside another's would show the node who reads that.
  const findOwn = async () => (await getFiles()).find((file) => file.id === id);
  const own = newest.owner === status.address ? await findOwn() : undefined;
  if (own && target !== id) {
    location.replace(`${addressOf(id)}?version=${keyOf(newest)}`);
    return h("div");
  }
  if (own)
    work.addEventListener("ended", () => follow(own, findOwn, leaving, refresh), {
      signal: leaving,
    });

  if (own?.tree && own.expires !== null)
    divertDrops(leaving, (all) =>
      all.some((it) => it.isFolder) ? openStoreDialog(all) : updateIn(own, all),
    );

  const targetOf = await targets(target, versions, own);
  const panel = h("section", { class: "card panel", "aria-label": "Chosen version" });
  let chosen = versions.find((it) => keyOf(it) === currentRoute().params.get("version")) ?? newest;
  const choose = (/** @type {Version} */ version) => {
    chosen = version;
    if (!leaving.aborted) remember("version", version === newest ? "" : keyOf(version));
    put(panel, versionPanel(version, newest, targetOf, own));
  };
  choose(chosen);
  const count = versions.filter(({ file }) => file === newest.file).length;
  const trouble = own && STATES[own.state];
  return h(
    "div",
    {},
    heading(
      h("h1", {}, named(newest.name ?? id), ...(own ? badges(own) : [badge("shared")])),
      own &&
        own.expires !== null &&
        h(
          "p",
          {},
          `${size(own.stored_bytes)} in pool ${own.pool} · ${tokens(own.yearly_rent)} a year · expires `,
          expiry(own, status),
        ),
    ),
    trouble && h("p", { class: "problem" }, trouble),
    own && actions(own, count, () => (chosen.file === newest.file ? chosen : newest).version),
    h("div", { class: "split" }, history(versions, chosen, choose), panel),
  );
};

/**
 * Shows a file anew if a change has reached it.
 * @type {(shown: FileInfo, find: () => Promise<FileInfo | undefined>, leaving: AbortSignal, refresh: () => unknown) => Promise<void>}
 */
const follow = async (shown, find, leaving, refresh) => {
  const now = await find().catch(() => shown);
  if (leaving.aborted) return;
  if (!now) location.replace("#/");
  else if (now.version !== shown.version || now.expires !== shown.expires) refresh();
};

/**
 * Gives the target by which each version can be read, if it can.
 * @type {(opened: string, versions: Version[], own?: FileInfo) => Promise<(name: VersionName) => string | undefined>}
 */
const targets = async (opened, versions, own) => {
  const newest = /** @type {Version} */ (versions[0]);
  const byKey = new Map(versions.map((version) => [keyOf(version), version]));
  // The server spells a link without whatever pasting has added.
  const link = /tacet:/i.test(opened) && (await json(routeOf("links", opened))).link;
  const fid = !own && /[\da-f]{64}/i.exec(opened)?.[0].toLowerCase();
  return (name) => {
    const version = byKey.get(keyOf(name));
    const isOfFile = version?.file === newest.file;
    if (!version || version.size === null) return undefined;
    if (isOfFile && (own?.expires === null || (own?.state === "lost" && version === newest)))
      return undefined;
    // Anybody can claim a FID, and only a read by it checks that.
    if (fid && version === newest && version.name === fid) return fid;
    return `${link && isOfFile ? link : `id:${version.file}`}@${version.version}`;
  };
};

/** @type {(file: FileInfo, versions: number, chosen: () => number) => HTMLElement} */
const actions = (file, versions, chosen) => {
  const isGone = file.expires === null;
  const isSound = !isGone && file.state !== "lost";
  /** @type {(label: string, tone?: string) => HTMLElement} */
  const whole = (label, tone) =>
    picker(
      label,
      file.tree ? "folder" : "file",
      (all) =>
        openStoreDialog(all.map((it) => ({ ...it, name: file.name, source: it.name, into: file }))),
      tone,
    );
  const stores = file.tree
    ? [
        picker("Update files", "files", (all) => updateIn(file, all), "primary"),
        whole("Replace the folder"),
      ]
    : [whole("New version", "primary")];
  return h(
    "div",
    { class: "toolbar" },
    ...(isSound ? stores : []),
    isGone && whole("Store anew", "primary"),
    isSound && button("Share", () => share(file, chosen())),
    isSound && button("Renew", () => renew(file)),
    button("Delete", () => remove(file, versions), "bad"),
  );
};

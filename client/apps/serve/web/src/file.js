/** One file: the graph of its versions, and what its owner can do with it. */

import { getFiles, json, named } from "./api.js";
import { badge, h, load, openDialog } from "./dom.js";
import { badges, expiry } from "./files.js";
import { counted, date, printable, size, tokens } from "./format.js";
import { drawGraph, keyOf } from "./graph.js";
import { picker } from "./upload.js";
import { label, versionPanel } from "./version.js";

/** @import { FileInfo, Params, Status, Version, VersionName } from "./api.js" */

/** @type {(target: string, status: Status, refresh: () => unknown) => Promise<Node>} */
export const fileView = async (target, status, refresh) => {
  /** @type {[Version[], FileInfo[]]} */
  const [versions, files] = await Promise.all([json(named("log", target)), getFiles()]);
  const newest = /** @type {Version} */ (versions[0]);
  const own = files.find((file) => file.name === newest.name && newest.owner === status.address);
  const byKey = new Map(versions.map((version) => [keyOf(version), version]));

  /**
   * The target by which this account can read a version, if it can.
   * @type {(name: VersionName) => string | undefined}
   */
  const targetOf = (name) => {
    const version = byKey.get(keyOf(name));
    if (!version?.name || version.size === null) return undefined;
    if (version.owner === status.address && files.some((file) => file.name === version.name)) {
      return `${version.name}@${version.version}`;
    }
    if (version === newest)
      return `${target.replace(/@\d+$/, "")}${version.name === target ? "" : `@${version.version}`}`;
    const isLinked = version.file === newest.file && /tacet:/i.test(target);
    return `${isLinked ? target.replace(/@\d+$/, "") : `${version.owner}/${version.name}`}@${version.version}`;
  };

  const panel = h("section", { class: "card panel", "aria-label": "Chosen version" });
  const choose = (/** @type {Version} */ version) =>
    panel.replaceChildren(versionPanel(version, newest, targetOf));
  choose(newest);
  return h(
    "div",
    {},
    h(
      "div",
      { class: "heading" },
      h(
        "h1",
        {},
        h("bdi", {}, printable(newest.name ?? target)),
        ...(own ? badges(own) : [badge("shared")]),
      ),
      own &&
        h(
          "p",
          {},
          `${size(own.stored_bytes)} in pool ${own.pool} · ${tokens(own.yearly_rent)} a year · expires `,
          expiry(own, status),
        ),
    ),
    own && actions(own, refresh),
    h("div", { class: "split" }, history(versions, choose), panel),
  );
};

/**
 * Radio buttons, so that arrow keys walk the graph.
 * @type {(versions: Version[], choose: (version: Version) => void) => HTMLElement}
 */
const history = (versions, choose) => {
  const newest = /** @type {Version} */ (versions[0]);
  const drawings = drawGraph(versions);
  const row = (/** @type {Version} */ version, /** @type {number} */ at) => {
    const isFork = version.version === 1 && version.parents.length > 0;
    const stored = isFork ? "fork" : `+${size(version.stored_bytes)}`;
    return h(
      "label",
      { class: "version" },
      h("input", {
        type: "radio",
        name: "version",
        checked: at === 0,
        onchange: () => choose(version),
      }),
      drawings[at],
      h(
        "span",
        {},
        h(
          "span",
          {},
          h("strong", {}, h("bdi", {}, label(version, newest))),
          " ",
          h("bdi", {}, printable(version.message?.split("\n")[0] ?? "")),
        ),
        h(
          "small",
          {},
          `${version.time === null ? `block ${version.block}` : date(version.time)} · ${stored}`,
        ),
      ),
    );
  };
  const title = counted(versions.length, "version");
  return h(
    "section",
    { class: "card history" },
    h("h2", {}, title),
    h("div", { role: "radiogroup", "aria-label": "Versions" }, ...versions.map(row)),
  );
};

/** @type {(file: FileInfo, refresh: () => unknown) => HTMLElement} */
const actions = ({ name, version }, refresh) => {
  const share = () => {
    const body = h("div");
    const dialog = openDialog(
      "Share link",
      h("p", {}, "Whoever has it can read every version, future ones too, with no account."),
      body,
      h("div", { class: "actions" }, h("button", { onclick: () => dialog.close() }, "Close")),
    );
    return load(body, "Making the link…", async () =>
      h("code", { class: "link" }, (await json(named("links", name))).link),
    );
  };
  /** @type {(params: Params) => Promise<{ cost: string }>} */
  const renewal = (params) => json(named("renewals", name), params, { method: "POST" });
  const renew = () => {
    const body = h("div");
    const dialog = openDialog("Renew", body);
    return load(body, "Working out the cost…", async () => {
      const { cost } = await renewal({ dry_run: true });
      if (!dialog.open) return h("div");
      dialog.close();
      confirm("Renew", `Keep this file for one more year, for ${tokens(cost)}?`, async () => {
        // A quote can be short by a few blocks' rent.
        await renewal({ max_cost: (Number(cost) * 1.01).toFixed(12) });
        refresh();
      });
      return h("div");
    });
  };
  const remove = () =>
    confirm(
      "Delete",
      `Delete this file, up to version ${version}? That cannot be undone. Unused rent comes back.`,
      async () => {
        await json(named("files", name), {}, { method: "DELETE" });
        location.hash = "#/";
      },
    );
  return h(
    "div",
    { class: "toolbar" },
    picker("New version", refresh, name),
    h("button", { onclick: share }, "Share"),
    h("button", { onclick: renew }, "Renew"),
    h("button", { class: "bad", onclick: remove }, "Delete"),
  );
};

/** @type {(verb: string, question: string, work: () => Promise<void>) => void} */
const confirm = (verb, question, work) => {
  /** @type {() => Promise<void>} */
  const go = () =>
    load(body, "Waiting for the chain…", async () => {
      await work();
      dialog.close();
      return h("div");
    });
  const body = h(
    "div",
    {},
    h(
      "div",
      { class: "actions" },
      h("button", { onclick: () => dialog.close() }, "Cancel"),
      h("button", { class: "primary", onclick: go }, verb),
    ),
  );
  const dialog = openDialog(verb, h("p", {}, question), body);
};

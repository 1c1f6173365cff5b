/** One version: its facts, its download, and how it differs from its parents. */

import { diffView } from "./diff.js";
import { facts, h, load } from "./dom.js";
import { download } from "./download.js";
import { date, printable, size } from "./format.js";

/** @import { Version, VersionName } from "./api.js" */

/** A diff reads both sides from miners, so a larger version's is shown only on a click. */
const MAX_AUTO_DIFF_SIZE = 1_000_000;

/** @type {(version: VersionName, newest: VersionName) => string} */
export const label = ({ file, name, version }, newest) =>
  file === newest.file
    ? `v${version}`
    : `${name === null ? "a private file" : printable(name)} v${version}`;

/** @type {(version: Version, newest: Version, targetOf: (name: VersionName) => string | undefined) => HTMLElement} */
export const versionPanel = (version, newest, targetOf) => {
  const target = targetOf(version);
  const [report, changes] = [h("div", { "aria-live": "polite" }), h("div")];
  const save = () => target && load(report, "Reading privately…", () => download(target));

  const comparisons = version.parents.flatMap((parent) => {
    const old = targetOf(parent);
    if (!old || !target) return [];
    const title = `Changes from ${label(parent, newest)}`;
    return [
      {
        title,
        show: () =>
          load(changes, "Reading both sides privately…", () => diffView(title, old, target)),
      },
    ];
  });
  const isSmall = (version.size ?? 0) <= MAX_AUTO_DIFF_SIZE;
  // The delay keeps a walk through the graph by keyboard from reading every version on the way.
  if (isSmall) setTimeout(() => changes.isConnected && comparisons[0]?.show(), 250);
  const buttons = isSmall && comparisons.length === 1 ? [] : comparisons;

  return h(
    "div",
    {},
    h(
      "div",
      { class: "heading" },
      h("h2", {}, h("bdi", {}, label(version, newest))),
      target &&
        h(
          "button",
          { class: "primary", onclick: save },
          version.tree ? "Download as tar" : "Download",
        ),
    ),
    !target && h("p", { class: "note" }, "This version is private to somebody else."),
    version.message ? h("p", { class: "message" }, version.message) : null,
    facts([
      ["Size", version.size !== null && size(version.size)],
      [
        "Stored",
        `${size(version.stored_bytes)}${version.base === null ? "" : `, on v${version.base}`}`,
      ],
      ["Made", version.time !== null && date(version.time)],
      ["Block", version.block.toLocaleString("en")],
      ["Commit", version.commit?.slice(0, 10)],
    ]),
    report,
    buttons.length > 0 &&
      h(
        "div",
        { class: "toolbar" },
        ...buttons.map(({ title, show }) => h("button", { onclick: show }, title)),
      ),
    changes,
  );
};

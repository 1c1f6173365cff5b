/** One version: its facts, what it holds, and how it differs from its parents. */

import { comparison } from "./diff.js";
import { facts, h, heading, named } from "./dom.js";
import { folderView } from "./folder.js";
import { date, size } from "./format.js";
import { reader } from "./read.js";

/** @import { FileInfo, Version, VersionName } from "./api.js" */

/** Walking the graph by keyboard must not look up every version on the way. */
const SETTLING_MILLIS = 200;

/**
 * The number comes first, where a long name cannot cut it off.
 * @type {(version: VersionName, newest: VersionName) => string}
 */
export const label = ({ file, name, version }, newest) =>
  file === newest.file ? `v${version}` : `v${version} of ${name ?? "a private file"}`;

/** @type {(version: Version, newest: Version, targetOf: (name: VersionName) => string | undefined, own?: FileInfo) => HTMLElement} */
export const versionPanel = (version, newest, targetOf, own) => {
  const [target, reads] = [targetOf(version), h("div", { class: "reads" })];
  const offerReads = (/** @type {string} */ target) => {
    const item = {
      name: version.name ?? "",
      size: version.size ?? 0,
      isFolder: version.tree === true,
    };
    const comparisons = version.parents.flatMap((parent) => {
      const old = targetOf(parent);
      return old ? comparison(`Changes from ${label(parent, newest)}`, old, target) : [];
    });
    const folder = item.isFolder ? [folderView(target, version === newest ? own : undefined)] : [];
    reads.append(reader(target, item), ...folder, ...comparisons);
  };
  if (target) setTimeout(() => reads.isConnected && offerReads(target), SETTLING_MILLIS);

  return h(
    "div",
    {},
    heading(h("h2", {}, named(label(version, newest)))),
    version.size === null && h("p", { class: "note" }, "This version is private to somebody else."),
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
    reads,
  );
};

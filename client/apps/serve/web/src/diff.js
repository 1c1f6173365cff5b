/** Shows what differs between two versions. */

import { json } from "./api.js";
import { badge, h } from "./dom.js";
import { counted } from "./format.js";

/** @import { Difference } from "./api.js" */

/** More than this would make the page slow. `tacet diff` has no such limits. */
const MAX_PATHS = 200;
const MAX_LINES = 1000;
const MAX_LINE_LENGTH = 2000;

/** @type {Record<string, string>} */
const KINDS = { "+": "added", "-": "removed", "@": "hunk", "\\": "hunk" };

/** @type {(title: string, old: string, target: string) => Promise<Node>} */
export const diffView = async (title, old, target) => {
  /** @type {Difference[]} */
  const differences = await json("diff", { old, new: target });
  return h(
    "div",
    { class: "changes" },
    h("h3", {}, title),
    differences.length === 0 && h("p", { class: "note" }, "The content is the same."),
    ...differences
      .slice(0, MAX_PATHS)
      .map((difference) => patch(difference, differences.length <= 10)),
    more(differences.length - MAX_PATHS, "more path"),
  );
};

/** @type {(count: number, noun: string) => HTMLElement | false} */
const more = (count, noun) =>
  count > 0 && h("p", { class: "note" }, `And ${counted(count, noun)}, which tacet diff shows.`);

/** @type {(difference: Difference, open: boolean) => HTMLElement} */
const patch = ({ path, old_path, status, patch }, open) => {
  const start = patch.indexOf("\n@@");
  const lines =
    start < 0
      ? []
      : patch
          .slice(start + 1)
          .replace(/\n$/, "")
          .split("\n");
  const line = (/** @type {string} */ text) =>
    h("span", { class: KINDS[text.charAt(0)] }, `${text.slice(0, MAX_LINE_LENGTH)}\n`);
  return h(
    "details",
    { open },
    h("summary", {}, h("bdi", {}, old_path ? `${old_path} → ${path}` : path), badge(status)),
    lines.length > 0
      ? h("pre", {}, ...lines.slice(0, MAX_LINES).map(line))
      : h("p", { class: "note" }, "There are no lines of text to show."),
    more(lines.length - MAX_LINES, "more line"),
  );
};

/** Shows what differs between two versions, once its cost has been seen. */

import { json } from "./api.js";
import { badge, button, h, load, named } from "./dom.js";
import { counted, printable, size } from "./format.js";
import { getOutlook } from "./read.js";

/** @import { Difference } from "./api.js" */
/** @import { Child } from "./dom.js" */

/** More than this would make the page slow. */
const MAX_PATHS = 200;
const MAX_LINES = 1000;
const MAX_RUN_LENGTH = 400;

/** @type {Record<string, string>} */
const KINDS = { "+": "added", "-": "removed", "@": "hunk", "\\": "hunk" };

/** @type {Record<string, string>} */
const MODES = { 100644: "a plain file", 100755: "executable", 120000: "a link" };

/** @type {(title: string, old: string, target: string) => HTMLElement} */
export const comparison = (title, old, target) => {
  const place = h("div");
  const show = () =>
    load(place, "Reading both sides privately…", () => diffView(title, old, target));
  void load(place, "Counting its crowd…", async () => {
    const sides = await Promise.all([getOutlook(old), getOutlook(target)]);
    const files = Math.min(...sides.map(({ crowd }) => crowd.files));
    const bytes = sides.reduce((sum, side) => sum + (side.bytes ?? 0), 0);
    const crowd =
      files > 1 ? `Hides among ${counted(files, "file")} at best` : "Miners can tell what is read";
    return h(
      "div",
      { class: "offer" },
      button(printable(title), show),
      h(
        "p",
        { class: files > 1 ? "forecast" : "forecast warn" },
        `${crowd} · moves up to about ${size(bytes)}`,
      ),
    );
  });
  return place;
};

/** @type {(title: string, old: string, target: string) => Promise<Node>} */
const diffView = async (title, old, target) => {
  /** @type {Difference[]} */
  const differences = await json("diff", { old, new: target });
  return h(
    "div",
    { class: "changes" },
    h("h3", {}, named(title)),
    differences.length === 0 && h("p", { class: "note" }, "The content is the same."),
    ...differences
      .slice(0, MAX_PATHS)
      .map((difference) => patch(difference, differences.length <= 10)),
    more(differences.length - MAX_PATHS, "more path"),
  );
};

/** @type {(count: number, noun: string) => HTMLElement | false} */
const more = (count, noun) =>
  count > 0 && h("p", { class: "note warn" }, `Not shown: ${counted(count, noun)}.`);

/** @type {(difference: Difference, open: boolean) => HTMLElement} */
const patch = ({ path, old_path, status, patch }, open) => {
  const start = `${patch}\n@@`.indexOf("\n@@");
  const head = patch.slice(0, start);
  const lines =
    start < patch.length
      ? patch
          .slice(start + 1)
          .replace(/\n$/, "")
          .split("\n")
      : [];
  const [, was = "", is = ""] = /^old mode (\d+)\nnew mode (\d+)$/m.exec(head) ?? [];
  const notes = [
    was && `It was ${MODES[was]}, and is now ${MODES[is]}.`,
    /^Binary files /m.test(head) && "Its bytes differ, and cannot be shown as lines.",
  ].filter(Boolean);
  if (notes.length + lines.length === 0)
    notes.push(old_path ? "Its bytes are the same." : "It is empty.");
  return h(
    "details",
    { open },
    h("summary", {}, h("bdi", {}, old_path ? `${old_path} → ${path}` : path), badge(status)),
    notes.length > 0 && h("p", { class: "note" }, notes.join(" ")),
    lines.length > 0 && h("pre", {}, ...marked(lines.slice(0, MAX_LINES))),
    more(lines.length - MAX_LINES, "more line"),
  );
};

/**
 * Each removed line is set against the added one that stands in its place.
 * @type {(lines: string[]) => HTMLElement[]}
 */
const marked = (lines) => {
  /** @type {Map<number, number>} */
  const partners = new Map();
  /** @type {number[]} */
  let removed = [];
  lines.forEach((text, at) => {
    const partner = text.startsWith("+") ? removed.shift() : undefined;
    if (partner !== undefined) partners.set(at, partner).set(partner, at);
    else if (text.startsWith("-")) removed.push(at);
    else if (!text.startsWith("\\")) removed = [];
  });
  return lines.map((text, at) =>
    h(
      "span",
      { class: KINDS[text.charAt(0)] },
      text.charAt(0),
      ...parts(text.slice(1), lines[partners.get(at) ?? -1]?.slice(1)),
      "\n",
    ),
  );
};

/**
 * A line, with what its `partner` lacks marked.
 * @type {(text: string, partner?: string) => Child[]}
 */
const parts = (text, partner) => {
  if (partner === undefined) return shortened(text);
  const most = Math.min(text.length, partner.length);
  let [before, after] = [0, 0];
  while (before < most && text[before] === partner[before]) before++;
  while (before + after < most && text.at(-after - 1) === partner.at(-after - 1)) after++;
  // Half of a character is no use.
  if (/[\ud800-\udbff]/.test(text.charAt(before - 1))) before--;
  if (/[\udc00-\udfff]/.test(text.charAt(text.length - after))) after--;
  const end = text.length - after;
  const changed = text.slice(before, end).replaceAll("\r", "␍");
  return [
    ...shortened(text.slice(0, before)),
    h("mark", {}, ...shortened(changed)),
    ...shortened(text.slice(end)),
  ];
};

/** @type {(text: string) => Child[]} */
const shortened = (text) => {
  const [kept, cut] = [MAX_RUN_LENGTH / 4, text.length - MAX_RUN_LENGTH / 2];
  if (text.length <= MAX_RUN_LENGTH) return [text];
  return [
    text.slice(0, kept),
    h("i", {}, ` … ${counted(cut, "character")} cut … `),
    text.slice(-kept),
  ];
};

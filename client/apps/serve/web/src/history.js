/** A file's versions, as a graph to choose from. */

import { h, named } from "./dom.js";
import { counted, date, size } from "./format.js";
import { drawGraph } from "./graph.js";
import { label } from "./version.js";

/** @import { Version } from "./api.js" */

/**
 * Radio buttons, so that arrow keys walk the graph.
 * @type {(versions: Version[], chosen: Version, choose: (version: Version) => void) => HTMLElement}
 */
export const history = (versions, chosen, choose) => {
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
        checked: version === chosen,
        onchange: () => choose(version),
      }),
      drawings[at],
      h(
        "span",
        {},
        h(
          "span",
          {},
          h("strong", {}, named(label(version, newest))),
          " ",
          named(version.message?.split("\n")[0] ?? ""),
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

/** Draws a history as lanes of lines, one lane for each ancestor that is yet to be listed. */

import { svg } from "./dom.js";

/** @import { Version, VersionName } from "./api.js" */

const LANE_WIDTH = 18;
const ROW_HEIGHT = 56;
const COLOURS = 4;

/** @type {(version: VersionName) => string} */
export const keyOf = ({ file, version }) => `${file}@${version}`;

/** @type {(lane: number) => number} */
const x = (lane) => LANE_WIDTH * (lane + 0.75);

/** @type {(from: number, top: number, to: number, bottom: number, lane: number) => SVGElement} */
const line = (from, top, to, bottom, lane) => {
  const middle = (top + bottom) / 2;
  const d = `M${x(from)} ${top}C${x(from)} ${middle} ${x(to)} ${middle} ${x(to)} ${bottom}`;
  return svg("path", { d, class: `lane-${lane % COLOURS}` });
};

/**
 * One drawing for each version's row. Children come before their parents.
 * @type {(versions: Version[]) => SVGElement[]}
 */
export const drawGraph = (versions) => {
  const listed = new Set(versions.map(keyOf));
  /** The version that each lane leads to. @type {(string | undefined)[]} */
  const lanes = [];
  const freeLane = () => (lanes.includes(undefined) ? lanes.indexOf(undefined) : lanes.length);

  const rows = versions.map((version) => {
    const key = keyOf(version);
    const own = lanes.includes(key) ? lanes.indexOf(key) : freeLane();
    const shapes = lanes.flatMap((to, lane) => {
      if (to !== key) return to ? [line(lane, 0, lane, ROW_HEIGHT, lane)] : [];
      lanes[lane] = undefined;
      return [line(lane, 0, own, ROW_HEIGHT / 2, lane)];
    });
    lanes[own] = undefined;
    version.parents
      .map(keyOf)
      .filter((parent) => listed.has(parent))
      .forEach((parent, at) => {
        const lane = at === 0 ? own : freeLane();
        lanes[lane] = parent;
        shapes.push(line(own, ROW_HEIGHT / 2, lane, ROW_HEIGHT, lane));
      });
    return [
      ...shapes,
      svg("circle", { cx: x(own), cy: ROW_HEIGHT / 2, r: 5, class: `lane-${own % COLOURS}` }),
    ];
  });
  const size = { width: x(lanes.length - 0.25), height: ROW_HEIGHT };
  return rows.map((shapes) =>
    svg("svg", { ...size, class: "graph", "aria-hidden": "true" }, ...shapes),
  );
};

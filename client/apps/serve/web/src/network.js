/** Pools, their miners, and each miner's latest audits. */

import { getPools, json, sleep } from "./api.js";
import { badge, empty, facts, h, put, svg } from "./dom.js";
import { counted, size, tokens } from "./format.js";
import { getStatus } from "./pulse.js";

/** @import { Audit, Miner, Pool } from "./api.js" */

/** The chain keeps this many outcomes. */
const SLOTS = 64;
const HEIGHT = 32;
const PAUSE_MILLIS = 2000;

/** An answer within this many blocks gets the full score. */
const FULL_SCORE_BLOCKS = 2;

/** @type {Record<string, string>} */
const OUTCOMES = { passed: "passed", missed: "missed", wrong_answer: "wrong answer" };

/** @type {(leaving: AbortSignal) => Promise<Node>} */
export const networkView = async (leaving) => {
  const place = h("div", {}, await network());
  const keepCurrent = async () => {
    for (await sleep(PAUSE_MILLIS); !leaving.aborted; await sleep(PAUSE_MILLIS)) {
      // The banner says what does not answer, and what is old must not look current.
      place.classList.add("asking");
      const now = document.hidden ? undefined : await network().catch(() => undefined);
      place.classList.toggle("asking", !now);
      if (now) put(place, now);
    }
  };
  void keepCurrent();
  return place;
};

/** @type {(miner: Miner) => boolean} */
const isOverdue = (miner) => miner.unanswered > 0 || miner.suspended_since !== null;

/** @type {(pool: Pool, members: Miner[]) => [string, string]} The words for its health, and their tone. */
const health = (pool, members) => {
  const overdue = members.filter(isOverdue).length;
  if (["suspended", "lost"].includes(pool.state)) return [pool.state, "bad"];
  if (overdue === 0) return pool.open ? ["healthy", "good"] : [pool.state, "warn"];
  return overdue === members.length
    ? ["all miners overdue", "bad"]
    : [`${overdue} of ${members.length} miners overdue`, "warn"];
};

/** @type {() => Promise<Node>} */
const network = async () => {
  const status = await getStatus();
  /** @type {[Pool[], Miner[]]} */
  const [pools, miners] = await Promise.all([getPools(), json("miners")]);
  const membersOf = (/** @type {Pool} */ pool) => miners.filter((miner) => miner.pool === pool.id);
  const rank = (/** @type {Pool} */ pool) =>
    ["bad", "warn", "good"].indexOf(health(pool, membersOf(pool))[1]);
  pools.sort((one, other) => rank(one) - rank(other));
  const idle = miners.filter((miner) => miner.pool === null);
  const legend = Object.entries(OUTCOMES).map(([outcome, text]) =>
    h("span", {}, h("i", { class: outcome }), text),
  );
  return h(
    "div",
    {},
    h(
      "div",
      { class: "heading" },
      h("h1", {}, "Network"),
      h(
        "p",
        {},
        `${counted(pools.length, "pool")} and ${counted(miners.length, "miner")}, at block ${status.block.toLocaleString("en")}`,
      ),
    ),
    pools.length === 0 &&
      empty("There are no pools yet", "Nothing can be stored until a miner starts one."),
    ...pools.map((pool) => poolCard(pool, membersOf(pool))),
    idle.length > 0 &&
      h("section", { class: "card pool" }, h("h2", {}, "In no pool"), ...idle.map(minerRow)),
    miners.length > 0 &&
      h(
        "p",
        { class: "legend" },
        ...legend,
        "Each bar is one audit, the newest on the right. A slower pass is shorter.",
      ),
  );
};

/** @type {(pool: Pool, members: Miner[]) => HTMLElement} */
const poolCard = (pool, members) =>
  h(
    "section",
    { class: "card pool" },
    h("h2", {}, `Pool ${pool.id}`, badge(...health(pool, members)), badge(pool.kind)),
    facts([
      ["Holds", `${size(pool.used)} of ${size(pool.capacity)}`],
      ["Records", pool.records.toLocaleString("en")],
      ["A GB a month", tokens(pool.price)],
      ["Seats", `${members.length} of ${pool.seats}, ${counted(pool.operators, "operator")}`],
    ]),
    ...members.map(minerRow),
  );

/** @type {(miner: Miner) => HTMLElement} */
const minerRow = (miner) =>
  h(
    "div",
    { class: "miner" },
    h(
      "div",
      {},
      h("strong", {}, `Miner ${miner.id}`, isOverdue(miner) && badge("overdue", "bad")),
      h("small", {}, `${tokens(miner.stake)} staked`),
      Number(miner.slashed) > 0 && h("small", { class: "bad" }, `${tokens(miner.slashed)} slashed`),
    ),
    plot(miner.history),
    h(
      "div",
      {},
      h("strong", {}, miner.score === null ? "No audit yet" : `Score ${miner.score.toFixed(2)}`),
      h("small", {}, `${miner.passed} passed, ${miner.missed} missed`),
    ),
  );

/** @type {(history: Audit[]) => SVGElement} */
const plot = (history) => {
  const bar = (/** @type {number} */ slot) => {
    const audit = history[slot - SLOTS + history.length];
    const share = audit
      ? Math.max(0.15, FULL_SCORE_BLOCKS / Math.max(FULL_SCORE_BLOCKS, audit.latency ?? 0))
      : 0.06;
    const title = audit && svg("title", {}, `Block ${audit.block}: ${OUTCOMES[audit.outcome]}`);
    // A failure hangs from the top, so that it differs in more than colour.
    const place =
      audit && audit.outcome !== "passed"
        ? { y: 0, height: HEIGHT / 2 }
        : { y: HEIGHT * (1 - share), height: HEIGHT * share };
    return svg(
      "rect",
      { ...place, x: slot + 0.15, width: 0.7, class: audit?.outcome ?? "unused" },
      title,
    );
  };
  const passed = history.filter((audit) => audit.outcome === "passed").length;
  const attributes = {
    class: "plot",
    viewBox: `0 0 ${SLOTS} ${HEIGHT}`,
    preserveAspectRatio: "none",
    role: "img",
    "aria-label": `Passed ${passed} of its last ${counted(history.length, "audit")}`,
  };
  return svg("svg", attributes, ...Array.from({ length: SLOTS }, (_, slot) => bar(slot)));
};

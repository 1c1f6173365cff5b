/**
 * The list of changes: those that wait to be sent, and those that the server runs or has run. Each has a key,
 * so one whose reply is lost can be sent again, and is made once.
 */

import { ApiError, hasCode, json, request, sleep } from "./api.js";
import { checkReadable } from "./choosing.js";
import { badge, button, h, named, problem, put } from "./dom.js";
import { counted, tokens } from "./format.js";

/** @import { Job, Params } from "./api.js" */
/** @typedef {{ label: string, method: string, route: string, params: Params, body?: Blob, files?: File[] }} Change */

const KEPT_KEY = "tacet-work";
const PAUSE_MILLIS = 700;
const MAX_LABEL_LENGTH = 300;

/** @type {Record<string, string>} Each state's tone, in the order of the list. */
const STATES = { failed: "bad", running: "", waiting: "", done: "good" };

/** @type {Job[]} */
let served = [];

/** Those that the server has not taken, or has forgotten. @type {Job[]} */
let local = [];

for (const job of /** @type {Job[]} */ (JSON.parse(sessionStorage.getItem(KEPT_KEY) ?? "[]"))) {
  if (job.state === "running") served.push(job);
  else local.push({ ...job, state: "failed", error: job.error ?? { code: "unsent", message: "" } });
}

/** What this page has asked for, by key, until it is done. @type {Map<string, Change>} */
const changes = new Map();

let sending = Promise.resolve();

/** It tells when a change has `ended`. */
export const work = new EventTarget();

const [summary, list] = [h("summary", { "aria-live": "polite" }), h("ul")];
const panel = h("details", { class: "card work", open: true, "aria-label": "Work" }, summary, list);

/** @type {(job: Job) => boolean} */
const isUnderWay = ({ state }) => state === "waiting" || state === "running";

/** @type {(label: string) => string} */
const short = (label) => [...label].slice(0, MAX_LABEL_LENGTH).join("");

/** @type {(label: string) => boolean} */
export const isBeingDone = (label) =>
  [...served, ...local].some((job) => job.label === short(label) && isUnderWay(job));

/** @type {(change: Change) => void} */
export const begin = (change) => {
  const job = { key: crypto.randomUUID(), label: short(change.label), state: "waiting" };
  changes.set(job.key, change);
  local.push(job);
  panel.open = true;
  draw();
  sending = sending.then(() => send(job, change)).then(draw);
};

/** @type {(job: Job, change: Change) => Promise<void>} */
const send = async (job, { method, route, params, body, files }) => {
  const headers = {
    "idempotency-key": job.key,
    "tacet-label": encodeURIComponent(job.label),
    prefer: "respond-async",
  };
  for (; local.includes(job); await sleep(PAUSE_MILLIS)) {
    try {
      await checkReadable(files);
      await request(route, params, { method, headers, body });
      await refresh();
      return void (local = local.filter((other) => other !== job));
    } catch (error) {
      if (hasCode(error, "offline") || hasCode(error, "busy")) continue;
      const { code = "failed", message } = /** @type {ApiError} */ (error);
      return void Object.assign(job, { state: "failed", error: { code, message } });
    }
  }
};

let looking = Promise.resolve();

/** One look follows another, or an old answer could undo a newer one. @type {() => Promise<void>} */
const refresh = () => (looking = looking.then(look, look));

/** @type {() => Promise<void>} */
const look = async () => {
  const jobs = /** @type {Job[]} */ (await json("work"));
  const known = new Set(served.filter((job) => !isUnderWay(job)).map((job) => job.key));
  const error = { code: "outcome_unknown", message: "the server was stopped while this ran" };
  const forgotten = served.filter(
    (job) => isUnderWay(job) && !jobs.some(({ key }) => key === job.key),
  );
  local.push(...forgotten.map((job) => ({ ...job, state: "failed", error })));
  served = jobs;
  for (const job of served) if (job.state === "done") changes.delete(job.key);
  draw();
  if (forgotten.length > 0 || served.some((job) => !isUnderWay(job) && !known.has(job.key)))
    work.dispatchEvent(new Event("ended"));
};

/** @type {(jobs: Job[]) => Promise<void>} */
const dismiss = async (jobs) => {
  local = local.filter((job) => !jobs.some(({ key }) => key === job.key));
  document.querySelector("main")?.focus({ preventScroll: true });
  for (const { key } of jobs) {
    changes.delete(key);
    await request(`work/${encodeURIComponent(key)}`, {}, { method: "DELETE" }).catch(() => {});
  }
  await refresh().catch(draw);
};

/** @type {(job: Job) => HTMLElement} */
const row = (job) => {
  const { label, state, error, version, unchanged, cost, warnings = [] } = job;
  const change = changes.get(job.key);
  // It names the version that it builds on, so the server cannot make it twice.
  const retry = change && (() => dismiss([job]).then(() => begin(change)));
  const result = unchanged ? "Unchanged" : version ? `Version ${version}` : "Done";
  return h(
    "li",
    {},
    named(label),
    badge(state, STATES[state]),
    cost ? h("small", {}, ` ${result}, for ${tokens(cost)}`) : null,
    ...warnings.map((warning) => h("p", { class: "note warn" }, warning)),
    error && problem(new ApiError(error.code, error.message), retry),
  );
};

let drawn = "";

/** @type {() => void} */
const draw = () => {
  sessionStorage.setItem(KEPT_KEY, JSON.stringify([...local, ...served.filter(isUnderWay)]));
  // What the server says of a change counts, but it cannot know that a file was edited.
  const edited = local.filter((job) => job.error?.code === "edited");
  const jobs = [...new Map([...local, ...served, ...edited].map((job) => [job.key, job])).values()];
  if (drawn === (drawn = JSON.stringify(jobs))) return;
  const groups = Object.keys(STATES).map((state) => jobs.filter((job) => job.state === state));
  const counts = groups.flatMap(([first, ...rest]) =>
    first ? `${rest.length + 1} ${first.state}` : [],
  );
  const ended = jobs.filter((job) => !isUnderWay(job));
  panel.hidden = jobs.length === 0;
  panel.classList.toggle(
    "troubled",
    jobs.some((job) => job.state === "failed"),
  );
  put(summary, h("strong", {}, counted(jobs.length, "change")), `: ${counts.join(", ")}`);
  put(
    list,
    ...groups.flat().map(row),
    ended.length > 0 &&
      h(
        "li",
        {},
        button("Clear what has ended", () => dismiss(ended)),
      ),
  );
};

/**
 * Shows the list in `place`, and keeps it current. No node or miner is asked for it.
 * @type {(place: HTMLElement) => Promise<never>}
 */
export const keepWork = async (place) => {
  place.append(panel);
  draw();
  addEventListener("beforeunload", (event) => {
    if (local.some(isUnderWay)) event.preventDefault();
  });
  for (; ; await sleep(PAUSE_MILLIS)) await refresh().catch(() => {});
};

/** One chosen file in the dialog for storing: what will happen to it, and at what cost. */

import { hasCode, json } from "./api.js";
import { checkReadable } from "./choosing.js";
import { h, named, problem, put } from "./dom.js";
import { counted, printable, size, tokens } from "./format.js";
import { TERMS, mayPublish, namesakes, planFor } from "./plan.js";
import { forecast, getOutlook } from "./read.js";

/** @import { FileInfo, Quote } from "./api.js" */
/** @import { Offer, Plan, Terms } from "./plan.js" */

const MAX_PLAIN_NAMES = 8;

export class Row {
  /** What its quote was made for. @type {string | undefined} */
  #asked;
  /** What the user has let it read the stored version for. @type {string | undefined} */
  #allowed;
  /** @type {{ plan: Plan, quote: Quote } | undefined} */
  quoted;
  isWaitingForConsent = false;

  /**
   * @param {Offer} offer
   * @param {FileInfo[]} files
   * @param {() => Terms} terms
   */
  constructor(offer, files, terms) {
    this.offer = offer;
    this.known = namesakes(offer, files);
    this.terms = terms;
    this.tick = h("input", { type: "checkbox", "aria-label": `Publish ${printable(offer.name)}` });
    this.note = h("div", { class: "note" });
  }

  /** @type {(leave?: () => void) => HTMLElement} */
  element(leave) {
    const { name, source, files, names } = this.offer;
    const bytes = files.reduce((sum, file) => sum + file.size, 0);
    const label = `Leave out ${printable(name)}`;
    return h(
      "li",
      {},
      h(
        "div",
        {},
        h("strong", {}, named(name)),
        ` ${size(bytes)}`,
        source !== name && source && named(`, from ${source}`),
      ),
      mayPublish(this.known) && h("label", { class: "check" }, this.tick, "Publish"),
      leave &&
        h("button", { type: "button", class: "plain", "aria-label": label, onclick: leave }, "×"),
      this.note,
      names && !this.offer.overlay && contents(names, files.length),
    );
  }

  /** @type {() => Plan | string} */
  #plan() {
    return planFor(this.offer, this.known, this.tick.checked, this.terms());
  }

  /** All that its quote depends on. @type {() => string} */
  #question() {
    const plan = this.#plan();
    return JSON.stringify(typeof plan === "string" ? plan : plan.change.params);
  }

  /** @type {() => boolean} */
  isPending() {
    return this.#asked !== this.#question();
  }

  /** @type {() => void} */
  consent() {
    if (this.isWaitingForConsent) [this.#allowed, this.#asked] = [this.#asked, undefined];
  }

  /** @type {() => Promise<void>} */
  async update() {
    const [plan, question, terms] = [this.#plan(), this.#question(), this.terms()];
    [this.quoted, this.isWaitingForConsent] = [undefined, false];
    put(this.note, "Working out the cost…");
    try {
      if (typeof plan === "string") put(this.note, h("span", { class: "warn" }, plan));
      else if (plan.known && this.#allowed !== question) await this.#askConsent(plan.known);
      else await this.#quote(plan, terms);
    } catch (error) {
      const edited =
        hasCode(error, "offline") && (await checkReadable(this.offer.files).catch((it) => it));
      put(this.note, problem(edited || error));
    }
    [this.#asked, this.#allowed] = [question, undefined];
  }

  /** A version's cost is that of its changes, so its quote is a read. @type {(known: FileInfo) => Promise<void>} */
  async #askConsent({ id, version }) {
    const { crowd, bytes } = await getOutlook(`${id}@${version}`);
    this.isWaitingForConsent = true;
    put(
      this.note,
      `Compare reads version ${version}, to find what has changed.`,
      forecast(crowd, `up to ${size(bytes ?? 0)}`),
    );
  }

  /** @type {(plan: Plan, terms: Terms) => Promise<void>} */
  async #quote(plan, terms) {
    const { method, route, params, body } = plan.change;
    /** @type {Quote} */
    const quote = await json(route, { ...params, dry_run: true }, { method, body });
    this.quoted = { plan, quote };
    const warnings = (quote.warnings ?? []).map((text) => h("p", { class: "warn" }, text));
    put(this.note, outcome(this.offer, plan, quote, terms), ...warnings);
  }
}

/**
 * What a folder has at its top. All hidden names are shown, as those are stored by oversight.
 * @type {(names: string[], files: number) => HTMLElement}
 */
const contents = (names, files) => {
  const hidden = names.filter((name) => name.startsWith(".")).sort();
  const plain = names.filter((name) => !name.startsWith(".")).sort();
  const shown = [...hidden, ...plain.slice(0, MAX_PLAIN_NAMES)];
  const rules = names.includes(".tacetignore")
    ? "What its .tacetignore excludes is left out."
    : "No .tacetignore is seen at its top.";
  return h(
    "div",
    { class: "note" },
    h(
      "p",
      { class: files === 0 && "warn" },
      `${files === 0 ? "It has no files" : `${counted(files, "file")} chosen`}. ${rules} A browser leaves out symbolic links.`,
    ),
    h("p", {}, named(shown.join(", ")), names.length > shown.length && ", and more"),
  );
};

/** @type {(offer: Offer, plan: Plan, quote: Quote, terms: Terms) => string} */
const outcome = ({ isFolder, overlay }, { known, isPublic }, quote, { keep }) => {
  if (quote.unchanged)
    return `Unchanged: version ${quote.version} has the same bytes, so nothing is stored.`;
  const kind = `${isPublic ? "public" : "private"} ${isFolder ? "folder" : "file"}`;
  const rest = overlay
    ? ` ${printable(overlay)} Its other files stay.`
    : isFolder
      ? " It will hold only these files, and its others stay in its older versions."
      : "";
  const what = known
    ? `Version ${quote.version} of the ${kind}, which keeps its term and pool ${quote.pool}.${rest}`
    : `A new ${kind} in pool ${quote.pool}, for ${TERMS[keep]}.`;
  return `${what} It takes ${size(quote.stored_bytes)}, for ${tokens(quote.cost)}`;
};

/** The dialog that says what will happen to each chosen file, and what all of that costs. */

import { getFiles, getPools, hasCode, json } from "./api.js";
import { checkReadable } from "./choosing.js";
import { closeDialogs, dialogActions, h, load, named, openDialog, problem, put } from "./dom.js";
import { counted, fromUnits, limitFor, printable, size, toUnits, tokens } from "./format.js";
import { mayPublish, namesakes, planFor } from "./plan.js";
import { getStatus } from "./pulse.js";
import { begin } from "./work.js";

/** @import { FileInfo, Pool, Quote } from "./api.js" */
/** @import { Offer, Plan, Terms } from "./plan.js" */
/** @typedef {{ offer: Offer, known: FileInfo[], tick: HTMLInputElement, note: HTMLElement,
 *   asked?: string, isPending?: boolean, quoted?: { plan: Plan, quote: Quote } }} Row */

/** @type {Record<string, string>} */
const TERMS = { "1y": "1 year", "30d": "30 days", "5y": "5 years" };
const MAX_ROWS = 1000;
const TYPING_MILLIS = 400;

/** @type {(offers: Offer[] | Promise<Offer[]>) => Promise<void>} */
export const openStoreDialog = async (offers) => {
  const body = h("div");
  const dialog = openDialog("Store", body);
  await load(body, "Looking at your files…", async () => {
    const [all, files, pools] = await Promise.all([offers, getFiles(), getPools()]);
    if (all.length > MAX_ROWS)
      return problem(
        `That is over ${counted(MAX_ROWS, "file")}\nStore their folder, which is also cheaper.`,
      );
    /** @type {(offer: Offer) => Row} */
    const rowOf = (offer) => ({
      offer,
      known: namesakes(offer, files),
      tick: h("input", { type: "checkbox", "aria-label": `Publish ${printable(offer.name)}` }),
      note: h("div", { class: "note" }),
    });
    return form(all.map(rowOf), pools, dialog);
  });
  /** @type {HTMLElement | null} */ (body.querySelector("[name=message]"))?.focus();
};

/** @type {(rows: Row[], pools: Pool[], dialog: HTMLDialogElement) => HTMLElement} */
const form = (rows, pools, dialog) => {
  const option = (/** @type {string | number} */ value, /** @type {string} */ label) =>
    h("option", { value }, label);
  const open = pools
    .filter((it) => it.open)
    .map((it) => option(it.id, `Pool ${it.id}, ${it.kind}`));
  const message = h("input", { name: "message", maxlength: 250, autocomplete: "off" });
  const keep = h(
    "select",
    {},
    ...Object.entries(TERMS).map(([value, label]) => option(value, label)),
  );
  const pool = h("select", {}, option("", "Any with room"), ...open);
  const total = h("div", { class: "total", "aria-live": "polite" });
  const submit = h("button", { class: "primary", disabled: true }, "Store");

  let [timer, quoting] = [0, Promise.resolve()];
  const terms = () => ({ message: message.value, keep: keep.value, pool: pool.value });
  const sumUp = async () => {
    const { free } = await getStatus();
    submit.disabled = !showTotal(total, rows, free ?? "0");
  };
  const oninput = () => {
    submit.disabled = true;
    for (const row of rows) if (row.asked !== question(row, terms())) row.isPending = true;
    clearTimeout(timer);
    // Each quote sends the file to the server, so they go one at a time.
    const quoteAll = async () => {
      for (const row of rows) {
        await sumUp();
        while (dialog.open && row.asked !== question(row, terms())) await quote(row, terms());
        row.isPending = false;
      }
      await sumUp();
    };
    timer = setTimeout(
      () => (quoting = quoting.then(quoteAll)),
      rows[0]?.asked ? TYPING_MILLIS : 0,
    );
  };
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    if (submit.disabled || rows.some((row) => row.isPending)) return;
    submit.disabled = true;
    for (const { plan, quote } of toStore(rows)) {
      const limits = { max_cost: limitFor(quote.cost), pool: quote.pool };
      begin({ ...plan.change, params: { ...plan.change.params, ...limits } });
    }
    closeDialogs();
  };

  const item = (/** @type {Row} */ row) => {
    const leave = () => {
      rows.splice(rows.indexOf(row), 1);
      element.remove();
      message.focus();
      oninput();
    };
    const element = rowElement(row, rows.length > 1 ? leave : undefined);
    return element;
  };
  const element = h(
    "form",
    { onsubmit, oninput },
    h("ul", { class: "chosen" }, ...rows.map(item)),
    h("label", {}, "What changed (optional)", message),
    rows.some(({ known }) => known.length === 0) &&
      h(
        "div",
        { class: "pair" },
        h("label", {}, "Keep new files for", keep),
        h("label", {}, "Their pool", pool),
      ),
    total,
    dialogActions("Cancel", submit),
  );
  oninput();
  return element;
};

/** @type {(row: Row, leave?: () => void) => HTMLElement} */
const rowElement = ({ offer, known, tick, note }, leave) => {
  const bytes = offer.files.reduce((sum, file) => sum + file.size, 0);
  const inside =
    offer.isFolder && !offer.overlay ? ` in ${counted(offer.files.length, "file")}` : "";
  const label = `Leave out ${printable(offer.name)}`;
  return h(
    "li",
    {},
    h("div", {}, h("strong", {}, named(offer.name)), ` ${size(bytes)}${inside}`),
    mayPublish(known) && h("label", { class: "check" }, tick, "Publish"),
    leave &&
      h("button", { type: "button", class: "plain", "aria-label": label, onclick: leave }, "×"),
    note,
  );
};

/**
 * All that a row's quote depends on.
 * @type {(row: Row, terms: Terms) => string}
 */
const question = ({ offer, known, tick }, terms) => {
  const plan = planFor(offer, known, tick.checked, terms);
  return JSON.stringify(typeof plan === "string" ? plan : plan.change.params);
};

/** @type {(row: Row, terms: Terms) => Promise<void>} */
const quote = async (row, terms) => {
  const { offer, known, tick, note } = row;
  const plan = planFor(offer, known, tick.checked, terms);
  Object.assign(row, { asked: question(row, terms), quoted: undefined });
  if (typeof plan === "string") return put(note, h("span", { class: "warn" }, plan));
  put(note, "Working out the cost…");
  const { method, route, params, body, files } = plan.change;
  try {
    /** @type {Quote} */
    const quote = await json(route, { ...params, dry_run: true }, { method, body });
    row.quoted = { plan, quote };
    const warnings = (quote.warnings ?? []).map((text) => h("p", { class: "warn" }, text));
    put(note, outcome(offer, plan, quote, terms), ...warnings);
  } catch (error) {
    const cause = hasCode(error, "offline")
      ? await checkReadable(files).catch((it) => it)
      : undefined;
    put(note, problem(cause ?? error));
  }
};

/** @type {(offer: Offer, plan: Plan, quote: Quote, terms: Terms) => string} */
const outcome = ({ isFolder, overlay }, { known, isPublic }, quote, { keep }) => {
  if (quote.unchanged)
    return `Unchanged: version ${quote.version} has the same bytes, so nothing is stored.`;
  const kind = `${isPublic ? "public" : "private"} ${isFolder ? "folder" : "file"}`;
  const rest = overlay
    ? ` ${printable(overlay)} Its other files stay.`
    : isFolder
      ? " It will hold only these files."
      : "";
  const what = known
    ? `Version ${quote.version} of the ${kind}, which keeps its term and pool ${quote.pool}.${rest}`
    : `A new ${kind} in pool ${quote.pool}, for ${TERMS[keep]}.`;
  return `${what} It takes ${size(quote.stored_bytes)}, for ${tokens(quote.cost)}`;
};

/** @type {(rows: Row[]) => { plan: Plan, quote: Quote }[]} */
const toStore = (rows) =>
  rows.flatMap(({ quoted }) => (quoted && !quoted.quote.unchanged ? quoted : []));

/**
 * Returns whether they can be stored.
 * @type {(place: HTMLElement, rows: Row[], free: string) => boolean}
 */
const showTotal = (place, rows, free) => {
  const pending = rows.filter((row) => row.isPending).length;
  if (pending > 0) {
    put(place, `Working out the cost of ${counted(pending, "file")}…`);
    return false;
  }
  const stored = toStore(rows);
  const cost = stored.reduce((sum, { quote }) => sum + toUnits(quote.cost), 0n);
  const isShort = cost > toUnits(free);
  const published = rows.filter((row) => row.quoted?.plan.isPublic && !row.quoted.quote.unchanged);
  const left = rows.length - stored.length;
  put(
    place,
    h(
      "p",
      {},
      h("strong", {}, `${stored.length} to store, for ${tokens(fromUnits(cost))}`),
      ` with fees and deposits. You have ${tokens(free)}.`,
    ),
    left > 0 && h("p", { class: "warn" }, `${left} will not be stored. Each row says why.`),
    isShort &&
      h("p", { class: "bad" }, "That is too little. Leave some out, or keep them for less long."),
    published.length > 0 &&
      h(
        "p",
        { class: "warn" },
        "Anybody will be able to read: ",
        named(published.map((row) => row.offer.name).join(", ")),
      ),
  );
  return stored.length > 0 && !isShort;
};

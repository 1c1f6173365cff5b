/** The dialog that says what will happen to each chosen file, and what all of that costs. */

import { getFiles, getPools } from "./api.js";
import { closeDialogs, dialogActions, h, load, named, openDialog, problem, put } from "./dom.js";
import { counted, fromUnits, limitFor, toUnits, tokens } from "./format.js";
import { TERMS } from "./plan.js";
import { getStatus } from "./pulse.js";
import { Row } from "./row.js";
import { begin } from "./work.js";

/** @import { FileInfo, Pool, Quote } from "./api.js" */
/** @import { Offer, Plan } from "./plan.js" */

const MAX_ROWS = 1000;
const TYPING_MILLIS = 400;

/** @type {(offers: Offer[] | Promise<Offer[]>) => Promise<void>} */
export const openStoreDialog = async (offers) => {
  const body = h("div");
  const dialog = openDialog("Store", body);
  await load(body, "Looking at your files…", async () => {
    const [all, files, pools] = await Promise.all([offers, getFiles(), getPools()]);
    const tooMany = `That is over ${counted(MAX_ROWS, "file")}\nStore their folder, which is also cheaper.`;
    return all.length > MAX_ROWS ? problem(tooMany) : form(all, files, pools, dialog);
  });
  /** @type {HTMLElement | null} */ (body.querySelector("[name=message]"))?.focus();
};

/** @type {(offers: Offer[], files: FileInfo[], pools: Pool[], dialog: HTMLDialogElement) => HTMLElement} */
const form = (offers, files, pools, dialog) => {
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
  const terms = () => ({ message: message.value, keep: keep.value, pool: pool.value });
  const rows = offers.map((offer) => new Row(offer, files, terms));

  let [timer, quoting] = [0, Promise.resolve()];
  // Each quote sends its file to the server, so they go one at a time.
  const quoteAll = async () => {
    for (let row; dialog.open && (row = rows.find((it) => it.isPending())); await row.update())
      put(
        total,
        `Working out the cost of ${counted(rows.filter((it) => it.isPending()).length, "file")}…`,
      );
    const waiting = rows.filter((row) => row.isWaitingForConsent).length;
    const { free } = await getStatus();
    submit.textContent = waiting > 0 ? "Compare" : "Store";
    if (waiting > 0)
      put(
        total,
        `Compare ${counted(waiting, "file")} with what is stored, to see the cost. That pays nothing.`,
      );
    submit.disabled =
      !(waiting > 0 || showTotal(total, rows, free ?? "0")) || rows.some((row) => row.isPending());
  };
  const requote = (/** @type {number} */ delay) => {
    submit.disabled = true;
    clearTimeout(timer);
    timer = setTimeout(() => (quoting = quoting.then(quoteAll)), delay);
  };
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    if (submit.disabled) return;
    if (rows.some((row) => row.isWaitingForConsent)) {
      rows.forEach((row) => row.consent());
      // A second press of the key must not go on to store what has not been seen.
      total.focus();
      return requote(0);
    }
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
      requote(0);
    };
    const element = row.element(rows.length > 1 ? leave : undefined);
    return element;
  };

  total.tabIndex = -1;
  requote(0);
  return h(
    "form",
    { onsubmit, oninput: () => requote(TYPING_MILLIS) },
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
};

/** @type {(rows: Row[]) => { name: string, plan: Plan, quote: Quote }[]} */
const toStore = (rows) =>
  rows.flatMap(({ offer, quoted }) =>
    quoted && !quoted.quote.unchanged ? { ...quoted, name: offer.name } : [],
  );

/**
 * Returns whether they can be stored.
 * @type {(place: HTMLElement, rows: Row[], free: string) => boolean}
 */
const showTotal = (place, rows, free) => {
  const stored = toStore(rows);
  const cost = stored.reduce((sum, { quote }) => sum + toUnits(quote.cost), 0n);
  const [isShort, left] = [cost > toUnits(free), rows.length - stored.length];
  const published = stored.filter(({ plan }) => plan.isPublic).map(({ name }) => name);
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
      h("p", { class: "warn" }, "Anybody will be able to read: ", named(published.join(", "))),
  );
  return stored.length > 0 && !isShort;
};

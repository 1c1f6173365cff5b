/** A long list that is searched by name, and shown a part at a time. */

import { button, h, put } from "./dom.js";

const PAGE_LENGTH = 100;

/**
 * Whether `name` has all the words that were typed, whatever their case and accents' encoding.
 * @type {(typed: string) => (name: string) => boolean}
 */
export const matcher = (typed) => {
  const fold = (/** @type {string} */ text) => text.normalize().toLowerCase();
  const words = fold(typed).split(/\s+/);
  return (name) => words.every((word) => fold(name).includes(word));
};

/** @type {(label: string, oninput: () => unknown) => HTMLInputElement} */
export const searchBox = (label, oninput) =>
  h("input", {
    type: "search",
    "aria-label": label,
    placeholder: label,
    autocomplete: "off",
    oninput,
  });

/**
 * Fills `rows` with the first of `items`, and `footer` with a button for more.
 * @type {<T>(rows: Element, footer: Element, items: T[], row: (item: T) => HTMLElement) => void}
 */
export const showPaged = (rows, footer, items, row) => {
  const more = () => {
    const added = items.slice(rows.children.length).slice(0, PAGE_LENGTH).map(row);
    rows.append(...added);
    const left = items.length - rows.children.length;
    const next = () =>
      /** @type {HTMLElement | null} */ (more()?.querySelector("a, button"))?.focus();
    put(
      footer,
      left > 0 && button(`Show more of ${left.toLocaleString("en")}`, next),
      items.length === 0 && h("p", { class: "note" }, "There is nothing of that kind here."),
    );
    return added[0];
  };
  put(rows);
  more();
};

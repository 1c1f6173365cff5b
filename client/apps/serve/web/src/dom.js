/** Builds elements. Text only ever becomes text nodes, so a name cannot become markup. */

import { printable } from "./format.js";
import { explain } from "./problems.js";

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: Event) => unknown)>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes `onNAME` is a listener
 * @param {Child[]} children
 * @returns {E}
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== false && value !== undefined)
      element.setAttribute(name, value === true ? "" : String(value));
  }
  element.append(...children.filter((child) => child instanceof Node || typeof child === "string"));
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/** @type {(tag: string, attributes: Attributes, ...children: Child[]) => SVGElement} */
export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @type {(text: string, tone?: string) => HTMLElement} */
export const badge = (text, tone = "") => h("span", { class: `badge ${tone}` }, text);

/** @type {(text: string) => HTMLElement} */
export const waiting = (text) => h("p", { class: "waiting", role: "status" }, text);

/** @type {(title: string, advice: string) => HTMLElement} */
export const empty = (title, advice) =>
  h("div", { class: "empty" }, h("h2", {}, title), h("p", {}, advice));

/** @type {(rows: [string, Child][]) => HTMLElement} */
export const facts = (rows) =>
  h(
    "dl",
    { class: "facts" },
    ...rows
      .filter(([, value]) => value)
      .map(([term, value]) => h("div", {}, h("dt", {}, term), h("dd", {}, value))),
  );

/** @type {(text: string) => HTMLElement} */
export const named = (text) => h("bdi", {}, printable(text));

/** @type {(label: string, onclick: () => unknown, tone?: string) => HTMLButtonElement} */
export const button = (label, onclick, tone) =>
  h("button", { type: "button", class: tone, onclick }, label);

/** @type {(title: Child, ...beside: Child[]) => HTMLElement} */
export const heading = (title, ...beside) => h("div", { class: "heading" }, title, ...beside);

/** @type {(place: Element, ...children: Child[]) => void} */
export const put = (place, ...children) => {
  place.replaceChildren();
  fill(place, {}, children);
};

/** @type {(error: unknown, retry?: () => unknown) => HTMLElement} */
export const problem = (error, retry) => {
  const { cause, remedy, mayPass } = explain(error);
  return h(
    "div",
    { class: "problem", role: "alert" },
    h("strong", {}, cause),
    remedy !== "" && h("p", {}, remedy),
    retry && mayPass && button("Try again", retry),
  );
};

/** @type {WeakMap<Element, Element>} */
const latest = new WeakMap();

/**
 * Shows `label` in `place` until `work` gives something to show or fails, unless later work has
 * taken the place.
 * @type {(place: Element, label: string, work: () => Promise<Node>) => Promise<void>}
 */
export const load = async (place, label, work) => {
  const placeholder = waiting(label);
  latest.set(place, placeholder);
  place.replaceChildren(placeholder);
  const shown = await work().catch((error) => problem(error, () => load(place, label, work)));
  if (latest.get(place) === placeholder) place.replaceChildren(shown);
};

/**
 * Opens a modal dialog, which is removed when it closes. Leaving the view closes it.
 * @type {(title: string, ...children: Child[]) => HTMLDialogElement}
 */
export const openDialog = (title, ...children) => {
  closeDialogs();
  /** @type {HTMLDialogElement} */
  const dialog = h(
    "dialog",
    { "aria-label": printable(title), onclose: () => dialog.remove() },
    h("h2", {}, named(title)),
    ...children,
  );
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
};

/** @type {() => void} */
export const closeDialogs = () => document.querySelectorAll("dialog").forEach((it) => it.close());

/** @type {(leave: string, ...others: Child[]) => HTMLElement} */
export const dialogActions = (leave, ...others) =>
  h("div", { class: "actions" }, button(leave, closeDialogs), ...others);

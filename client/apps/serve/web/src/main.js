/** Takes the token from the address, and shows the view that the address names. */

import { hasCode, request } from "./api.js";
import { acceptDrops } from "./choosing.js";
import { closeDialogs, empty, h, load, problem, put } from "./dom.js";
import { fileView } from "./file.js";
import { filesView } from "./files.js";
import { networkView } from "./network.js";
import { keepPulse, pulse } from "./pulse.js";
import { currentRoute } from "./route.js";
import { openStoreDialog } from "./store.js";
import { getToken, setToken } from "./token.js";
import { keepWork } from "./work.js";

const THEME_KEY = "tacet-theme";

/** @type {(selector: string) => HTMLElement} */
const part = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));

let leaving = new AbortController();
let isLocked = false;

/** @returns {Promise<void>} */
async function show() {
  const token = /^#token=(.+)/.exec(location.hash)?.[1];
  if (token) {
    setToken(token);
    history.replaceState(null, "", "#/");
  }
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  const { section, target } = currentRoute();
  for (const link of part("nav").querySelectorAll("a")) {
    link.ariaCurrent = link.hash === (section === "network" ? "#/network" : "#/") ? "page" : null;
  }
  isLocked = false;
  await load(part("main"), "Loading…", async () => {
    if (section === "network") return networkView(signal);
    if (section !== "file") return filesView(signal);
    if (target !== null) return fileView(target, signal, show);
    return empty(
      "This link was opened in another tab",
      "A link is a key, so it is not kept. Paste it again under Files.",
    );
  });
  if (!signal.aborted && !document.querySelector("dialog"))
    part("main").focus({ preventScroll: true });
}

/** @returns {void} */
function lock() {
  if (isLocked) return;
  isLocked = true;
  leaving.abort();
  closeDialogs();
  void load(part("main"), "", async () => tokenForm()).then(() => part("main input").focus());
}

/** @returns {HTMLElement} */
function tokenForm() {
  const input = h("input", {
    type: "password",
    required: true,
    autocomplete: "off",
    "aria-label": "Token",
  });
  const wrong = "That token is wrong, or is from an earlier start of the server";
  const verdict = h("div", {}, getToken() !== "" && problem(wrong));
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    setToken(input.value.split("#token=").pop() ?? "");
    return request("work").then(show, (error) =>
      put(verdict, problem(hasCode(error, "unauthorized") ? wrong : error)),
    );
  };
  return h(
    "div",
    { class: "empty" },
    h("h1", {}, "This page needs its token"),
    h(
      "p",
      {},
      "Open the address that tacet serve printed, or paste it here. It changes each time the server starts.",
    ),
    h("form", { class: "inline", onsubmit }, input, h("button", { class: "primary" }, "Unlock")),
    verdict,
  );
}

const root = document.documentElement;
root.dataset.theme = localStorage.getItem(THEME_KEY) ?? "";
part("#theme").addEventListener("click", () => {
  const isDark = root.dataset.theme
    ? root.dataset.theme === "dark"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = isDark ? "light" : "dark";
  localStorage.setItem(THEME_KEY, root.dataset.theme);
});

acceptDrops(openStoreDialog);
addEventListener("hashchange", () => {
  closeDialogs();
  return show();
});
pulse.addEventListener("refused", lock);
// Another tab may have been given the token meanwhile.
pulse.addEventListener("status", () => isLocked && show());
void show();
void keepPulse(part("#pulse"), part("#account"));
void keepWork(part("#work"));

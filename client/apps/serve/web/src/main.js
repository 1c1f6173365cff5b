/** Takes the token from the address, and shows the view that the address names. */

import { ApiError, getStatus, setToken } from "./api.js";
import { h, load } from "./dom.js";
import { fileView } from "./file.js";
import { filesView } from "./files.js";
import { tokens } from "./format.js";
import { networkView } from "./network.js";
import { acceptDrops } from "./upload.js";

const THEME_KEY = "tacet-theme";

/** @type {(selector: string) => HTMLElement} */
const part = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));

/** @returns {Promise<void>} */
async function show() {
  const token = /^#token=(.+)/.exec(location.hash)?.[1];
  if (token) {
    setToken(token);
    history.replaceState(null, "", "#/");
  }
  const [, section = "", target = ""] = location.hash.split("/");
  for (const link of part("nav").querySelectorAll("a")) {
    link.ariaCurrent = link.hash === (section === "network" ? "#/network" : "#/") ? "page" : null;
  }
  await load(part("main"), "Loading…", () => view(section, target));
  part("main").focus({ preventScroll: true });
}

/** @type {(section: string, target: string) => Promise<Node>} */
const view = async (section, target) => {
  try {
    const status = await getStatus();
    const address = `${status.address.slice(0, 6)}…${status.address.slice(-4)}`;
    part("#account").replaceChildren(
      h("code", { title: status.address }, address),
      h("span", {}, tokens(status.free)),
    );
    if (section === "network") return await networkView(status);
    if (section === "file") return await fileView(decodeURIComponent(target), status, show);
    return await filesView(status, show);
  } catch (error) {
    if (error instanceof ApiError && error.code === "unauthorized") return tokenForm();
    throw error;
  }
};

/** @returns {HTMLElement} */
function tokenForm() {
  const input = h("input", {
    type: "password",
    required: true,
    autocomplete: "off",
    "aria-label": "Token",
  });
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    setToken(input.value.split("#token=").pop() ?? "");
    return show();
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

acceptDrops(show);
addEventListener("hashchange", show);
await show();

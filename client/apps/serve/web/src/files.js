/** The account's files. */

import { getFiles } from "./api.js";
import { badge, empty, h } from "./dom.js";
import { counted, fileLink, printable, secondsUntil, size, tokens, when } from "./format.js";
import { picker } from "./upload.js";

/** @import { FileInfo, Status } from "./api.js" */

/** An expiry that is nearer than this is shown as a warning. */
const NOTICE_SECONDS = 30 * 24 * 3600;

const COLUMNS = ["Name", "Size", "Stored", "Rent a year", "Expires", "Last audit"];

/** @type {(status: Status, refresh: () => unknown) => Promise<Node>} */
export const filesView = async (status, refresh) => {
  const files = await getFiles();
  const stored = files.reduce((sum, file) => sum + file.stored_bytes, 0);
  return h(
    "div",
    {},
    h(
      "div",
      { class: "heading" },
      h("h1", {}, "Files"),
      files.length > 0 && h("p", {}, `${counted(files.length, "file")}, stored in ${size(stored)}`),
    ),
    h(
      "div",
      { class: "drop" },
      h(
        "p",
        {},
        h("strong", {}, "Drop files here. "),
        "They are encrypted on this machine. A known name gets a new version.",
      ),
      picker("Choose files", refresh),
    ),
    files.length > 0
      ? table(files, status)
      : empty(
          "Nothing is stored yet",
          "Your first file will be listed here, with what it costs and when it expires.",
        ),
    opener(),
  );
};

/** @type {(files: FileInfo[], status: Status) => HTMLElement} */
const table = (files, status) => {
  const row = (/** @type {FileInfo} */ file) => {
    const link = h("a", { href: fileLink(file.name) }, h("bdi", {}, printable(file.name)));
    const cells = [
      file.size === null ? "–" : size(file.size),
      size(file.stored_bytes),
      tokens(file.yearly_rent),
      expiry(file, status),
      file.proved === null ? "not yet" : when(file.proved, status),
    ];
    return h(
      "tr",
      {},
      h("th", { scope: "row" }, link, badge(`v${file.version}`), ...badges(file)),
      ...cells.map((cell, at) => h("td", { "data-label": COLUMNS[at + 1] }, cell)),
    );
  };
  const head = h("tr", {}, ...COLUMNS.map((column) => h("th", { scope: "col" }, column)));
  return h("table", { class: "card" }, h("thead", {}, head), h("tbody", {}, ...files.map(row)));
};

/** @type {(file: FileInfo) => (HTMLElement | false)[]} */
export const badges = (file) => [
  file.tree && badge("folder"),
  file.public && badge("public", "warn"),
  file.state !== "stored" && badge(file.state, file.state === "storing" ? "" : "bad"),
];

/** @type {(file: FileInfo, status: Status) => HTMLElement} */
export const expiry = ({ expires }, status) =>
  expires === null
    ? h("span", { class: "bad" }, "gone")
    : h(
        "span",
        { class: secondsUntil(expires, status) < NOTICE_SECONDS && "warn" },
        when(expires, status),
      );

/** @returns {HTMLElement} */
function opener() {
  const input = h("input", {
    id: "target",
    required: true,
    autocomplete: "off",
    placeholder: "tacet:… or OWNER/NAME",
  });
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    location.hash = fileLink(input.value.trim());
  };
  const label = h("label", { for: "target" }, "Open a share link or a public file");
  return h("form", { class: "inline opener", onsubmit }, label, input, h("button", {}, "Open"));
}

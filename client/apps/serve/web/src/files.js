/** The account's files. */

import { getFiles } from "./api.js";
import { picker } from "./choosing.js";
import { badge, empty, h, heading, named, put } from "./dom.js";
import { counted, secondsUntil, size, tokens, when } from "./format.js";
import { matcher, searchBox, showPaged } from "./paged.js";
import { getStatus } from "./pulse.js";
import { addressOf } from "./route.js";
import { openStoreDialog } from "./store.js";
import { work } from "./work.js";

/** @import { FileInfo, Status } from "./api.js" */

/** An expiry that is nearer than this is shown as a warning. */
const NOTICE_SECONDS = 30 * 24 * 3600;

const COLUMNS = ["Name", "Size", "Stored", "Rent a year", "Expires", "Last audit"];

/** @type {(leaving: AbortSignal) => Promise<Node>} */
export const filesView = async (leaving) => {
  if (!(await getStatus()).address)
    return h(
      "div",
      {},
      opener(),
      empty(
        "There is no account here",
        "Links and public files open without one. To store files, make an account and start the server again.",
      ),
    );
  const [sum, rows, footer, listed] = [
    h("p"),
    h("tbody"),
    h("div", { class: "toolbar" }),
    h("div"),
  ];
  const head = h("tr", {}, ...COLUMNS.map((column) => h("th", { scope: "col" }, column)));
  const table = h("table", { class: "card" }, h("thead", {}, head), rows);
  let [files, status] = [/** @type {FileInfo[]} */ ([]), await getStatus()];
  const filter = () => {
    const matches = matcher(search.value);
    showPaged(
      rows,
      footer,
      files.filter(({ name }) => matches(name)),
      (file) => row(file, status),
    );
  };
  const search = searchBox("Search files", filter);
  const list = async () => {
    [files, status] = [await getFiles(), await getStatus()];
    const stored = files.reduce((bytes, file) => bytes + file.stored_bytes, 0);
    put(sum, files.length > 0 && `${counted(files.length, "file")}, stored in ${size(stored)}`);
    if (files.length === 0)
      put(
        listed,
        empty(
          "Nothing is stored yet",
          "Your first file will be listed here, with what it costs and when it expires.",
        ),
      );
    else if (!listed.contains(table)) put(listed, search, table, footer);
    filter();
  };
  // Many changes end together, and one more look does for them all.
  let [looking, isStale] = [list(), false];
  const lookAgain = () => {
    if (!isStale) looking = looking.then(() => ((isStale = false), list())).catch(() => {});
    isStale = true;
  };
  work.addEventListener("ended", lookAgain, { signal: leaving });
  await looking;

  return h(
    "div",
    {},
    opener(),
    heading(h("h1", {}, "Files"), sum),
    h(
      "div",
      { class: "drop" },
      h(
        "p",
        {},
        h("strong", {}, "Drop files or folders here. "),
        "They are encrypted on this machine. A known name gets a new version.",
      ),
      h(
        "div",
        { class: "inline" },
        picker("Choose files", "files", openStoreDialog, "primary"),
        picker("Choose a folder", "folder", openStoreDialog),
      ),
    ),
    listed,
  );
};

/** @type {(file: FileInfo, status: Status) => HTMLElement} */
const row = (file, status) => {
  const link = h("a", { href: addressOf(file.id) }, named(file.name));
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

/** @type {(file: FileInfo) => (HTMLElement | false)[]} */
export const badges = (file) => [
  file.tree && badge("folder"),
  file.public && badge("public", "warn"),
  file.state !== "stored" && badge(file.state, file.state === "storing" ? "" : "bad"),
];

/** @type {(file: FileInfo, status: Status) => HTMLElement} */
export const expiry = ({ expires }, status) =>
  expires === null
    ? h("span", {}, "–")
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
    spellcheck: "false",
    placeholder: "tacet:… or OWNER/NAME",
  });
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    const target = input.value.trim();
    // A browser keeps what a form has with its history.
    input.value = "";
    if (target) location.hash = addressOf(target);
  };
  const label = h("label", { for: "target" }, "Open a share link or a public file");
  return h("form", { class: "inline opener", onsubmit }, label, input, h("button", {}, "Open"));
}

/** Browsing a folder at one version. Its listing is read once, so moving and searching ask nobody. */

import { json, routeOf } from "./api.js";
import { ofFolder, picker } from "./choosing.js";
import { badge, button, h, heading, load, named, put } from "./dom.js";
import { counted, size } from "./format.js";
import { matcher, searchBox, showPaged } from "./paged.js";
import { forecast, getOutlook, reader } from "./read.js";
import { currentRoute, decoded, remember } from "./route.js";
import { openStoreDialog } from "./store.js";
import { bytesOf } from "./tar.js";

/** @import { Entry, FileInfo } from "./api.js" */

/** The listing that was read last, by its target. @type {[string, Entry[]] | undefined} */
let last;

/**
 * With `own`, this is the newest version of that file, and can be changed.
 * @type {(target: string, own?: FileInfo) => HTMLElement}
 */
export const folderView = (target, own) => {
  const place = h("section", { class: "folder", "aria-label": "Contents" });
  const open = () =>
    load(place, "Reading its listing privately…", async () => {
      last = [target, (await json(routeOf("entries", target))).entries];
      return browser(target, last[1], own);
    }).then(() => place.querySelector("input")?.focus());
  void load(place, "Counting its crowd…", async () => {
    if (last?.[0] === target) return browser(target, last[1], own);
    const { crowd, index_bytes, bytes } = await getOutlook(target, "", { entries: true });
    return h(
      "div",
      { class: "offer" },
      button("Browse", open),
      forecast(crowd, size(index_bytes + (bytes ?? 0))),
    );
  });
  return place;
};

/**
 * What is directly in the folder at `top`, folders first. Each of those has the size of all beneath it.
 * @type {(entries: Entry[], top: string) => Entry[]}
 */
const children = (entries, top) => {
  const prefix = top && `${top}/`;
  /** @type {Map<string, Entry>} */
  const found = new Map();
  for (const entry of entries.filter(({ encoded }) => encoded.startsWith(prefix))) {
    const encoded = prefix + entry.encoded.slice(prefix.length).split("/", 1)[0];
    const size = entry.size + (found.get(encoded)?.size ?? 0);
    found.set(
      encoded,
      encoded === entry.encoded ? entry : { encoded, path: decoded(encoded), kind: "folder", size },
    );
  }
  return [...found.values()].sort(
    (one, other) => Number(other.kind === "folder") - Number(one.kind === "folder"),
  );
};

/** @type {(path: string) => string} */
const lastName = (path) => path.slice(path.lastIndexOf("/") + 1);

/** @type {(target: string, entries: Entry[], own?: FileInfo) => HTMLElement} */
const browser = (target, entries, own) => {
  const [trail, detail, rows, footer] = [
    h("nav", { class: "trail", "aria-label": "Path", tabindex: -1 }),
    h("div"),
    h("ul", { class: "entries" }),
    h("div"),
  ];
  const move = (/** @type {string} */ path) => {
    show(path);
    trail.focus();
  };
  /** @type {(entry: Entry, name: string) => HTMLElement} */
  const row = ({ encoded, kind, size: length }, name) =>
    h(
      "li",
      {},
      h(
        "button",
        { type: "button", class: "entry", onclick: () => move(encoded) },
        named(kind === "folder" ? `${name}/` : name),
      ),
      kind === "symlink" && badge("link"),
      h("small", {}, size(length)),
    );
  const search = searchBox("Search names", () => {
    if (!search.value.trim()) return show(currentRoute().params.get("path") ?? "");
    const matches = matcher(search.value);
    put(detail);
    showPaged(
      rows,
      footer,
      entries.filter(({ path }) => matches(path)),
      (it) => row(it, it.path),
    );
  });

  const show = (/** @type {string} */ asked) => {
    const file = entries.find(({ encoded, kind }) => encoded === asked && kind !== "folder");
    const inside = file ? [] : children(entries, asked);
    const path = inside.length > 0 || entries.some(({ encoded }) => encoded === asked) ? asked : "";
    if (path !== asked) return show("");
    remember("path", path);
    search.value = "";
    const names = path ? path.split("/") : [];
    const step = (/** @type {string} */ name, /** @type {number} */ at) =>
      h(
        "button",
        { type: "button", class: "entry", onclick: () => move(names.slice(0, at).join("/")) },
        named(name),
      );
    put(
      trail,
      ...["Top", ...names.map(decoded)].flatMap((name, at) => [at > 0 && " / ", step(name, at)]),
    );
    const length = (file ? [file] : inside).reduce((sum, entry) => sum + entry.size, 0);
    put(
      detail,
      path !== "" &&
        reader(target, { name: decoded(lastName(path)), size: length, isFolder: !file, path }),
      own && h("div", { class: "toolbar" }, changer(own, path, entries, file)),
    );
    showPaged(rows, footer, inside, (it) => row(it, lastName(it.path)));
    if (file) put(footer);
  };
  show(currentRoute().params.get("path") ?? "");
  const files = entries.filter(({ kind }) => kind !== "folder").length;
  return h(
    "div",
    {},
    heading(h("h3", {}, counted(files, "file")), search),
    trail,
    detail,
    rows,
    footer,
  );
};

/**
 * A button that replaces the `file` at `path`, or else adds files to the folder that is there.
 * @type {(own: FileInfo, path: string, entries: Entry[], file?: Entry) => HTMLElement}
 */
const changer = (own, path, entries, file) =>
  picker(file ? "Replace this file" : "Add files here", file ? "file" : "files", (chosen) => {
    const members = chosen.map(({ name, files }) => {
      const encoded = file ? path : `${path && `${path}/`}${encodeURIComponent(name)}`;
      const old = entries.find((entry) => decoded(entry.encoded) === decoded(encoded));
      return {
        encoded,
        old,
        path: bytesOf(encoded),
        file: files[0],
        isExecutable: old?.kind === "executable",
      };
    });
    const replaced = members.filter(({ old }) => old).length;
    const what =
      members.length === 1 ? decoded(members[0]?.encoded ?? "") : counted(members.length, "file");
    const name = `${what} in ${own.name}${replaced > 0 ? `, replacing ${replaced}` : ""}`;
    return openStoreDialog([{ ...ofFolder(name, members), into: own, isOverlay: true }]);
  });

/** Browsing a folder at one version. Its listing is read once, so moving and searching ask nobody. */

import { ApiError, json, routeOf } from "./api.js";
import { ofFolder, picker } from "./choosing.js";
import { badge, button, dialogActions, h, heading, load, named, openDialog, put } from "./dom.js";
import { counted, size } from "./format.js";
import { matcher, searchBox, showPaged } from "./paged.js";
import { forecast, getOutlook, reader } from "./read.js";
import { currentRoute, decoded, remember } from "./route.js";
import { openStoreDialog } from "./store.js";
import { bytesOf } from "./tar.js";

/** @import { Entry, FileInfo } from "./api.js" */
/** @import { Chosen } from "./choosing.js" */
/** @import { Offer } from "./plan.js" */

/** The listing that was read last, by its target. @type {[string, Entry[]] | undefined} */
let last;

/** @type {(target: string) => Promise<Entry[]>} */
const listing = async (target) => {
  if (last?.[0] !== target) last = [target, (await json(routeOf("entries", target))).entries];
  return last[1];
};

/** @type {(target: string) => Promise<HTMLElement>} */
const listingForecast = async (target) => {
  const { crowd, index_bytes, bytes } = await getOutlook(target, "", { entries: true });
  return forecast(crowd, size(index_bytes + (bytes ?? 0)));
};

/**
 * With `own`, this is the newest version of that file, and can be changed.
 * @type {(target: string, own?: FileInfo) => HTMLElement}
 */
export const folderView = (target, own) => {
  const place = h("section", { class: "folder", "aria-label": "Contents" });
  const open = () =>
    load(place, "Reading its listing privately…", async () =>
      browser(target, await listing(target), own),
    ).then(() => place.querySelector("input")?.focus());
  void load(place, "Counting its crowd…", async () => {
    if (last?.[0] === target) return browser(target, last[1], own);
    return h("div", { class: "offer" }, button("Browse", open), await listingForecast(target));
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

  const show = (/** @type {string} */ path) => {
    const exact = entries.find(({ encoded }) => encoded === path);
    const file = exact?.kind === "folder" ? undefined : exact;
    const inside = file ? [] : children(entries, path);
    if (path && !exact && inside.length === 0) return show("");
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
const changer = (own, path, entries, file) => {
  const place = (/** @type {string} */ name) =>
    file ? path : `${path && `${path}/`}${encodeURIComponent(name)}`;
  return picker(file ? "Replace this file" : "Add files here", file ? "file" : "files", (chosen) =>
    openStoreDialog([overlay(own, entries, chosen, place)]),
  );
};

/**
 * Updates each chosen file where the folder has it. One that it lacks is added at its top.
 * @type {(own: FileInfo, chosen: Chosen[]) => Promise<void>}
 */
export const updateIn = async (own, chosen) => {
  const target = `${own.id}@${own.version}`;
  const go = () =>
    openStoreDialog(listing(target).then((entries) => updates(own, entries, chosen)));
  if (last?.[0] === target) return go();
  const body = h("div");
  openDialog(
    `Update files in ${own.name}`,
    h("p", {}, "Its listing is read first, to find where they belong."),
    body,
  );
  await load(body, "Counting its crowd…", async () =>
    h(
      "div",
      {},
      await listingForecast(target),
      dialogActions("Cancel", button("Read it", go, "primary")),
    ),
  );
};

/** @type {(own: FileInfo, entries: Entry[], chosen: Chosen[]) => Offer[]} */
const updates = (own, entries, chosen) => {
  const place = (/** @type {string} */ name) => {
    const same = entries.filter(({ path, kind }) => kind !== "folder" && lastName(path) === name);
    if (same.length > 1)
      throw new ApiError(
        "bad_request",
        `${same.length} files in this folder are called ${name}\nBrowse to the one that you mean, and replace it there.`,
      );
    return same[0]?.encoded ?? encodeURIComponent(name);
  };
  return [overlay(own, entries, chosen, place)];
};

/** @type {(own: FileInfo, entries: Entry[], chosen: Chosen[], place: (name: string) => string) => Offer} */
const overlay = (own, entries, chosen, place) => {
  const kinds = new Map(entries.map(({ encoded, kind }) => [decoded(encoded), kind]));
  const placed = chosen.map(({ name, files }) => ({ encoded: place(name), file: files[0] }));
  const members = placed.map(({ encoded, file }) => ({
    path: bytesOf(encoded),
    file,
    isExecutable: kinds.get(decoded(encoded)) === "executable",
  }));
  const changes = placed.map(
    ({ encoded }) => `${kinds.has(decoded(encoded)) ? "Replaces" : "Adds"} ${decoded(encoded)}.`,
  );
  return { ...ofFolder(own.name, members), into: own, overlay: changes.join(" ") };
};

/** Reads. Each says beforehand what it will hide among and move, and afterwards what it did. */

import { ApiError, json, request, routeOf } from "./api.js";
import { badge, button, h, load } from "./dom.js";
import { counted, size } from "./format.js";

/** @import { Crowd, Outlook, Params } from "./api.js" */
/** @import { Child } from "./dom.js" */

const MAX_DOTS = 96;
const MAX_TEXT_SIZE = 2_000_000;
const MAX_PICTURE_SIZE = 50_000_000;

/** None of these can hold a script. An SVG is shown as its text. */
const PICTURES = /\.(png|jpe?g|gif|webp|avif|bmp|ico)$/i;

/** @type {Record<string, string>} */
const WAYS = {
  rlwe: "by RLWE PIR",
  shamir: "by Shamir-shared PIR",
  shelf: "by downloading whole shelves",
};

/** @type {(target: string, path?: string, params?: Params) => Promise<Outlook>} */
export const getOutlook = (target, path, params) => json(routeOf("crowds", target, path), params);

/** @type {(crowd: Crowd, traffic: string) => HTMLElement} */
export const forecast = ({ files, owners, operator_files, paths }, traffic) => {
  const clauses = [
    files > 1
      ? `Hides among ${counted(files, "file")} of ${counted(owners, "owner")}`
      : `Miners can tell ${paths ? "which folder this is in" : "what is read"}`,
    operator_files > 0 && `${operator_files} belong to the pool's operators`,
    paths !== undefined &&
      (paths > 1
        ? `${counted(paths, "path")} in it are read alike`
        : "no other path in it is read alike"),
    `moves ${traffic}`,
  ];
  const isExposed = files === 1 || paths === 1;
  return h(
    "p",
    { class: isExposed ? "forecast warn" : "forecast" },
    clauses.filter(Boolean).join(" · "),
  );
};

/**
 * The buttons that read a version, or a `path` in it, once its crowd is known.
 * @type {(target: string, item: { name: string, size: number, isFolder: boolean, path?: string }) => HTMLElement}
 */
export const reader = (target, { name, size: length, isFolder, path }) => {
  const [offer, result] = [h("div"), h("div", { "aria-live": "polite" })];
  const read = (/** @type {(blob: Blob, response: Response) => Child | Promise<Child>} */ use) =>
    load(result, "Reading privately…", async () => {
      const response = await request(routeOf("files", target, path));
      const blob = await response.blob().catch(() => {
        throw new ApiError("unreadable", "this was cut short, or the browser has no room for it");
      });
      return h("div", {}, await use(blob, response), report(response.headers));
    });
  const isPicture = PICTURES.test(name);
  const canShow = !isFolder && length <= (isPicture ? MAX_PICTURE_SIZE : MAX_TEXT_SIZE);
  void load(offer, "Counting its crowd…", async () => {
    const { crowd, bytes } = await getOutlook(target, path);
    return h(
      "div",
      { class: "offer" },
      button(isFolder ? "Download as tar" : "Download", () => read(save), "primary"),
      canShow &&
        button("Preview", () => read((blob) => (isPicture ? picture(blob, name) : text(blob)))),
      forecast(crowd, size(bytes ?? length)),
    );
  });
  return h("div", {}, offer, result);
};

/** @type {(blob: Blob, response: Response) => null} */
const save = (blob, { headers }) => {
  const name = headers.get("content-disposition")?.split("UTF-8''")[1] ?? "file";
  // A blob has this page's origin. Its type is the server's application/octet-stream, so it never runs.
  const href = URL.createObjectURL(blob);
  h("a", { href, download: decodeURIComponent(name) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  return null;
};

/** @type {(blob: Blob, name: string) => Promise<HTMLElement>} */
const picture = (blob, name) => {
  const image = h("img", { class: "preview", alt: name, src: URL.createObjectURL(blob) });
  return image
    .decode()
    .then(
      () => image,
      () => h("p", { class: "note" }, "This browser cannot show that picture."),
    )
    .finally(() => URL.revokeObjectURL(image.src));
};

/** @type {(blob: Blob) => Promise<HTMLElement>} */
const text = async (blob) => {
  const bytes = new Uint8Array(await blob.arrayBuffer());
  const marks = /** @type {Record<string, string>} */ ({
    "255,254": "utf-16le",
    "254,255": "utf-16be",
  });
  const decode = (/** @type {string} */ encoding) => new TextDecoder(encoding).decode(bytes);
  const first = decode(marks[String(bytes.subarray(0, 2))] ?? "utf-8");
  if (first.includes("\0")) return h("p", { class: "note" }, "This is neither text nor a picture.");
  const shown = /\ufffd/.test(first) && !bytes.includes(0xef) ? decode("windows-1252") : first;
  return h(
    "pre",
    { class: "preview", tabindex: 0, role: "region", "aria-label": "Preview" },
    shown,
  );
};

/** @type {(headers: Headers) => HTMLElement} */
const report = (headers) => {
  const header = (/** @type {string} */ field) => headers.get(`tacet-${field}`) ?? "";
  const among = Number(header("crowd-files"));
  const miners = (/** @type {string} */ field) => header(field).split(", ").filter(Boolean);
  const verdicts = [
    ...miners("liars").map((miner) => badge(`Miner ${miner} lied`, "bad")),
    ...miners("silent").map((miner) => badge(`Miner ${miner} was silent`, "warn")),
  ];
  const others = Number(header("crowd-operator-files"));
  const owners = `They belong to ${counted(Number(header("crowd-owners")), "owner")}.`;
  const operators = others > 0 ? ` The pool's own operators own ${others} of them.` : "";
  const traffic = `Sent ${size(Number(header("sent-bytes")))}, received ${size(Number(header("received-bytes")))}.`;
  return h(
    "div",
    { class: among > 1 ? "report" : "report exposed" },
    h("h3", {}, `Hidden among ${counted(among, "file")}`),
    h(
      "div",
      { class: "dots", "aria-hidden": "true" },
      ...Array.from({ length: Math.min(among, MAX_DOTS) }, () => h("i")),
    ),
    among === 1
      ? h("p", {}, "No other file's read looks like this one, so miners can tell which it was.")
      : h("p", {}, owners + operators),
    h("p", {}, `Read from pool ${header("pool")} ${WAYS[header("via")] ?? ""}. ${traffic}`),
    h("p", {}, ...(verdicts.length > 0 ? verdicts : [badge("No miner lied", "good")])),
  );
};

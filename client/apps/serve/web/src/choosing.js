/** Files and folders that are dropped or chosen. */

import { ApiError } from "./api.js";
import { button, h } from "./dom.js";
import { tar } from "./tar.js";

/** @import { Member } from "./tar.js" */
/** @typedef {{ name: string, body: Blob, files: File[], isFolder: boolean, names?: string[] }} Chosen A folder has `names` at its top. */

const [encoder, decoder] = [new TextEncoder(), new TextDecoder()];

/** @type {(file: File) => Chosen} */
const ofFile = (file) => ({ name: file.name, body: file, files: [file], isFolder: false });

/** @type {(name: string, members: Member[]) => Chosen} */
export const ofFolder = (name, members) => ({
  name,
  body: tar(members),
  files: members.flatMap(({ file }) => file ?? []),
  isFolder: true,
  names: [...new Set(members.map(({ path }) => decoder.decode(path).replace(/\/.*/s, "/")))],
});

/**
 * A button that asks for one `file`, for several `files`, or for a `folder`.
 * @type {(label: string, kind: string, take: (chosen: Chosen[]) => unknown, tone?: string) => HTMLElement}
 */
export const picker = (label, kind, take, tone) => {
  const onchange = () => {
    const files = [...(input.files ?? [])];
    input.value = "";
    const [top] = files[0]?.webkitRelativePath.split("/") ?? [];
    const member = (/** @type {File} */ file) => ({
      path: encoder.encode(file.webkitRelativePath.replace(/^[^/]*\//, "")),
      file,
    });
    if (files.length > 0) take(top ? [ofFolder(top, files.map(member))] : files.map(ofFile));
  };
  const input = h("input", {
    type: "file",
    multiple: kind === "files",
    webkitdirectory: kind === "folder",
    hidden: true,
    onchange,
  });
  return h(
    "span",
    {},
    input,
    button(label, () => input.click(), tone),
  );
};

/** @type {{ until: AbortSignal, take: (chosen: Chosen[]) => unknown } | undefined} */
let diversion;

/**
 * Has a view take what is dropped, for as long as it is shown.
 * @type {(until: AbortSignal, take: (chosen: Chosen[]) => unknown) => void}
 */
export const divertDrops = (until, take) => void (until.aborted || (diversion = { until, take }));

/** @type {(take: (chosen: Promise<Chosen[]>) => unknown) => void} */
export const acceptDrops = (take) => {
  const mark = (/** @type {boolean} */ isOver) =>
    document.body.classList.toggle("dropping", isOver);
  addEventListener("dragleave", () => mark(false));
  addEventListener("dragover", (event) => {
    if (mark(event.dataTransfer?.types.includes("Files") ?? false)) event.preventDefault();
  });
  addEventListener("drop", (event) => {
    mark(false);
    const items = [...(event.dataTransfer?.items ?? [])].filter(({ kind }) => kind === "file");
    if (items.length === 0) return;
    event.preventDefault();
    const dropped = items.map(async (item) => {
      const entry = item.webkitGetAsEntry();
      if (entry?.isDirectory) return ofFolder(entry.name, await walk(entry, ""));
      return ofFile(/** @type {File} */ (item.getAsFile()));
    });
    const all = Promise.all(dropped);
    if (diversion?.until.aborted === false) all.then(diversion.take, () => take(all));
    else take(all);
  });
};

/** @type {(entry: FileSystemEntry, path: string) => Promise<Member[]>} */
const walk = async (entry, path) => {
  /** @type {<T>(ask: (resolve: (value: T) => void, reject: () => void) => void) => Promise<T>} */
  const read = (ask) =>
    new Promise((resolve, reject) =>
      ask(resolve, () =>
        reject(new ApiError("edited", `${entry.fullPath.slice(1)} cannot be read`)),
      ),
    );
  if (entry.isFile) {
    const fileEntry = /** @type {FileSystemFileEntry} */ (entry);
    return [{ path: encoder.encode(path), file: await read(fileEntry.file.bind(fileEntry)) }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const members = [];
  // Each call gives only some of a folder's entries.
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const some = await read(reader.readEntries.bind(reader));
    if (some.length === 0) break;
    members.push(
      ...(await Promise.all(some.map((it) => walk(it, path ? `${path}/${it.name}` : it.name)))),
    );
  }
  return members.length > 0 || !path ? members.flat() : [{ path: encoder.encode(path) }];
};

/**
 * A browser will not send a file that has changed since it was chosen, and does not say so.
 * @type {(files?: File[]) => Promise<void>}
 */
export const checkReadable = async (files = []) => {
  for (const file of files) {
    await file
      .slice(0, 1)
      .arrayBuffer()
      .catch(() => {
        throw new ApiError(
          "edited",
          `${file.name} has been changed, moved or locked since it was chosen`,
        );
      });
  }
};

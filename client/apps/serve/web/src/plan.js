/** What storing something would do, given what the account has. */

import { routeOf } from "./api.js";

/** @import { FileInfo } from "./api.js" */
/** @import { Chosen } from "./choosing.js" */
/** @import { Change } from "./work.js" */

/**
 * @typedef {Chosen & { into?: FileInfo, overlay?: string, source?: string }} Offer With `into`, it is for that very file.
 *   With `overlay`, which says what it changes, the rest of that folder stays.
 * @typedef {{ message: string, keep: string, pool: string }} Terms
 * @typedef {{ change: Change, known: FileInfo | undefined, isPublic: boolean }} Plan
 */

/** @type {Record<string, string>} */
export const TERMS = { "1y": "1 year", "30d": "30 days", "5y": "5 years" };

/**
 * The live files that an offer may become a version of. Of two with one name, one is public.
 * @type {(offer: Offer, files: FileInfo[]) => FileInfo[]}
 */
export const namesakes = ({ name, into }, files) =>
  (into ? [into] : files.filter((file) => file.name === name)).filter(
    (file) => file.expires !== null,
  );

/** @type {(known: FileInfo[]) => boolean} */
export const mayPublish = (known) => known.length === 0 || known.some((file) => file.public);

/**
 * A plan, or else why there is none. Nothing is public unless its own box `isTicked`.
 * @type {(offer: Offer, known: FileInfo[], isTicked: boolean, terms: Terms) => Plan | string}
 */
export const planFor = (offer, known, isTicked, { message, keep, pool }) => {
  const { name, body, files, isFolder, overlay, into } = offer;
  const file = known.find((it) => it.public === isTicked);
  if (!file && known.length > 0)
    return "Left out: what has this name is public. Tick Publish to add a version that anybody can read.";
  if (!file && !into && /^\W*id:[\da-f]{32}\W*$/i.test(name))
    return "Left out: this name would be taken for a file's id. Rename it.";
  if (file && file.tree !== isFolder)
    return `Left out: a ${file.tree ? "folder" : "file"} has this name. Rename one of them.`;
  const params = {
    message,
    public: isTicked,
    if_version: file?.version ?? 0,
    tar: isFolder && !overlay ? true : undefined,
    // A file's versions share its pool and its term.
    ...(file ? {} : { keep, pool }),
  };
  const label = `${isTicked ? "Publish" : "Store"} ${name}`;
  const route = routeOf("files", (file ?? into)?.id ?? name);
  const change = { label, method: overlay ? "PATCH" : "PUT", route, params, body, files };
  return { change, known: file, isPublic: isTicked };
};

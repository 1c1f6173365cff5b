/** What a put is given, as one blob that the module reads a part at a time. */

import { TacetError } from "./error.js";
import type { Bytes, Content } from "./files.js";

export interface Gathered {
  blob: Blob;
  /** The length of a byte string, or a folder's entries in the order in which the blob has them. */
  outline: number | { path: string; kind: string; size: number }[];
}

const SLASH = 0x2f;

/** It copies all bytes before it first waits, so that a caller may use its buffers again. */
export async function gather(content: Content, signal?: AbortSignal): Promise<Gathered> {
  if (!isFolder(content)) {
    const blob = await blobOf(copyOf(content), signal);
    return { blob, outline: blob.size };
  }
  const copies = Array.from(content.entries, ({ path, kind = "file", bytes }) => {
    if (typeof path !== "string")
      throw new TacetError("badArgument", "an entry has no `path`\nGive one, such as `a/b.txt`.");
    if (bytes == null && kind !== "folder")
      throw new TacetError(
        "badArgument",
        `\`${path}\` has no \`bytes\`\nGive "" for an empty file.`,
      );
    return { path, kind, copy: copyOf(bytes ?? "") };
  });
  const entries = [];
  for (const { path, kind, copy } of copies) {
    // A tree goes name by name, so a slash comes before every other byte.
    const key = new TextEncoder().encode(path).map((byte) => (byte === SLASH ? 0 : byte));
    entries.push({ path, kind, key, blob: await blobOf(copy, signal) });
  }
  entries.sort((one, other) => compare(one.key, other.key));
  return {
    blob: new Blob(entries.map(({ blob }) => blob)),
    outline: entries.map(({ path, kind, blob }) => ({ path, kind, size: blob.size })),
  };
}

/** An array of bytes has `entries` too, as a method. */
function isFolder(content: Content): content is Exclude<Content, Bytes> {
  return typeof (Object(content) as { entries?: unknown }).entries === "object";
}

async function blobOf(copy: Blob | ReadableStream, signal?: AbortSignal): Promise<Blob> {
  if (copy instanceof Blob) return copy;
  const stream = copy.pipeThrough(new TransformStream(), { signal });
  return new Response(stream).blob().finally(() => signal?.throwIfAborted());
}

function copyOf(bytes: Bytes): Blob | ReadableStream {
  if (bytes instanceof ReadableStream) return bytes;
  const kind = Object.prototype.toString.call(bytes);
  // Anything else would be stored as the text that it prints as.
  if (!ArrayBuffer.isView(bytes) && !/ (String|Blob|File|ArrayBuffer)]$/.test(kind))
    throw new TacetError(
      "badArgument",
      `${kind} is not content\nGive bytes, text, or { entries }.`,
    );
  return new Blob([bytes as BlobPart]);
}

function compare(one: Uint8Array, other: Uint8Array): number {
  const at = one.findIndex((byte, at) => byte !== other[at]);
  return at < 0 ? one.length - other.length : one[at]! - (other[at] ?? -1);
}

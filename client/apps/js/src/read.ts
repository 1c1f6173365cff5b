/** Reading a version: into memory, as a stream, or as a listing. */

import { TacetError } from "./error.js";
import type { Crowd, FolderListing, GetOptions, Read, Report, Streamed } from "./files.js";
import { type Context, type Job, run } from "./job.js";
import type { RawCrowd, ReadResult, Selection } from "./messages.js";
import { secretOf } from "./signing.js";
import { Streams } from "./streams.js";

export async function get(context: Context, target: string, options: GetOptions): Promise<Read> {
  const job = reading(target, options, "bytes");
  const { result, bytes } = await run<ReadResult<Selection>>(context, job);
  const [report, { selection }] = [reportOf(result), result];
  if (!selection.entries) return { ...report, ...selection, bytes };
  const entries = selection.entries.map(({ start, end, ...entry }) => ({
    ...entry,
    bytes: bytes.subarray(start, end),
  }));
  return { ...report, ...selection, bytes: null, entries };
}

export async function stream(
  context: Context,
  target: string,
  options: GetOptions,
): Promise<Streamed> {
  const streams = new Streams();
  const job = run(context, { ...reading(target, options, "stream"), streams });
  const { head, body } = await streams.of<ReadResult<number>>(job);
  return { ...reportOf(head), fileSize: head.selection, stream: body };
}

export async function list(
  context: Context,
  target: string,
  options: GetOptions,
): Promise<FolderListing> {
  const job = reading(target, { ...options, range: undefined }, "listing");
  const { result } = await run<ReadResult<FolderListing["entries"]>>(context, job);
  return { ...reportOf(result), entries: result.selection };
}

export function crowdOf({ operator_files: operatorFiles, ...counts }: RawCrowd): Crowd {
  return { ...counts, operatorFiles };
}

function reading(target: string, options: GetOptions, form: string): Job {
  const { pool, via, minCrowd, path, range, account, onProgress, signal } = options;
  // JSON would turn NaN into null, and so into all of the file.
  if ([range?.start, range?.end].some((at) => at !== undefined && !Number.isSafeInteger(at)))
    throw new TacetError("badArgument", "`range` counts bytes\nGive whole numbers.");
  const task = { get: { target, pool, via, minCrowd, form, part: { path, range } } };
  return { onProgress, signal, secret: secretOf(account), task };
}

function reportOf({ report }: ReadResult<unknown>): Report {
  const {
    hidden_among: hiddenAmong,
    sent_bytes: sentBytes,
    received_bytes: receivedBytes,
    crowd,
    ...rest
  } = report;
  return { ...rest, crowd: crowdOf(crowd), hiddenAmong, sentBytes, receivedBytes };
}

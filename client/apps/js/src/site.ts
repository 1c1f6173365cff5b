/** A stored folder that answers HTTP requests, as a service worker needs one. */

import { TacetError } from "./error.js";
import type { Crowd, GetOptions, ReadOptions } from "./files.js";
import { type Context, run } from "./job.js";
import type { RawCrowd } from "./messages.js";
import { crowdOf } from "./read.js";
import { secretOf } from "./signing.js";
import { Streams } from "./streams.js";

export interface SiteOptions extends ReadOptions, Pick<GetOptions, "via"> {
  /** Whether its responses let its scripts run. Allow that only on an origin that nothing else uses. */
  scripts?: boolean;
  /** Read so many rounds a second, from 1 to 64, whether or not anything is asked for. */
  steady?: number;
}

export interface SiteRequest {
  method?: string;
  headers?: HeadersInit;
  /** What a browser wants it for, as `Request.destination` says. "document" counts as a page view. */
  destination?: string;
}

export interface SiteStatus {
  name: string;
  /** The version that was last served. There is none when a FID names a bare record. */
  version: number | null;
  public: boolean;
  /** Whether all of it has been read, so that a page view asks no miner. */
  whole: boolean;
  /** The files whose sites are read alike. */
  crowd: Crowd;
  /** How many files it has. */
  paths: number;
  /** The bytes that it has exchanged with miners. */
  traffic: number;
}

export interface Site {
  /** As of its last response. */
  readonly status: SiteStatus;
  /** The answer for a `path` from its top, as a URL spells it. What is missing or fails has a page that says so. */
  respond(path: string, request?: SiteRequest): Promise<Response>;
  close(): void;
}

type RawStatus = Omit<SiteStatus, "crowd"> & { crowd: RawCrowd };
type Head = [status: number, headers: [string, string][], site: RawStatus];

export async function openSite(
  context: Context,
  target: string,
  options: SiteOptions,
): Promise<Site> {
  const { via, scripts = false, steady, account, onProgress, signal } = options;
  if ("minCrowd" in options)
    throw new TacetError("badArgument", "a site takes no `minCrowd`\nLook at its `status.crowd`.");
  const [streams, closing] = [new Streams(), new AbortController()];
  let status: RawStatus | undefined;
  const job = run(context, {
    task: { site: { target, via, scripts, steady } },
    secret: secretOf(account),
    streams,
    onProgress: (progress) => void (status ?? onProgress?.(progress)),
    signal: AbortSignal.any([closing.signal, signal ?? []].flat()),
  });
  status = (await streams.of<RawStatus>(job)).head;

  return {
    get status(): SiteStatus {
      return { ...status!, crowd: crowdOf(status!.crowd) };
    },
    async respond(path: string, request: SiteRequest = {}): Promise<Response> {
      const headers = new Headers(request.headers);
      const { head, body } = await streams.request<Head>({
        method: String(request.method ?? "GET").toUpperCase(),
        // The module takes nothing but well-formed text.
        path: new TextDecoder().decode(new TextEncoder().encode(path)),
        destination: request.destination?.replace(/[^a-z]/g, ""),
        range: headers.get("range"),
        ifRange: headers.get("if-range"),
        ifNoneMatch: headers.get("if-none-match"),
      });
      status = head[2];
      return new Response(head[0] === 304 ? null : body, { status: head[0], headers: head[1] });
    },
    close: () => closing.abort(new TacetError("badArgument", "this site has been closed")),
  };
}

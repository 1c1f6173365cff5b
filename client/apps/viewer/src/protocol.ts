/** How a site's requests reach the viewer: from the service worker, through the bridge. */

/** A site is at `site/LABEL/`, beside the viewer's own files. */
export const MOUNT = "site/";
export const BRIDGE = "bridge.html";

/** A request. It comes with a port, for the answer. */
export interface Asked {
  path: string;
  method: string;
  destination: string;
  headers: [string, string][];
}

/** What the port carries: a head, and then a piece, the end or a failure for each "more" that it is sent. */
export type Answered =
  | { status: number; headers: [string, string][] }
  | { piece: Uint8Array<ArrayBuffer> | undefined }
  | { failure: string };

/** What the bridge tells the viewer, besides requests. */
export type Bridged = Asked | "ready" | { failure: string };

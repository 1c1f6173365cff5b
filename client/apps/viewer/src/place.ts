/** Where a site is shown: on an origin of its own if the viewer's host has one to give. */

import { BRIDGE, MOUNT } from "./protocol.js";

export interface Place {
  /** The viewer's folder on that origin. */
  folder: URL;
  bridge: string;
  top: string;
}

interface Options {
  scripts: boolean;
  steady?: number;
}

const SECRET_KEY = "tacet-viewer-labels-1";

/** Without one, a site's scripts could reach the viewer and other sites. */
export function hasOrigins(subdomains: boolean): boolean {
  return subdomains || isLoopback();
}

/** Each tab has a path of its own there, or another tab's settings could apply to its pages. */
export async function placeOf(site: string, options: Options, subdomains: boolean): Promise<Place> {
  const folder = new URL(".", location.href);
  const origin = await labelOf([site, options.scripts], () => localStorage);
  const label = await labelOf([site, options], () => sessionStorage);
  if (hasOrigins(subdomains))
    folder.hostname = `${origin}.${isLoopback() ? "localhost" : folder.hostname}`;
  const bridge = `${folder}${BRIDGE}#${new URLSearchParams({ label, viewer: location.origin })}`;
  return { folder, bridge, top: `${folder}${MOUNT}${label}/` };
}

function isLoopback(): boolean {
  return ["127.0.0.1", "localhost", "[::1]"].includes(location.hostname);
}

/** DNS and the viewer's host see a label, so it is made with a secret that only this browser has. */
async function labelOf(site: unknown, storage: () => Storage): Promise<string> {
  let secret: string = crypto.randomUUID();
  try {
    secret = storage().getItem(SECRET_KEY) ?? secret;
    storage().setItem(SECRET_KEY, secret);
  } catch {
    // Each visit then has a new origin.
  }
  const hash = await crypto.subtle.digest(
    "SHA-256",
    new TextEncoder().encode(secret + JSON.stringify(site)),
  );
  const digits = Array.from(new Uint8Array(hash, 0, 16), (byte) =>
    byte.toString(16).padStart(2, "0"),
  );
  return digits.join("");
}

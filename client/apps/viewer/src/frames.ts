/** The viewer's two frames: the bridge, and the site itself. */

import type { Site } from "@tacet/client";
import type { Place } from "./place.js";
import type { Answered, Asked, Bridged } from "./protocol.js";

const BRIDGE_PATIENCE_MILLIS = 20_000;

/** Answers the requests that are made at `place`, and returns once a page can be opened there. */
export function bridge(
  place: Place,
  site: Promise<Site>,
  onAnswer: (asked: Asked) => void,
): Promise<void> {
  // A frame can go only where its parent's policy lets it, however it is sent there.
  const policy = { httpEquiv: "content-security-policy", content: `frame-src ${place.folder}` };
  document.head.append(Object.assign(document.createElement("meta"), policy));
  const frame = Object.assign(document.createElement("iframe"), {
    hidden: true,
    src: place.bridge,
  });
  frame.sandbox.add("allow-scripts", "allow-same-origin");
  // It has the site's origin and not its policy. A shadow tree keeps it out of `parent.frames`.
  document.body
    .appendChild(document.createElement("div"))
    .attachShadow({ mode: "closed" })
    .append(frame);

  return new Promise((resolve, reject) => {
    const silence = `${place.folder.origin} does not serve this viewer\nIts host must serve the same files on every subdomain.`;
    setTimeout(reject, BRIDGE_PATIENCE_MILLIS, new Error(silence));
    addEventListener("message", async ({ source, data, ports: [port] }: MessageEvent<Bridged>) => {
      if (source !== frame.contentWindow) return;
      if (data === "ready") return resolve();
      if ("failure" in data)
        return reject(new Error(`${data.failure}\nTry another window or browser.`));
      if (!port) return;
      await answer(await site, data, port);
      onAnswer(data);
    });
  });
}

/** A frame that shows the site from `path` on. */
export function siteFrame(place: Place, path: string, scripts: boolean): HTMLIFrameElement {
  const frame = document.createElement("iframe");
  // The responses say the same. This holds even for a page that came from elsewhere.
  frame.sandbox.add("allow-same-origin", "allow-forms", "allow-downloads");
  if (scripts) frame.sandbox.add("allow-scripts", "allow-modals");
  const url = new URL(`./${path}`, place.top).href;
  const src = url.startsWith(place.top) ? url : place.top;
  return Object.assign(frame, { title: "The site", allow: "fullscreen; autoplay", src });
}

async function answer(site: Site, asked: Asked, port: MessagePort): Promise<void> {
  const send = (message: Answered, transfer: Transferable[] = []): void =>
    port.postMessage(message, transfer);
  const fail = (error: unknown): void => send({ failure: String(error) });
  const response = await site.respond(asked.path, asked).catch(fail);
  if (!response) return;
  const reader = response.body?.getReader();
  port.onmessage = ({ data }: MessageEvent<"more" | "enough">) => {
    if (data === "enough") return void reader?.cancel();
    reader?.read().then(({ value: piece }) => send({ piece }, piece ? [piece.buffer] : []), fail);
  };
  send({ status: response.status, headers: [...response.headers] });
}

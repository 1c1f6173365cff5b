/**
 * Hands each of a site's requests to the viewer that has it open. It keeps nothing, as a browser stops it at
 * will. It sends none of them to the network, where the viewer's host would see it.
 */

import { type Answered, type Asked, BRIDGE, MOUNT } from "../src/protocol.js";

declare const self: ServiceWorkerGlobalScope;

const { scope } = self.registration;
const mount = scope + MOUNT;

self.addEventListener("install", () => void self.skipWaiting());
self.addEventListener("fetch", (event) => event.respondWith(route(event)));

async function route({ request, clientId }: FetchEvent): Promise<Response> {
  const url = new URL(request.url);
  const label = labelOf(url.href);
  const sender =
    request.mode === "navigate" ? request.referrer : (await self.clients.get(clientId))?.url;
  const from = labelOf(sender ?? "");
  if (url.origin !== location.origin) return Response.error();
  if (from && label !== from)
    // A link that begins with a slash means the site's own top.
    return Response.redirect(mount + from + url.pathname + url.search, 307);
  if (label) return ask(label, request);
  const isViewers =
    request.mode !== "navigate" ||
    request.destination === "document" ||
    url.href.split("#")[0] === scope + BRIDGE;
  return isViewers ? fetch(request) : Response.error();
}

function labelOf(url: string): string | undefined {
  return url.startsWith(mount) ? /^([\da-f]+)\//.exec(url.slice(mount.length))?.[1] : undefined;
}

async function ask(label: string, request: Request): Promise<Response> {
  const bridges = await self.clients.matchAll({ includeUncontrolled: true });
  const bridge = bridges.find(({ url }) => url.startsWith(`${scope}${BRIDGE}#label=${label}&`));
  // In a tab of its own, nothing would keep a page from leaving its site.
  if (!bridge || request.destination === "document")
    return new Response("This page can be shown only within the viewer.", { status: 403 });

  const { pathname, search } = new URL(request.url);
  const asked: Asked = {
    path: pathname.slice(new URL(mount + label).pathname.length) + search,
    method: request.method,
    destination: request.mode === "navigate" ? "document" : request.destination || "empty",
    headers: [...request.headers],
  };
  const { port1: port, port2: far } = new MessageChannel();
  const next = (): Promise<Answered> =>
    new Promise((resolve) => (port.onmessage = ({ data }) => resolve(data)));
  bridge.postMessage(asked, [far]);
  const head = await next();
  if (!("status" in head)) return Response.error();
  const moved = new Headers(head.headers).get("location");
  if (moved) return Response.redirect(new URL(moved, request.url), head.status);

  const body = new ReadableStream<Uint8Array>({
    async pull(controller): Promise<void> {
      port.postMessage("more");
      const answer = await next();
      if ("piece" in answer && answer.piece) return controller.enqueue(answer.piece);
      if ("failure" in answer) controller.error(new Error(answer.failure));
      else controller.close();
      port.close();
    },
    cancel: () => port.postMessage("enough"),
  });
  return new Response(head.status === 304 ? null : body, head);
}

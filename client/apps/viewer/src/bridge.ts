/** A hidden frame on the site's origin. It installs the service worker there, and passes its requests on. */

import type { Bridged } from "./protocol.js";

const viewer = new URLSearchParams(location.hash.slice(1)).get("viewer") ?? "";
const tell = (message: Bridged, ports: readonly MessagePort[] = []): void =>
  parent.postMessage(message, viewer, [...ports]);

/** Only the viewer may supply a site's pages, so its host must be this one's, or the one above. */
function isViewer(): boolean {
  const { protocol, host, port } = location;
  const above = host.slice(host.indexOf(".") + 1);
  const loopback = above.startsWith("localhost") ? [`127.0.0.1:${port}`, `[::1]:${port}`] : [];
  return [host, above, ...loopback].some((known) => viewer === `${protocol}//${known}`);
}

async function install(): Promise<void> {
  if (!navigator.serviceWorker) throw new Error("this browser allows no service worker here");
  navigator.serviceWorker.onmessage = ({ data, ports }) => tell(data, ports);
  await navigator.serviceWorker.register("service-worker.js");
  await navigator.serviceWorker.ready;
}

if (isViewer())
  install().then(
    () => tell("ready"),
    (error: unknown) => tell({ failure: String(error) }),
  );

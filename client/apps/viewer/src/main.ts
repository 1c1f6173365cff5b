/**
 * The viewer: a static page that shows a Tacet site. What it is to show is in the address's fragment, which
 * no server sees: `#OWNER/NAME` or `#LINK`, and then perhaps `?path=PATH`, `&scripts=off` and `&steady`.
 */

import { type Progress, type SiteStatus, Tacet } from "@tacet/client";
import { bridge, siteFrame } from "./frames.js";
import { hasOrigins, placeOf } from "./place.js";

/** What whoever hosts the viewer has put in `settings.json`. A link cannot name a node, which would track it. */
interface Settings {
  node: string;
  genesis: string | null;
  subdomains: boolean;
}

const STEADY_RATE = 4;

const part = (selector: string): HTMLInputElement => document.querySelector(selector)!;
const [target, scripts, steady] = [
  part("[name=target]"),
  part("[name=scripts]"),
  part("[name=steady]"),
];
const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`;

function say(text: string): void {
  part("#status").textContent = text;
}

function warn(message: string): void {
  part("#warnings").append(
    Object.assign(document.createElement("li"), { textContent: `Warning: ${message}.` }),
  );
}

function showProgress({ stage, done, total }: Progress): void {
  say(
    stage === "receiving"
      ? `Reading privately: ${megabytes(done)} of ${megabytes(total)}…`
      : "Checking the chain…",
  );
}

function describe({ name, version, whole, crowd, paths }: SiteStatus): string {
  const company = `${counted(crowd.files, "file")} of ${counted(crowd.owners, "owner")}`;
  return [
    version === null ? name : `${name}, version ${version}`,
    `${whole ? "read whole, " : ""}hidden among ${company}`,
    `each page among ${counted(paths, "path")}`,
  ].join(" · ");
}

/** The fragment for a page of a site, with the options that the form has. */
function fragment(name: string, path = ""): string {
  const options = new URLSearchParams(path ? { path } : {});
  if (!scripts.checked && !scripts.disabled) options.set("scripts", "off");
  if (steady.checked) options.set("steady", "");
  const query = String(options).replaceAll("%2F", "/");
  return `#${encodeURIComponent(name).replaceAll("%2F", "/").replaceAll("%3A", ":")}${query && "?"}${query}`;
}

async function readSettings(): Promise<Settings> {
  const response = await fetch("settings.json");
  const settings = await response.json().catch(() => undefined);
  if (settings?.format !== 1 || typeof settings.node !== "string")
    throw new Error(
      "this viewer's settings.json is missing, or is not JSON in format 1\nTell whoever hosts it.",
    );
  return settings;
}

async function main(): Promise<void> {
  const [, typed = "", query] = /^#([^?]*)\??(.*)/s.exec(location.hash) ?? [];
  const options = new URLSearchParams(query);
  // A link is a key, so it is kept for this tab alone, and not in the browser's history.
  const name = (
    decodeURIComponent(typed) || (query === undefined ? "" : (sessionStorage.getItem("link") ?? ""))
  ).trim();
  const isLink = /tacet:/i.test(name);
  const settings = await readSettings();
  target.value = name;
  scripts.disabled = !hasOrigins(settings.subdomains);
  scripts.checked = !scripts.disabled && options.get("scripts") !== "off";
  steady.checked = options.has("steady");
  if (scripts.disabled)
    scripts.parentElement!.title = "This host has no separate origins for sites.";
  if (!name) return;
  if (!isSecureContext) throw new Error("this page came without TLS\nOpen it through https.");

  const keepAddress = (path: string): void => {
    if (isLink) sessionStorage.setItem("link", name);
    history.replaceState(null, "", isLink ? fragment("", path || "./") : fragment(name, path));
  };
  const path = options.get("path") ?? "";
  const chosen = { scripts: scripts.checked, steady: steady.checked ? STEADY_RATE : undefined };
  keepAddress(path);
  part("#welcome").remove();
  say("Connecting…");

  const genesis = settings.genesis ?? undefined;
  const opening = Tacet.connect(settings.node, { genesis, onWarning: warn }).then((tacet) =>
    tacet.site(name, { ...chosen, onProgress: showProgress }),
  );
  const place = await placeOf(name, chosen, settings.subdomains);
  const bridged = bridge(place, opening, async (asked) => {
    if (asked.destination === "document") keepAddress(asked.path.slice(1));
    say(describe((await opening).status));
  });
  const [site] = await Promise.all([opening, bridged]);
  say(describe(site.status));
  part("main").append(siteFrame(place, path, chosen.scripts));
}

part("form").addEventListener("submit", (event) => {
  event.preventDefault();
  history.replaceState(null, "", fragment(target.value.trim()));
  location.reload();
});
addEventListener("hashchange", () => location.reload());
main().catch((error: unknown) => {
  part("#status").classList.add("failed");
  say(`This cannot be opened: ${error instanceof Error ? error.message : String(error)}`);
});

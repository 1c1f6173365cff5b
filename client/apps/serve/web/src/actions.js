/** Sharing, renewing and deleting. Each dialog names its file, and the server refuses if that has changed. */

import { json, routeOf } from "./api.js";
import { button, closeDialogs, dialogActions, h, load, openDialog } from "./dom.js";
import { counted, limitFor, toUnits, tokens } from "./format.js";
import { getStatus } from "./pulse.js";
import { begin, isBeingDone } from "./work.js";

/** @import { FileInfo } from "./api.js" */
/** @import { Change } from "./work.js" */

/** @type {(file: FileInfo) => string} */
const title = (file) => `${file.name} (${file.public ? "public" : "private"})`;

/** @type {(file: FileInfo, version: number) => void} */
export const share = (file, version) => {
  const place = h("div");
  const show = (/** @type {string} */ target) =>
    load(place, "Making the link…", async () => {
      /** @type {{ link: string }} */
      const { link } = await json(routeOf("links", target));
      const code = h("code", { class: "link" }, link);
      const copy = button(
        "Copy",
        () =>
          navigator.clipboard.writeText(link).then(
            () => (copy.textContent = "Copied"),
            () => getSelection()?.selectAllChildren(code),
          ),
        "primary",
      );
      return h("div", {}, code, dialogActions("Close", copy));
    });
  /** @type {(text: string, target: string, checked: boolean) => HTMLElement} */
  const choice = (text, target, checked) =>
    h(
      "label",
      { class: "check" },
      h("input", { type: "radio", name: "reach", checked, onchange: () => show(target) }),
      text,
    );
  const only = `${file.id}@${version}`;
  openDialog(
    `Share ${title(file)}`,
    h(
      "p",
      {},
      file.public
        ? "Anybody can read every version of a public file, with or without a link."
        : "Whoever has the link needs no account. Only deleting what it opens takes it back.",
    ),
    choice(`Only version ${version}`, only, true),
    choice("Every version, future ones too", file.id, false),
    place,
  );
  void show(only);
};

/** @type {(file: FileInfo) => void} */
export const renew = (file) => {
  const [route, params] = [routeOf("renewals", file.id), { if_expires: file.expires ?? 0 }];
  confirm("Renew", file, async () => {
    /** @type {{ cost: string }} */
    const { cost } = await json(route, { ...params, dry_run: true }, { method: "POST" });
    const free = (await getStatus()).free ?? "0";
    return {
      question: `Keep it for one more year, for ${tokens(cost)}? You have ${tokens(free)}.`,
      change:
        toUnits(cost) <= toUnits(free)
          ? { method: "POST", route, params: { ...params, max_cost: limitFor(cost) } }
          : undefined,
    };
  });
};

/** @type {(file: FileInfo, versions: number) => void} */
export const remove = (file, versions) =>
  confirm("Delete", file, async () => ({
    question: `Delete its ${counted(versions, "version")}, up to version ${file.version}? That cannot be undone. Deposits and unused rent come back.`,
    change: {
      method: "DELETE",
      route: routeOf("files", file.id),
      params: { if_version: file.version },
    },
  }));

/** @type {(verb: string, file: FileInfo, ask: () => Promise<{ question: string, change?: Omit<Change, "label"> }>) => void} */
const confirm = (verb, file, ask) => {
  const [label, body] = [`${verb} ${title(file)}`, h("div")];
  openDialog(label, body);
  void load(body, "Working out the cost…", async () => {
    const { question, change } = isBeingDone(label)
      ? { question: "That is being done already. The list of changes shows it." }
      : await ask();
    const go = () => {
      closeDialogs();
      if (change) begin({ ...change, label });
    };
    const act = change && button(verb, go, verb === "Delete" ? "bad" : "primary");
    return h("div", {}, h("p", {}, question), dialogActions("Cancel", act));
  }).then(() => body.querySelector("button")?.focus());
};

/**
 * The account and the chain, asked for at a steady pace. Asking at a click would show the node whose click
 * it was. What does not answer is named within three seconds.
 */

import { hasCode, json, sleep } from "./api.js";
import { h, problem, put } from "./dom.js";
import { tokens } from "./format.js";
import { borrowToken, noteVerdict } from "./token.js";

/** @import { Status } from "./api.js" */

const PAUSE_MILLIS = 800;
const PATIENCE_MILLIS = 1300;

/** @type {Status | undefined} */
let status;

/** It tells of each `status`, and of a token that is `refused`. */
export const pulse = new EventTarget();

/** @type {() => Promise<Status>} */
export const getStatus = async () => {
  while (!status)
    await new Promise((resolve) => pulse.addEventListener("status", resolve, { once: true }));
  return status;
};

/** @type {(banner: HTMLElement, account: HTMLElement) => Promise<never>} */
export const keepPulse = async (banner, account) => {
  const say = (/** @type {HTMLElement} */ notice) => {
    if (banner.textContent !== notice.textContent) put(banner, notice);
  };
  const silence =
    "The node does not answer\nStart it, or check your connection. This page goes on once it does.";
  // A distant node, or one behind a proxy, is always slow, and is asked less often.
  for (let usual = 0; ; await sleep(Math.max(PAUSE_MILLIS, 2 * usual))) {
    if (document.hidden && status) continue;
    const start = performance.now();
    const timer = setTimeout(() => say(problem(silence)), Math.max(PATIENCE_MILLIS, 3 * usual));
    try {
      status = /** @type {Status} */ (await json("status"));
      usual += (Math.min(performance.now() - start, 3 * usual + PAUSE_MILLIS) - usual) / 4;
      noteVerdict(true);
      put(banner);
      showAccount(account, status);
      pulse.dispatchEvent(new Event("status"));
    } catch (error) {
      clearTimeout(timer);
      if (!hasCode(error, "unauthorized")) say(problem(error));
      else await refused(banner);
    }
    clearTimeout(timer);
  }
};

/** @type {(banner: HTMLElement) => Promise<void>} */
const refused = async (banner) => {
  status = undefined;
  noteVerdict(false);
  put(banner);
  if (!(await borrowToken())) pulse.dispatchEvent(new Event("refused"));
};

/** @type {(place: HTMLElement, status: Status) => void} */
const showAccount = (place, { address, free }) => {
  const parts =
    address && free
      ? [
          h("code", { title: address }, `${address.slice(0, 6)}…${address.slice(-4)}`),
          h("span", {}, tokens(free)),
        ]
      : [h("span", {}, "No account")];
  if (place.textContent !== parts.map((part) => part.textContent).join("")) put(place, ...parts);
};

/** The token. A tab keeps it for itself, and a new tab asks the others, so no disk has it. */

const KEY = "tacet-token";
const PATIENCE_MILLIS = 500;

const tabs = new BroadcastChannel(KEY);

/** @type {() => string} */
export const getToken = () => sessionStorage.getItem(KEY) ?? "";

/** @type {(token: string) => void} */
export const setToken = (token) => sessionStorage.setItem(KEY, token.replace(/[^\w.~+/=-]/g, ""));

/** Whether the server has taken this tab's. A stale one is not handed on. */
let isAccepted = false;

/** @type {(accepted: boolean) => void} */
export const noteVerdict = (accepted) => void (isAccepted = accepted);

tabs.addEventListener("message", ({ data }) => {
  if (data === null && isAccepted) tabs.postMessage(getToken());
});

/**
 * Whether another tab has given one.
 * @type {() => Promise<boolean>}
 */
export const borrowToken = () =>
  new Promise((resolve) => {
    const signal = AbortSignal.timeout(PATIENCE_MILLIS);
    const take = (/** @type {MessageEvent} */ { data }) => {
      if (typeof data !== "string") return;
      setToken(data);
      resolve(true);
    };
    tabs.addEventListener("message", take, { signal });
    signal.addEventListener("abort", () => resolve(false));
    tabs.postMessage(null);
  });

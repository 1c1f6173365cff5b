/** Failures in the page's own terms. The server's remedies are for programs and the command line. */

import { ApiError } from "./api.js";

/**
 * For each code: the cause, unless the server's will do, and the remedy.
 * @type {Record<string, [string | undefined, string]>}
 */
const TERMS = {
  offline: ["Tacet serve does not answer", "Start it again, and open the address that it prints."],
  unauthorized: ["Tacet serve no longer takes this token", "Open the address that it printed."],
  no_account: ["There is no account here", "This page can only open links and public files."],
  edited: [undefined, "Choose it again."],
  unsent: ["The page was left before this was sent", "Nothing was paid. Choose it again."],
  outdated: [undefined, "Look at it again."],
  no_funds: ["This account has too few tokens", "Have somebody send it some."],
  too_dear: ["This would cost more than was shown", "Begin again, to see the new cost."],
  no_room: [undefined, "Choose another pool. Network shows how each is doing."],
  not_found: [undefined, "Check the link or the name. Its owner may have deleted it."],
  gone: [undefined, ""],
  busy: [undefined, "Try again shortly."],
  unavailable: [undefined, "Try again later. Network shows how each pool is doing."],
  unreadable: [
    undefined,
    "Wait before you try again: asking at once can show a miner what you want.",
  ],
  outcome_unknown: [undefined, "It may have been done, so look before you try again."],
};

/** Trying again would mend none of these. */
const LASTING = [
  "not_found",
  "bad_request",
  "unauthorized",
  "no_account",
  "edited",
  "unsent",
  "outdated",
  "gone",
  "too_dear",
  "too_large",
];

/** @type {(error: unknown) => { cause: string, remedy: string, mayPass: boolean }} */
export const explain = (error) => {
  const code = error instanceof ApiError ? error.code : "";
  // A message's first line is its cause, and the rest its remedy.
  const [said = "", ...advice] = (error instanceof Error ? error.message : String(error)).split(
    "\n",
  );
  const node = /^cannot reach a node at (\S+):/.exec(said)?.[1];
  const [
    cause = said,
    remedy = advice.filter((line) => !/--\w|`tacet|\/openapi/.test(line)).join("\n"),
  ] = node
    ? [`The node at ${node} does not answer`, "Start it, or check your connection."]
    : (TERMS[code] ?? []);
  const paid = advice.filter((line) => line.startsWith("It has paid") && !remedy.includes(line));
  return {
    cause: cause.replace(/`(.*?)`/g, "“$1”"),
    remedy: [remedy, ...paid].join("\n").trim(),
    mayPass: !LASTING.includes(code),
  };
};

/** Sizes, amounts, times and names, as people read them. */

const UNITS = ["B", "kB", "MB", "GB", "TB", "PB"];
const DECIMALS = 12;
const DAY = 24 * 3600;

/** @type {[Intl.RelativeTimeFormatUnit, number][]} */
const SPANS = [
  ["year", 365 * DAY],
  ["day", DAY],
  ["hour", 3600],
  ["minute", 60],
];

const threeDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

/** @type {(bytes: number) => string} */
export const size = (bytes) => {
  const power = UNITS.findIndex((_, power) => bytes < 999.5 * 1000 ** power);
  return `${threeDigits.format(bytes / 1000 ** power)} ${UNITS[power]}`;
};

/** @type {(amount: string) => string} */
export const tokens = (amount) => {
  const value = Number(amount);
  return `${value < 100 ? threeDigits.format(value) : Math.round(value).toLocaleString("en")} TCT`;
};

/** @type {(amount: string) => bigint} */
export const toUnits = (amount) => {
  const [whole = "", fraction = ""] = amount.split(".");
  return BigInt(whole + fraction.padEnd(DECIMALS, "0"));
};

/** @type {(units: bigint) => string} */
export const fromUnits = (units) => {
  const digits = String(units).padStart(DECIMALS + 1, "0");
  return `${digits.slice(0, -DECIMALS)}.${digits.slice(-DECIMALS)}`;
};

/**
 * The most to pay for what was quoted. A quote can be short by a few blocks' rent.
 * @type {(quote: string) => string}
 */
export const limitFor = (quote) => fromUnits((toUnits(quote) * 101n) / 100n);

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @type {(block: number, status: import("./api.js").Status) => number} */
export const secondsUntil = (block, status) => (block - status.block) * status.block_seconds;

/**
 * "in 30 days", "5 minutes ago".
 * @type {(block: number, status: import("./api.js").Status) => string}
 */
export const when = (block, status) => {
  const seconds = secondsUntil(block, status);
  const span = SPANS.find(([, length]) => Math.abs(seconds) >= 2 * length);
  if (!span) return seconds > 0 ? "in a moment" : "just now";
  return new Intl.RelativeTimeFormat("en").format(Math.round(seconds / span[1]), span[0]);
};

/** @type {(unixSeconds: number) => string} */
export const date = (unixSeconds) => {
  const moment = new Date(unixSeconds * 1000);
  return isNaN(moment.getTime())
    ? "no date"
    : moment.toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
};

/**
 * Shows line breaks, and characters that would reorder a line, as escapes.
 * @type {(text: string) => string}
 */
export const printable = (text) =>
  text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, (found) =>
    "\n\r\t".includes(found)
      ? JSON.stringify(found).slice(1, -1)
      : `\\u{${found.charCodeAt(0).toString(16)}}`,
  );

/** The routes of `tacet serve`, as `openapi.json` describes them. */

import { getToken } from "./token.js";

/**
 * @typedef {{ address: string | null, free: string | null, block: number, block_seconds: number }} Status
 * @typedef {{ id: string, name: string, version: number, size: number | null, tree: boolean,
 *   stored_bytes: number, yearly_rent: string, public: boolean, pool: number, state: string,
 *   expires: number | null, proved: number | null }} FileInfo
 * @typedef {{ file: string, name: string | null, version: number }} VersionName
 * @typedef {VersionName & { owner: string, parents: VersionName[], base: number | null, block: number,
 *   stored_bytes: number, size: number | null, tree: boolean | null, time: number | null,
 *   message: string | null, commit: string | null }} Version
 * @typedef {{ path: string, old_path: string | null, status: string, patch: string }} Difference
 * @typedef {{ path: string, encoded: string, kind: string, size: number }} Entry
 * @typedef {{ files: number, owners: number, operator_files: number, paths?: number }} Crowd
 * @typedef {{ crowd: Crowd, index_bytes: number, bytes: number | null }} Outlook
 * @typedef {{ id: number, kind: string, state: string, open: boolean, seats: number, members: number[],
 *   operators: number, price: string, records: number, used: number, capacity: number }} Pool
 * @typedef {{ block: number, outcome: string, latency?: number, sampled?: number }} Audit
 * @typedef {{ id: number, pool: number | null, stake: string, slashed: string, passed: number,
 *   missed: number, unanswered: number, suspended_since: number | null, score: number | null,
 *   history: Audit[] }} Miner
 * @typedef {{ version: number, unchanged: boolean, stored_bytes: number, pool: number, cost: string,
 *   warnings?: string[] }} Quote
 * @typedef {{ key: string, label: string, state: string, error?: { code: string, message: string } | null,
 *   version?: number | null, unchanged?: boolean | null, cost?: string | null, warnings?: string[] }} Job
 * @typedef {Record<string, string | number | boolean | undefined>} Params
 */

export class ApiError extends Error {
  /**
   * @param {string} code
   * @param {string} message
   */
  constructor(code, message = "") {
    super(message);
    this.code = code;
  }
}

/**
 * The address of a route for one file. A `path` in a folder is percent-encoded already, as it need not be UTF-8.
 * @type {(route: string, target: string, path?: string) => string}
 */
export const routeOf = (route, target, path) =>
  `${route}/${encodeURIComponent(target)}${path ? `?path=${path}` : ""}`;

/** @type {(route: string, params?: Params, init?: RequestInit) => Promise<Response>} */
export const request = async (route, params = {}, init = {}) => {
  const given = Object.entries(params).filter(([, value]) => value !== undefined && value !== "");
  const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
  const headers = {
    ...init.headers,
    authorization: `Bearer ${getToken()}`,
    // The page repeats a read only when its user asks for that.
    "cache-control": "no-cache",
  };
  const url = `/v1/${route}${route.includes("?") ? "&" : "?"}${query}`;
  const response = await fetch(url, { ...init, headers }).catch(() => {
    throw new ApiError("offline");
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw new ApiError(
    error?.code ?? "failed",
    error?.message ?? `the server answered ${response.status}`,
  );
};

/** @type {<T>(route: string, params?: Params, init?: RequestInit) => Promise<T>} */
export const json = async (route, params, init) => (await request(route, params, init)).json();

/** @type {(error: unknown, code: string) => boolean} */
export const hasCode = (error, code) => error instanceof ApiError && error.code === code;

/** @type {() => Promise<FileInfo[]>} */
export const getFiles = () => json("files");

/** @type {() => Promise<Pool[]>} */
export const getPools = () => json("pools");

/** @type {(millis: number) => Promise<void>} */
export const sleep = (millis) => new Promise((resolve) => setTimeout(resolve, millis));

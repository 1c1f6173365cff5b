export { definitions } from "./definitions.js";
export { type ErrorCode, TacetError } from "./error.js";
export type * from "./files.js";
export type * from "./rpc.js";
export type { Account, UnlockedAccount } from "./signing.js";
export type { Site, SiteOptions, SiteRequest, SiteStatus } from "./site.js";
export { type ConnectOptions, Tacet } from "./tacet.js";

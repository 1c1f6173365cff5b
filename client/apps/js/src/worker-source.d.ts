/** `worker.ts` with all that it imports, as text. `scripts/build-js` makes it. */
declare const source: string;
export default source;

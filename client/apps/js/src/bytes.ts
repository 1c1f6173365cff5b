/** Bytes as text, by the fastest way that this platform has. */

interface Base64 {
  fromBase64?: (text: string) => Uint8Array;
  prototype: { toBase64?: (this: Uint8Array) => string };
}

const native = Uint8Array as Base64;
const NodeBuffer = (globalThis as { Buffer?: typeof Buffer }).Buffer;

export function fromBase64(text: string): Uint8Array {
  if (native.fromBase64) return native.fromBase64(text);
  if (NodeBuffer) return NodeBuffer.from(text, "base64");
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes;
}

export function toBase64(bytes: Uint8Array): string {
  if (native.prototype.toBase64) return native.prototype.toBase64.call(bytes);
  if (NodeBuffer) return NodeBuffer.from(bytes).toString("base64");
  return btoa(parts(bytes, 8192).reduce((text, part) => text + String.fromCharCode(...part), ""));
}

export function fromHex(text: string): Uint8Array {
  const bytes = new Uint8Array((text.length - 2) / 2);
  for (let at = 0; at < bytes.length; at++)
    bytes[at] = parseInt(text.slice(2 + 2 * at, 4 + 2 * at), 16);
  return bytes;
}

export function toHex(bytes: Iterable<number>): `0x${string}` {
  return `0x${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

/** Views of `bytes`, each `length` long but the last. */
export function parts(bytes: Uint8Array, length: number): Uint8Array[] {
  const count = Math.ceil(bytes.length / length);
  return Array.from({ length: count }, (_, at) => bytes.subarray(at * length, (at + 1) * length));
}

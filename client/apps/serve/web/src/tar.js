/** A folder as a tar archive. It is a list of the files and their headers, and nothing is copied. */

/** @typedef {{ path: Uint8Array<ArrayBuffer>, file?: File, isExecutable?: boolean }} Member No file makes it a folder. */

const BLOCK = 512;
const encoder = new TextEncoder();

/** @type {(length: number) => Uint8Array<ArrayBuffer>} */
const padding = (length) => new Uint8Array((BLOCK - (length % BLOCK)) % BLOCK);

/** @type {(type: string, name: Uint8Array, size: number, mode?: number, time?: number) => Uint8Array<ArrayBuffer>} */
const header = (type, name, size, mode = 0, time = 0) => {
  const block = new Uint8Array(BLOCK);
  const octal = (
    /** @type {number} */ at,
    /** @type {number} */ digits,
    /** @type {number} */ value,
  ) => block.set(encoder.encode(value.toString(8).padStart(digits, "0")), at);
  block.set(name.subarray(0, 100));
  octal(100, 7, mode);
  // GNU's binary form, as eleven octal digits end at 8 GiB.
  block[124] = 0x80;
  new DataView(block.buffer).setBigUint64(128, BigInt(size));
  octal(136, 11, Math.min(Math.max(0, Math.floor(time / 1000)), 8 ** 11 - 1));
  block.set(encoder.encode(`        ${type}`), 148);
  block.set(encoder.encode("ustar  "), 257);
  octal(
    148,
    7,
    block.reduce((sum, byte) => sum + byte),
  );
  return block;
};

/** @type {(members: Member[]) => Blob} */
export const tar = (members) => {
  const parts = members.flatMap(({ path, file, isExecutable }) => [
    ...(path.length > 100
      ? [header("L", encoder.encode("././@LongLink"), path.length), path, padding(path.length)]
      : []),
    ...(file
      ? [
          header("0", path, file.size, isExecutable ? 0o755 : 0o644, file.lastModified),
          file,
          padding(file.size),
        ]
      : [header("5", path, 0, 0o755)]),
  ]);
  return new Blob([...parts, new Uint8Array(2 * BLOCK)]);
};

/** @type {(encoded: string) => Uint8Array<ArrayBuffer>} */
export const bytesOf = (encoded) =>
  Uint8Array.from(encoded.match(/%..|./g) ?? [], (part) =>
    part.length === 1 ? part.charCodeAt(0) : parseInt(part.slice(1), 16),
  );

/** What the address says is shown. A share link is a key, so it never stands there, or in the history. */

const LINKS = "tacet-link-";

/** @typedef {{ section: string, target: string | null, params: URLSearchParams }} Route */

/** @type {(target: string) => string} */
export const addressOf = (target) => {
  if (!/tacet:/i.test(target)) return `#/file/${encodeURIComponent(target)}`;
  const handle = crypto.randomUUID();
  sessionStorage.setItem(LINKS + handle, target);
  return `#/link/${handle}`;
};

/**
 * A link's target is null in any tab but the one that opened it.
 * @type {() => Route}
 */
export const currentRoute = () => {
  const [, section = "", rest = "", query] =
    /^#\/([^/?]*)\/?([^?]*)\??(.*)/s.exec(location.hash) ?? [];
  const params = new URLSearchParams(query);
  if (section === "link")
    return { section: "file", target: sessionStorage.getItem(LINKS + rest), params };
  const target = decoded(rest);
  if (/tacet:/i.test(target)) history.replaceState(null, "", addressOf(target));
  return { section, target, params };
};

/**
 * Has a reload show the same, and makes no step in the history.
 * @type {(name: string, value: string) => void}
 */
export const remember = (name, value) => {
  const { params } = currentRoute();
  if (value) params.set(name, value);
  else params.delete(name);
  history.replaceState(
    null,
    "",
    `${location.hash.split("?")[0]}${params.size > 0 ? "?" : ""}${params}`,
  );
};

/**
 * What is not UTF-8 stays as it is.
 * @type {(encoded: string) => string}
 */
export const decoded = (encoded) => {
  try {
    return decodeURIComponent(encoded);
  } catch {
    return encoded;
  }
};

/** The default for `maxBytes`: room for a matrix of order 16384 in fp64. */
export const MAX_BYTES = 2 ** 31;

const UNITS = ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];

/** A size such as `1.5 GiB`. */
export function sizeText(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length - 1);
  return `${Number((bytes / 1024 ** power).toPrecision(4))} ${UNITS[power]}`;
}

/** The end of every message about the size limit, after the `size` that passes it if that is known. */
export function overLimit(maxBytes: number, size?: number): string {
  // Rounded, a size just over the limit would look the same as the limit.
  const isClose = size !== undefined && sizeText(size) === sizeText(maxBytes);
  const text = isClose ? (bytes: number): string => `${bytes} bytes` : sizeText;
  return `${size === undefined ? "" : `${text(size)}, `}more than the limit of ${
    text(maxBytes)
  }; ` +
    "if there is memory for it, raise maxBytes";
}

/** Throws unless the option `maxBytes` is a size. */
export function checkMaxBytes(maxBytes: number): void {
  if (typeof maxBytes === "number" && maxBytes > 0) return;
  throw new RangeError(`maxBytes must be a positive number, but it is ${maxBytes}`);
}

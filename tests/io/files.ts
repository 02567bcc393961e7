import { readMatrix } from "../../lib/io/mod.ts";

export const encode = (text: string) => new TextEncoder().encode(text);

/** A file with the given last three words of the banner, and then the given lines. */
export const market = (kind: string, ...lines: string[]) =>
  [`%%MatrixMarket matrix ${kind}`, ...lines, ""].join("\n");

export const rowsOf = async (text: string) => (await readMatrix(encode(text))).toArray();

export async function gzip(bytes: Uint8Array<ArrayBuffer>) {
  const stream = new Blob([bytes]).stream().pipeThrough(new CompressionStream("gzip"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Runs `body` with a new folder, and removes it afterwards. */
export async function inFolder(body: (folder: string) => Promise<void>) {
  const folder = await Deno.makeTempDir();
  try {
    await body(folder);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

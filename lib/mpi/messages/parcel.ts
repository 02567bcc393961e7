// What a message carries, and its form as bytes: a head in JSON, and then the entries.
import type { Field } from "../../field/mod.ts";
import { BYTES, elementOf, type Store, typedStore } from "../../kernels/mod.ts";
import { copyInto, entry, Matrix, reshaped, tabulate } from "../../matrix/mod.ts";
import { free, PREFIX } from "./wire.ts";

/** Matrices of one field, with some indices or a text beside them. */
export interface Parcel<T> {
  readonly matrices: readonly Matrix<T>[];
  readonly indices?: readonly number[];
  readonly text?: string;
}

interface Head extends Omit<Parcel<unknown>, "matrices"> {
  readonly field?: string;
  readonly shapes: readonly [number, number][];
  /** The length of the longest chain of messages that ends with this one. */
  readonly round: number;
  /** The call that the sender was in, if the receiver must be in the same one. */
  readonly call?: string;
}

const HEAD = PREFIX + 4, ALIGNMENT = 16;
const encoder = new TextEncoder(), decoder = new TextDecoder();

/** The bytes behind the matrices that were received. */
const messages = new WeakMap<Store<unknown>, ArrayBufferLike>();

/** Frees each message that one of these matrices came in. None of its matrices may be used again. */
export function discard<T>(matrices: readonly Matrix<T>[]): void {
  for (const { store } of matrices) if (messages.has(store)) free(messages.get(store)!);
}

const bodyStart = (headLength: number): number =>
  ALIGNMENT * Math.ceil((HEAD + headLength) / ALIGNMENT);

/** The entries and the indices of a parcel. */
export function wordsIn<T>({ matrices, indices = [] }: Parcel<T>): number {
  return matrices.reduce((sum, X) => sum + X.rows * X.cols, indices.length);
}

/** Matrices that lie one after another in the bytes of a message. */
function viewsOf<T>(field: Field<T>, body: Uint8Array, shapes: Head["shapes"]): Matrix<T>[] {
  const element = elementOf(field)!, Words = element === "f32" ? Float32Array : Float64Array;
  const length = body.length / Words.BYTES_PER_ELEMENT;
  const store = typedStore<T>(
    element,
    new Words(body.buffer as ArrayBuffer, body.byteOffset, length),
  );
  messages.set(store, body.buffer);
  let end = 0;
  return shapes.map(([rows, cols]) => {
    const offset = end;
    end += rows * cols;
    return new Matrix(reshaped({ field, store }, offset, rows, cols, 1, rows));
  });
}

/** A field of objects sends its values as the text that its `parse` reads back. */
function textOf<T>(matrices: readonly Matrix<T>[]): Uint8Array {
  const texts = matrices.map((X) =>
    Array.from(
      { length: X.rows * X.cols },
      (_, at) => X.field.format(entry(X, at % X.rows, Math.floor(at / X.rows))),
    )
  );
  return encoder.encode(JSON.stringify(texts));
}

/** The bytes of a parcel, with room for the wire's prefix. */
export function packed<T>(
  { matrices, indices, text }: Parcel<T>,
  round: number,
  call?: string,
): Uint8Array {
  const field = matrices[0]?.field, element = field && elementOf(field);
  const shapes = matrices.map(({ rows, cols }): [number, number] => [rows, cols]);
  const head: Head = { field: field?.name, shapes, indices, text, round, call };
  const words = encoder.encode(JSON.stringify(head)), start = bodyStart(words.length);
  const texts = field && !element ? textOf(matrices) : undefined;
  const size = element ? wordsIn({ matrices }) * BYTES[element] : texts?.length ?? 0;

  const bytes = new Uint8Array(new ArrayBuffer(start + size));
  new DataView(bytes.buffer).setUint32(PREFIX, words.length, true);
  bytes.set(words, HEAD);
  if (texts) bytes.set(texts, start);
  else if (element) {
    viewsOf(field, bytes.subarray(start), shapes).forEach((X, k) => copyInto(X, matrices[k]));
  }
  return bytes;
}

function headOf(bytes: Uint8Array): [head: Head, length: number] {
  const length = new DataView(bytes.buffer).getUint32(PREFIX, true);
  return [JSON.parse(decoder.decode(bytes.subarray(HEAD, HEAD + length))), length];
}

/** The call that a message is part of. */
export const callIn = (bytes: Uint8Array): string | undefined => headOf(bytes)[0].call;

/**
 * The parcel in a message. Its matrices must be in `field`, and share the bytes where they can.
 *
 * @param checkCall Is shown the call of the sender first.
 */
export function unpacked<T>(
  field: Field<T>,
  bytes: Uint8Array,
  checkCall?: (call?: string) => void,
): Parcel<T> & Pick<Head, "round"> {
  const [{ shapes, field: name, call, ...rest }, length] = headOf(bytes);
  checkCall?.(call);
  if (name === undefined) return { ...rest, matrices: [] };
  if (name !== field.name) {
    throw new TypeError(
      `A matrix in ${name} arrived where one in ${field.name} was awaited: all ranks must make ` +
        "the same calls in the same order, with the same field",
    );
  }
  const body = bytes.subarray(bodyStart(length));
  if (elementOf(field)) return { ...rest, matrices: viewsOf(field, body, shapes) };
  const texts: string[][] = JSON.parse(decoder.decode(body));
  const matrices = shapes.map(([rows, cols], k) =>
    tabulate(field, rows, cols, (i, j) => field.parse(texts[k][i + j * rows]))
  );
  return { ...rest, matrices };
}

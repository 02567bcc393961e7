// The ways to a distributed matrix, in none of which a rank sees all of it at once.
import { checkField, type Field } from "../../field/mod.ts";
import {
  DenseSink,
  type EntrySink,
  type MatrixSource,
  type ReadOptions,
  settingsOf,
} from "../../io/internal.ts";
import { checkOptions, member, tabulate } from "../../matrix/mod.ts";
import { Faults, together } from "../messages/faults.ts";
import type { Group } from "../messages/group.ts";
import type { Layout } from "../types.ts";
import { Blocks } from "./blocks.ts";
import { distributionOf, summaryOf } from "./layout.ts";

/** The matrix whose entry (i, j) is `value(i, j)`. */
export function generated<T>(
  all: Group,
  field: Field<T>,
  [rows, cols]: [number, number],
  value: (i: number, j: number) => T | number,
  layout: Layout,
): Blocks<T> {
  checkField(field);
  checkOptions(layout, ["grid", "blockSize"], "generate");
  const distribution = distributionOf(all, rows, cols, layout);
  const I = distribution.down.indices(), J = distribution.across.indices();
  const entry = (i: number, j: number): T => member(field, value(I[i], J[j]), I[i], J[j]);
  return all.during("generate", [summaryOf(distribution, field)], () => {
    const local = together(all, () => tabulate(field, I.length, J.length, entry));
    all.align(field);
    return new Blocks(distribution, local);
  });
}

/** Throws if `source` is standard input, and several ranks would read it. */
export function checkShared(all: Pick<Group, "size">, source: MatrixSource): void {
  if (source !== "-" || all.size === 1) return;
  throw new RangeError("Only rank 0 has standard input: name a file that every rank can read");
}

/** The matrix in a file. */
export async function read<T>(
  all: Group,
  source: MatrixSource,
  { grid, blockSize, ...options }: ReadOptions<T> & Layout,
): Promise<Blocks<T>> {
  const { field, maxBytes } = settingsOf(options, "readMatrix"),
    own = new DenseSink(field, maxBytes);
  let distribution = distributionOf(all, 0, 0, { grid, blockSize });
  checkShared(all, source);
  const sink: EntrySink<T> = {
    start(rows, cols) {
      distribution = distributionOf(all, rows, cols, { grid, blockSize });
      try {
        own.start(distribution.down.count, distribution.across.count);
      } catch (cause) {
        throw new RangeError(
          `a rank's blocks of this ${rows}×${cols} matrix are dense, and take more than its memory ` +
            "or maxBytes allows: use more ranks, or raise maxBytes",
          { cause },
        );
      }
    },
    add(i, j, value) {
      const { down, across } = distribution;
      if (down.owns(i) && across.owns(j)) own.add(down.before(i), across.before(j), value);
    },
  };
  const faults = new Faults(all), { streamEntries } = await import("../../io/stream.ts");
  await streamEntries(source, sink, options).catch((error) => faults.keep(error));
  // The size is left out of the details, because a rank that has failed does not know it.
  const details = [
    field.name,
    `${distribution.down.group.size}×${distribution.across.group.size} grid`,
    `blocks of ${distribution.down.blockSize}`,
  ];
  return all.during("readMatrix", details, () => {
    faults.agree();
    if (
      new Set(all.allValues(`${distribution.down.length}×${distribution.across.length}`)).size > 1
    ) {
      throw new RangeError(
        "The ranks have read matrices of different sizes: give all the same file",
      );
    }
    all.align(field);
    return new Blocks(distribution, own.matrix);
  });
}

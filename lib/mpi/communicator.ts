// A group as users see it: checked arguments, single matrices, and results that share nothing.
import { checkField } from "../field/field.ts";
import { checkMatrix } from "../matrix/checks.ts";
import type { Matrix } from "../matrix/matrix.ts";
import { readable } from "../matrix/readable.ts";
import { splitOf } from "./matrix/blocks.ts";
import { entrywise, type Group } from "./messages/group.ts";
import type { Parcel } from "./messages/parcel.ts";
import { Tag } from "./messages/wire.ts";
import type { Communicator } from "./types.ts";

function parcelOf<T>(X: Matrix<T>): Parcel<T> {
  checkMatrix(X, "X");
  return { matrices: [X] };
}

const apart = <T>(result: Matrix<T>, X?: Matrix<T>): Matrix<T> => result === X ? X.clone() : result;

/** The communicator of a group. */
export function communicatorOf(group: Group): Communicator {
  const { rank, size } = group;
  function checked(other: number, name: string): number {
    if (Number.isInteger(other) && other >= 0 && other < size) return other;
    throw new RangeError(`${name} must be a rank from 0 to ${size - 1}, but it is ${other}`);
  }
  return readable<Communicator>({
    ...{ rank, size },
    send: (X, to) => group.send(parcelOf(X), checked(to, "to"), Tag.direct),
    receive(field, from) {
      checkField(field, "The first argument of receive");
      checked(from, "from");
      return group.during("receive", [], () => group.receive(field, from, Tag.direct).matrices[0]);
    },
    broadcast(field, X, root = 0) {
      checkField(field, "The first argument of broadcast");
      const own = rank === checked(root, "root") ? parcelOf(X!) : undefined;
      const parcel = group.during(
        "broadcast",
        [`root ${root}`],
        () => group.broadcast(field, own, root),
      );
      return apart(parcel.matrices[0], X);
    },
    reduce(X, root = 0) {
      const own = parcelOf(X), details = [`root ${checked(root, "root")}`];
      const sum = group.during(
        "reduce",
        details,
        () => group.reduce(X.field, own, entrywise("add"), root),
      );
      return sum && apart(sum.matrices[0], X);
    },
    allReduce(X) {
      checkMatrix(X, "X");
      return group.during("allReduce", [], () => {
        const sum = group.combined(X, "add");
        group.align(X.field);
        return apart(sum, X);
      });
    },
    gather(X, root = 0) {
      checkMatrix(X, "X");
      const details = [`root ${checked(root, "root")}`];
      return group.during("gather", details, () => group.gather(X, root))?.map((part) =>
        apart(part, X)
      );
    },
    barrier: () => void group.during("barrier", [], () => group.allValues(0)),
    split(grid) {
      const { row, column } = splitOf(group, grid);
      return { row: communicatorOf(row), column: communicatorOf(column) };
    },
  }, "Communicator");
}

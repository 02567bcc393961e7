// Lists that are given by a formula for their items.

/** The list of item(0), item(1), …, of which there are `count`. */
export function listOf<T>(count: number, item: (index: number) => T): T[] {
  const list: T[] = [];
  for (let index = 0; index < count; index++) list.push(item(index));
  return list;
}

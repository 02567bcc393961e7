/** Tells when a sequence of sizes has stopped shrinking. */
export class Progress {
  #goal = Infinity;
  #waited = 0;

  /** A size must fall below `factor` times the last one that did, within `patience` steps. */
  constructor(readonly factor: number, readonly patience: number) {}

  /** Takes the next size, and says whether the sequence has stalled. */
  stalls(size: number): boolean {
    if (!(size < this.#goal)) return ++this.#waited >= this.patience;
    this.#goal = this.factor * size;
    this.#waited = 0;
    return false;
  }
}

/** Goes on only while each step halves the size. */
export function brisk(): Progress {
  return new Progress(1 / 2, 1);
}

/** Puts up with slow or uneven convergence. */
export function patient(): Progress {
  return new Progress(0.9, 4);
}

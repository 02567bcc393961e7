// The formulas of docs/mpi.md. The tests hold them to the counts of real jobs.

/** LU of a random n×n matrix: the rounds, and the words that a rank sends on average. */
export function luModel(n: number, b: number, [Pr, Pc]: number[], pivoting: string) {
  const down = Math.log2(Pr), across = Math.log2(Pc), panel = pivoting === "tournament" ? 1 : b;
  return {
    rounds: n / b * ((panel + 2) * down + across),
    words: (n ** 2 * ((Pr + Pc) / 2 - 1 + down) + n * b * (Pr * down + Pr - 1)) / (Pr * Pc),
  };
}

/** The Nyström method of rank k, with its 8 probes, on a symmetric kernel matrix. */
export function nystromModel(n: number, k: number, P: number) {
  const batches = Math.min(16, Math.ceil(n * k / 2 ** 17));
  return { messages: P + (26 + batches) * Math.log2(P), words: n * (2 * k + 10) };
}

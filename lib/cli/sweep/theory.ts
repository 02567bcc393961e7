// When refinement is proved to converge: Higham and Mary, "Mixed precision algorithms in numerical
// linear algebra", §7.1 and Theorem 7.4. Each criterion must be well below 1. That is sufficient, and
// far from necessary.

/** The condition number, and the unit roundoffs of the factors, of GMRES and of its products. */
export interface Premises {
  readonly kappa: number;
  readonly factor: number;
  readonly krylov: number;
  readonly product: number;
}

/** The criterion of a method, as a formula to show and to evaluate. */
export interface Criterion {
  readonly formula: string;
  of(premises: Premises): number;
}

/** The criteria, by method. */
export const CRITERIA: Readonly<Partial<Record<string, Criterion>>> = {
  "lu-ir": { formula: "κ·u", of: ({ kappa, factor }) => kappa * factor },
  "gmres-ir": {
    formula: "κ²·u²·(u_krylov + κ·u_product)",
    of: ({ kappa, factor, krylov, product }) => (kappa * factor) ** 2 * (krylov + kappa * product),
  },
};

// The libraries that only the benchmarks download.
export * as jax from "npm:@jax-js/jax@0.1.25";
export * as ml from "npm:ml-matrix@6.15.1";
export * as np from "npm:numpy-ts@1.7.0";

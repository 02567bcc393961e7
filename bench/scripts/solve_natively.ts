import { useNativeKernels } from "../../lib/native/mod.ts";

useNativeKernels();
await import("./solve_with_mixfield.ts");

// The command, but rank 1 has no C compiler. Kernels are cached in the current folder.
import { main } from "../../../lib/cli/mod.ts";

Deno.env.set("MIXFIELD_CACHE", `${Deno.cwd()}/cache`);
Deno.env.set("CC", Deno.env.get("OMPI_COMM_WORLD_RANK") === "1" ? "./absent" : "cc");
Deno.exitCode = await main(Deno.args);

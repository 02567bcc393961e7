// Runs a few lines in a process of their own, as a user's script would run.
const MOD = new URL("../../mod.ts", import.meta.url).href;

/** `lines` see the main entry point as `M`. The process gets no permission unless `flags` grant it. */
export async function runScript(lines: string, { flags = [] as string[], before = "" } = {}) {
  const source = `${before}\nimport * as M from ${JSON.stringify(MOD)};\n${lines}`;
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "--no-prompt", "--no-config", ...flags, "-"],
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
    env: { NO_COLOR: "1" },
    signal: AbortSignal.timeout(120_000),
  }).spawn();
  const writer = child.stdin.getWriter();
  await writer.write(new TextEncoder().encode(source));
  await writer.close();
  const { success, stdout, stderr } = await child.output();
  if (!success) throw new Error(`The script failed: ${new TextDecoder().decode(stderr)}`);
  return new TextDecoder().decode(stdout).trim();
}

import process from "node:process";

/** The most bytes that this process has held. It needs `--allow-all`. */
export function peakMemory(): number {
  if (Deno.build.os !== "linux") return process.resourceUsage().maxRSS * 1024;
  // On Linux, maxRSS starts from that of the process that launched this one.
  return Number(/VmHWM:\s*(\d+)/.exec(Deno.readTextFileSync("/proc/self/status"))![1]) * 1024;
}

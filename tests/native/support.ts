import { useNativeBlas } from "../../lib/native/mod.ts";
import { needs } from "../support/needs.ts";

function present() {
  try {
    useNativeBlas().close();
    return true;
  } catch {
    return false;
  }
}

export const needsBlas = needs("blas", present());

export function succeeds(work) {
  try {
    work();
    return true;
  } catch {
    return false;
  }
}

const has = (command) =>
  Deno.build.os === "linux" && succeeds(() => new Deno.Command(command).outputSync());

export const needsCc = needs("cc", has("cc"));
export const needsClang = needs("clang", has("clang"));

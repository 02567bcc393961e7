// The check of options that only some of a function's methods take.
import { checkChoice, checkOptions } from "../matrix/mod.ts";

/**
 * Throws unless the function `name` was given one of its methods, and beside `rank` only options that
 * this method `takes`. Returns the method, which is the `usual` one if none was given.
 */
export function checkMethod<Method extends string>(
  options: { readonly method?: Method },
  methods: Readonly<Record<Method, { readonly takes?: readonly string[] }>>,
  usual: Method,
  name: string,
): Method {
  const names = Object.keys(methods) as Method[];
  const extras = [...new Set(names.flatMap((method) => methods[method].takes ?? []))];
  checkOptions(options, ["rank", "method", ...extras], name);
  const { method = usual } = options;
  checkChoice(method, names, "method");
  for (const [key, value] of Object.entries(options)) {
    const users = names.filter((other) => methods[other].takes?.includes(key));
    if (value === undefined || users.length === 0 || users.includes(method)) continue;
    throw new TypeError(`${key} needs method: "${users.join('" or "')}", but it is "${method}"`);
  }
  return method;
}

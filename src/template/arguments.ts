import type { Parameter } from "./tree.js";

/** Follows `path` through parameters and the members of tuples. Gives the parameter and the index at each level. */
export function findArgument(
  parameters: readonly Parameter[],
  path: readonly string[],
): { parameter: Parameter; indices: number[] } | undefined {
  let parameter: Parameter | undefined;
  let level = parameters;
  const indices: number[] = [];
  for (const name of path) {
    const index = indicesOf(level).get(name) ?? -1;
    parameter = level[index];
    if (parameter === undefined) return undefined;
    indices.push(index);
    level = parameter.dimensions.length === 0 ? parameter.components : [];
  }
  return parameter && { parameter, indices };
}

/** A scan for each field would take quadratic time on a function with thousands of parameters. */
const known = new WeakMap<readonly Parameter[], Map<string, number>>();

function indicesOf(parameters: readonly Parameter[]): ReadonlyMap<string, number> {
  let byName = known.get(parameters);
  if (byName === undefined) {
    byName = new Map(parameters.map(({ name }: Parameter, index: number): [string, number] => [name, index]));
    byName.delete("");
    known.set(parameters, byName);
  }
  return byName;
}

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
    const index = level.findIndex((each: Parameter): boolean => each.name === name && name !== "");
    parameter = level[index];
    if (parameter === undefined) return undefined;
    indices.push(index);
    level = parameter.dimensions.length === 0 ? parameter.components : [];
  }
  return parameter && { parameter, indices };
}

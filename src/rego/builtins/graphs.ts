import { climb, descend, spend } from "../budget.js";
import { Collection, RegoArray, RegoSet, sizeOf, ValueMap, type RegoObject, type Value } from "../values/value.js";
import { ANY, builtin, ITEMS, OBJECT, type Builtin } from "./builtin.js";

/** Undefined for what is not a vertex of the graph. */
function neighboursOf(graph: RegoObject, vertex: Value): readonly Value[] | undefined {
  spend(4 + sizeOf(vertex));
  const edges = graph.get(vertex);
  if (edges === undefined) return undefined;
  return edges instanceof RegoArray || edges instanceof RegoSet ? edges.values() : [];
}

function reachable(graph: RegoObject, initial: readonly Value[]): Value {
  const reached = new ValueMap<true>();
  const queue = [...initial];
  for (const vertex of queue) {
    const neighbours = reached.get(vertex) === undefined ? neighboursOf(graph, vertex) : undefined;
    if (neighbours === undefined) continue;
    reached.set(vertex, true);
    for (const neighbour of neighbours) queue.push(neighbour);
  }
  return new RegoSet(reached.sortedKeys());
}

/** As in OPA, a path ends before a vertex that any path with the same first edge has already gone through. */
function reachablePaths(graph: RegoObject, initial: readonly Value[]): Value {
  const paths: RegoArray[] = [];
  const finish = (path: readonly Value[]): void => {
    paths.push(new RegoArray(path));
    spend(sizeOf(paths.at(-1) as RegoArray));
  };
  const follow = (before: readonly Value[], vertex: Value, passed: ValueMap<true>): void => {
    const neighbours = neighboursOf(graph, vertex);
    if (neighbours === undefined) return finish(before);
    spend(before.length);
    const path = [...before, vertex];
    if (neighbours.length === 0) finish(path);
    climb(1);
    for (const neighbour of neighbours) {
      spend(sizeOf(neighbour) + sizeOf(vertex));
      if (passed.get(neighbour) === true) {
        finish(path);
        continue;
      }
      passed.set(vertex, true);
      follow(path, neighbour, passed);
    }
    descend(1);
  };
  for (const start of initial) {
    const neighbours = neighboursOf(graph, start);
    if (neighbours?.length === 0) finish([start]);
    for (const neighbour of neighbours ?? []) {
      const passed = new ValueMap<true>();
      passed.set(start, true);
      follow([start], neighbour, passed);
    }
  }
  return new RegoSet(paths);
}

/** Every `[path, value]` within a value. The compiler makes a loop over them. */
function walk(whole: Value): Value {
  const pairs: Value[] = [];
  const visit = (path: readonly Value[], value: Value): void => {
    spend(4 + path.length);
    pairs.push(new RegoArray([new RegoArray(path), value]));
    if (!(value instanceof Collection)) return;
    const values = value.values();
    for (const [index, key] of value.keys().entries()) visit([...path, key], values[index] as Value);
  };
  visit([], whole);
  return new RegoArray(pairs);
}

export const GRAPHS: readonly Builtin[] = [
  builtin("graph.reachable", [OBJECT, ITEMS], reachable),
  builtin("graph.reachable_paths", [OBJECT, ITEMS], reachablePaths),
  builtin("walk", [ANY], walk, { lazy: true }),
];

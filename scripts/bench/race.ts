import type { Engine } from "./clothing.js";
import { median } from "./report.js";

const ROUNDS = 9;
const ROUND_MS = 150;

/** Evaluations a second of each engine: the median of several rounds, in which the engines take turns. */
export function race<Name extends string>(
  engines: Readonly<Record<Name, Engine>>,
  count: number,
  expected: Engine,
): Record<Name, number> {
  const entries = Object.entries<Engine>(engines);
  let passes = 0;
  for (let index = 0; index < count; index++) {
    if (expected(index)) passes++;
    for (const [name, engine] of entries) {
      if (engine(index) !== expected(index)) throw new Error(`${name} disagrees on input ${index}`);
    }
  }

  const round = (engine: Engine): number => {
    const start = performance.now();
    let laps = 0;
    do {
      // The count keeps the optimiser from dropping the work.
      let passed = 0;
      for (let index = 0; index < count; index++) if (engine(index)) passed++;
      if (passed !== passes) throw new Error("an engine changed its answers");
      laps++;
    } while (performance.now() - start < ROUND_MS);
    return (1000 * laps * count) / (performance.now() - start);
  };
  const rates = new Map<string, number[]>();
  for (let turn = 0; turn < ROUNDS; turn++) {
    for (const [name, engine] of entries) rates.set(name, [...(rates.get(name) ?? []), round(engine)]);
  }
  return Object.fromEntries(
    [...rates].map(([name, rounds]: [string, number[]]): [string, number] => [name, Math.round(median(rounds))]),
  ) as Record<Name, number>;
}

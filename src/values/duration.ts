/** The seconds in each unit of a duration, largest first. */
export const DURATION_UNITS: ReadonlyMap<string, number> = new Map([
  ["d", 86_400],
  ["h", 3600],
  ["m", 60],
  ["s", 1],
]);

/** `seconds` in the largest unit that divides it. */
export function formatDuration(seconds: number): string {
  for (const [unit, size] of DURATION_UNITS) {
    if (seconds % size === 0) return `${seconds / size}${unit}`;
  }
  throw new RangeError(`${seconds} is not a whole number of seconds`);
}

/** The seconds in "90", "90s", "5m", "2h" or "1d", or undefined. */
export function parseDuration(text: string): number | undefined {
  const [, count, unit = "s"] = /^(\d{1,9})([a-z])?$/.exec(text) ?? [];
  const size = DURATION_UNITS.get(unit);
  return count === undefined || size === undefined ? undefined : Number(count) * size;
}

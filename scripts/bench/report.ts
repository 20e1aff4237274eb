import { cpus } from "node:os";

/** Prints figures as one JSON document under `--json`, and otherwise as aligned lines. */
export function report(figures: Readonly<Record<string, unknown>>): void {
  if (process.argv.includes("--json")) {
    console.log(JSON.stringify(figures, undefined, 2));
    return;
  }
  const print = (prefix: string, group: object): void => {
    for (const [key, value] of Object.entries(group) as [string, unknown][]) {
      if (typeof value === "object" && value !== null) print(`${prefix}${key}.`, value);
      else
        console.log(
          `${(prefix + key).padEnd(40)} ${typeof value === "number" ? value.toLocaleString("en-US") : String(value)}`,
        );
    }
  };
  print("", figures);
}

export function machine(): string {
  return `${cpus().length} × ${cpus()[0]?.model.trim() ?? "unknown CPU"}`;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a: number, b: number): number => a - b)[values.length >> 1] ?? Number.NaN;
}

export function ratio(a: number, b: number): number {
  return Math.round((100 * a) / b) / 100;
}

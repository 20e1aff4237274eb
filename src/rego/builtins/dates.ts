// Newton's functions on dates written YYYY-MM-DD.
import { formatDate, parseDate } from "../../values/date.js";
import { fail } from "../errors.js";
import type { Value } from "../values/value.js";
import { builtin, INDEX, STRING, type Builtin } from "./builtin.js";

/** Whole years. A 29 February birthday is reached on 1 March in a year that has none. */
export function yearsBetween(birth: number, today: number): number {
  const [born, now] = [formatDate(birth), formatDate(today)];
  return Number(now.slice(0, 4)) - Number(born.slice(0, 4)) - Number(now.slice(5) < born.slice(5));
}

function date(value: Value, position: number): number {
  return parseDate(STRING(value, position)) ?? fail(`operand ${position} is not a date written YYYY-MM-DD`);
}

function onDates(name: string, compute: (a: number, b: number) => Value): Builtin {
  return builtin(`newton.time.${name}`, [date, date], compute, { cost: 50 });
}

function isWithin(day: number, reference: number, most: number): boolean {
  return most < 0 ? fail("operand 3 must not be negative") : Math.abs(day - reference) <= most;
}

export const DATES: readonly Builtin[] = [
  onDates("days_between", (a: number, b: number): Value => Math.abs(a - b)),
  onDates("days_since", (past: number, reference: number): Value => reference - past),
  onDates("is_before", (a: number, b: number): Value => a < b),
  onDates("is_after", (a: number, b: number): Value => a > b),
  onDates("age_years", (birth: number, today: number): Value =>
    birth > today ? fail("the birthdate is after the reference date") : yearsBetween(birth, today),
  ),
  builtin("newton.time.is_within_days", [date, date, INDEX], isWithin, { cost: 50 }),
];

import { spend } from "../budget.js";
import { fail, fault } from "../errors.js";
import { add, integer, isInteger, isNumeric, multiply, parseNumber, truncate, type Numeric } from "../values/number.js";
import { RegoArray, typeOf, type Value } from "../values/value.js";
import { builtin, INDEX, STRING, wrongType, type Builtin, type Host, type Operand } from "./builtin.js";
import { daysInMonth, fitsInt64, instantOf, momentOf, type Moment } from "./calendar.js";
import { formatTime, parseTime, WEEKDAYS } from "./layouts.js";

interface Time {
  readonly instant: bigint;
  readonly zone: string;
  readonly layout: string;
}

/** Nanoseconds, or `[nanoseconds, zone]`, or `[nanoseconds, zone, layout]`. */
const TIME: Operand<Time> = (value: Value, position: number): Time => {
  const [instant, zone = "", layout = ""] = value instanceof RegoArray ? value.items : [value];
  if (!isNumeric(instant)) wrongType(position, "one of {number (ns), [number (ns), string (tz)]}", typeOf(value));
  if (!isInteger(instant) || !fitsInt64(BigInt(instant))) fail("timestamp too big");
  return { instant: BigInt(instant), zone: STRING(zone, position), layout: STRING(layout, position) || "RFC3339Nano" };
};

const NANOSECONDS = new Map([
  ["ns", 1],
  ["us", 1e3],
  ["\u00b5s", 1e3],
  ["\u03bcs", 1e3],
  ["ms", 1e6],
  ["s", 1e9],
  ["m", 60e9],
  ["h", 3600e9],
]);

function parseDuration(text: string): Value {
  spend(10 * text.length);
  const body = text.replace(/^[+-]/, "");
  let total: Numeric = 0;
  if (body === "") fail("invalid duration");
  for (const [part, amount = "", unit = ""] of body === "0" ? [] : body.matchAll(/([\d.]*)([^\d.]*)/g)) {
    if (part === "") continue;
    const factor = NANOSECONDS.get(unit) ?? fail("invalid duration: a unit is missing or unknown");
    total = add(total, truncate(multiply(parseNumber(amount) ?? fail("invalid duration"), factor)));
  }
  const signed = (text.startsWith("-") ? -1n : 1n) * BigInt(truncate(total));
  return fitsInt64(signed) ? integer(signed) : fail("invalid duration: it is too long");
}

function addDate({ instant, zone }: Time, years: number, months: number, days: number): Value {
  const wall = momentOf(instant, zone);
  return integer(
    instantOf({ ...wall, year: wall.year + years, month: wall.month + months, day: wall.day + days }, zone),
  );
}

/** Years, months, days, hours, minutes and seconds between two times, both read in the zone of the first. */
function difference(first: Time, second: Time): Value {
  const instants = first.instant <= second.instant ? [first, second] : [second, first];
  const [early, late] = instants.map(({ instant }: Time): Moment => momentOf(instant, first.zone)) as [Moment, Moment];
  const places = [
    ["second", 60],
    ["minute", 60],
    ["hour", 24],
    ["day", daysInMonth(early.year, early.month)],
    ["month", 12],
    ["year", 0],
  ] as const;
  let borrowed = 0;
  const parts = places.map(([field, base]: (typeof places)[number]): number => {
    const part = late[field] - early[field] - borrowed;
    borrowed = Number(part < 0);
    return part + borrowed * base;
  });
  return new RegoArray(parts.reverse());
}

function now({ settings }: Host): Value {
  return integer(settings.now ?? fault("eval_builtin_error", "the evidence has no `now`"));
}

const COST = { cost: 50 };

function reading(name: string, read: (moment: Moment, layout: string) => Value): Builtin {
  return builtin(name, [TIME], ({ instant, zone, layout }: Time): Value => read(momentOf(instant, zone), layout), COST);
}

export const TIME_FUNCTIONS: readonly Builtin[] = [
  builtin("time.now_ns", [], now, { reads: ["now"] }),
  builtin(
    "time.parse_ns",
    [STRING, STRING],
    (layout: string, text: string): Value => integer(parseTime(layout, text)),
    COST,
  ),
  builtin("time.parse_rfc3339_ns", [STRING], (text: string): Value => integer(parseTime("RFC3339", text)), COST),
  builtin("time.parse_duration_ns", [STRING], parseDuration, COST),
  reading("time.date", ({ year, month, day }: Moment): Value => new RegoArray([year, month, day])),
  reading("time.clock", ({ hour, minute, second }: Moment): Value => new RegoArray([hour, minute, second])),
  reading("time.weekday", ({ weekday }: Moment): Value => WEEKDAYS[weekday] as string),
  reading("time.format", formatTime),
  builtin("time.add_date", [TIME, INDEX, INDEX, INDEX], addDate, COST),
  builtin("time.diff", [TIME, TIME], difference, COST),
];

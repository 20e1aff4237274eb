// Go's time layouts, which spell out one reference time: Mon Jan 2 15:04:05 MST 2006.
import { spend } from "../budget.js";
import { fail } from "../errors.js";
import { daysInMonth, instantOf, type Moment, type Wall } from "./calendar.js";

export const WEEKDAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const MONTHS = "January February March April May June July August September October November December".split(" ");

const NAMED = new Map([
  ["ANSIC", "Mon Jan _2 15:04:05 2006"],
  ["UnixDate", "Mon Jan _2 15:04:05 MST 2006"],
  ["RubyDate", "Mon Jan 02 15:04:05 -0700 2006"],
  ["RFC822", "02 Jan 06 15:04 MST"],
  ["RFC822Z", "02 Jan 06 15:04 -0700"],
  ["RFC850", "Monday, 02-Jan-06 15:04:05 MST"],
  ["RFC1123", "Mon, 02 Jan 2006 15:04:05 MST"],
  ["RFC1123Z", "Mon, 02 Jan 2006 15:04:05 -0700"],
  ["RFC3339", "2006-01-02T15:04:05Z07:00"],
  ["RFC3339Nano", "2006-01-02T15:04:05.999999999Z07:00"],
]);

const ELEMENT =
  /January|Jan(?![a-z])|Monday|Mon(?![a-z])|MST|2006|002|__2|_2(?!006)|0[1-6]|15|[1-5]|PM|pm|[-Z]07(?:0000|:00:00|00|:00)?|[.,](?:0{1,9}|9{1,9})(?!\d)| +|[^]/gu;

function elementsOf(layout: string): string[] {
  spend(10 * layout.length);
  return (NAMED.get(layout) ?? layout).match(ELEMENT) ?? [];
}

type Field = Exclude<keyof Wall, "nanosecond"> | "dayOfYear" | "hour12" | "year2";

/** Each element that is a number: its field, its width, and what pads it. */
const NUMBERS = new Map<string, readonly [Field, number, "0" | " " | ""]>([
  ["2006", ["year", 4, "0"]],
  ["06", ["year2", 2, "0"]],
  ["01", ["month", 2, "0"]],
  ["1", ["month", 2, ""]],
  ["02", ["day", 2, "0"]],
  ["_2", ["day", 2, " "]],
  ["2", ["day", 2, ""]],
  ["002", ["dayOfYear", 3, "0"]],
  ["__2", ["dayOfYear", 3, " "]],
  ["15", ["hour", 2, "0"]],
  ["03", ["hour12", 2, "0"]],
  ["3", ["hour12", 2, ""]],
  ["04", ["minute", 2, "0"]],
  ["4", ["minute", 2, ""]],
  ["05", ["second", 2, "0"]],
  ["5", ["second", 2, ""]],
]);

const isOffset = (element: string): boolean => /^[-Z]07/.test(element);
const isFraction = (element: string): boolean => /^[.,]\d/.test(element);

function namesFor(element: string): string[] | undefined {
  const names = element.startsWith("Jan") ? MONTHS : element.startsWith("Mon") ? WEEKDAYS : undefined;
  return element.length === 3 ? names?.map((name: string): string => name.slice(0, 3)) : names;
}

function formatOffset(element: string, offset: number): string {
  if (offset === 0 && element.startsWith("Z")) return "Z";
  const size = Math.abs(offset);
  const parts = [Math.floor(size / 3600), Math.floor(size / 60) % 60, size % 60];
  return (
    (offset < 0 ? "-" : "+") + element.slice(1).replace(/\d\d/g, (): string => String(parts.shift()).padStart(2, "0"))
  );
}

export function formatTime(moment: Moment, layout: string): string {
  const fields = { ...moment, hour12: moment.hour % 12 || 12, year2: moment.year % 100 };
  const format = (element: string): string => {
    const [field, width = 0, pad] = NUMBERS.get(element) ?? [];
    if (field !== undefined) return String(fields[field]).padStart(width, pad);
    if (isOffset(element)) return formatOffset(element, moment.offset);
    if (isFraction(element)) {
      const digits = String(moment.nanosecond)
        .padStart(9, "0")
        .slice(0, element.length - 1);
      return element.endsWith("0") ? element.charAt(0) + digits : (element.charAt(0) + digits).replace(/[.,]?0*$/, "");
    }
    if (element === "MST")
      return /^[A-Z]+$/.test(moment.zoneName) ? moment.zoneName : formatOffset("-0700", moment.offset);
    if (element === "PM" || element === "pm")
      return moment.hour < 12 ? element.replace("P", "A").replace("p", "a") : element;
    return namesFor(element)?.[element.startsWith("J") ? moment.month - 1 : moment.weekday] ?? element;
  };
  return elementsOf(layout).map(format).join("");
}

function misfit(): never {
  return fail("the time does not fit the layout");
}

type Fields = Partial<Record<Field | "nanosecond" | "offset" | "afternoon", number>>;

function readFields(layout: string, text: string): Fields {
  const fields: Fields = {};
  let rest = text;
  const take = (pattern: RegExp): string => {
    const found = pattern.exec(rest)?.[0] ?? misfit();
    rest = rest.slice(found.length);
    return found;
  };
  const takeFraction = (pattern: RegExp): void =>
    void (fields.nanosecond = Number(take(pattern).slice(1, 10).padEnd(9, "0")));
  const elements = elementsOf(layout);
  for (const [index, element] of elements.entries()) {
    const [field, width = 0, pad] = NUMBERS.get(element) ?? [];
    const names = namesFor(element);
    if (field !== undefined) {
      const least = pad === "0" && field !== "hour" ? width : 1;
      fields[field] = Number(take(new RegExp(`^${pad === " " ? " {0,2}" : ""}\\d{${least},${width}}`)));
      // A fraction may follow the seconds even if the layout has none.
      if (field === "second" && !isFraction(elements[index + 1] ?? "")) takeFraction(/^(?:[.,]\d+)?/);
    } else if (names !== undefined) {
      const name = take(new RegExp(`^(?:${names.join("|")})`, "i")).toLowerCase();
      if (element.startsWith("J"))
        fields.month = 1 + names.findIndex((each: string): boolean => each.toLowerCase() === name);
    } else if (isOffset(element)) {
      const found = take(
        new RegExp(`^(?:${element.startsWith("Z") ? "Z|" : ""}[+-]${element.slice(1).replace(/\d/g, "\\d")})`),
      );
      const [hours = 0, minutes = 0, seconds = 0] = (found.match(/\d\d/g) ?? []).map(Number);
      if (hours > 24 || minutes > 60 || seconds > 60) misfit();
      fields.offset = (found.startsWith("-") ? -1 : 1) * (hours * 3600 + minutes * 60 + seconds);
    } else if (isFraction(element)) {
      takeFraction(element.endsWith("0") ? new RegExp(`^[.,]\\d{${element.length - 1}}`) : /^(?:[.,]\d+)?/);
    } else if (element === "MST") {
      // As in Go, a name says nothing of the offset.
      take(/^(?:GMT[+-]\d\d?|[A-Z]{3,5}|[+-]\d{2,4})/);
    } else if (element === "PM" || element === "pm") {
      fields.afternoon = Number(/p/i.test(take(element === "PM" ? /^[AP]M/ : /^[ap]m/)));
    } else if (element.startsWith(" ")) {
      take(/^(?: +|$)/);
    } else {
      rest = rest.startsWith(element) ? rest.slice(element.length) : misfit();
    }
  }
  return rest === "" ? fields : misfit();
}

export function parseTime(layout: string, text: string): bigint {
  spend(20 * (NAMED.get(layout) ?? layout).length);
  const fields = readFields(layout, text);
  const { year2, hour12, dayOfYear, afternoon, month = 1, minute = 0, second = 0, nanosecond = 0, offset = 0 } = fields;
  const year = fields.year ?? (year2 === undefined ? 0 : year2 + (year2 < 69 ? 2000 : 1900));
  const clock = fields.hour ?? hour12 ?? 0;
  const hour = afternoon === undefined || clock > 12 ? clock : (clock % 12) + 12 * afternoon;
  const day = fields.day ?? dayOfYear ?? 1;
  const days = fields.day === undefined && month === 1 ? 337 + daysInMonth(year, 2) : daysInMonth(year, month);
  if (
    month < 1 ||
    month > 12 ||
    day < 1 ||
    day > days ||
    hour > 23 ||
    (hour12 ?? 0) > 12 ||
    minute > 59 ||
    second > 59
  ) {
    fail("a part of the time is out of range");
  }
  return instantOf({ year, month, day, hour, minute, second, nanosecond }, offset);
}

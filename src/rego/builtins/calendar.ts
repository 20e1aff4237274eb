// Instants, in nanoseconds since 1970, and the clock on a wall.
import { spend } from "../budget.js";
import { fail } from "../errors.js";

const BILLION = 1_000_000_000n;

export interface Wall {
  year: number;
  /** From 1. */
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
  nanosecond: number;
}

export interface Moment extends Wall {
  /** From Sunday, as 0. */
  readonly weekday: number;
  readonly dayOfYear: number;
  /** Seconds east of UTC. */
  readonly offset: number;
  readonly zoneName: string;
}

/** Seconds since 1970 if the wall is in UTC. A field that is out of range carries into the next. */
function secondsOf({ year, month, day, hour, minute, second }: Wall): number {
  return new Date(0).setUTCFullYear(year, month - 1, day) / 1000 + hour * 3600 + minute * 60 + second;
}

export function daysInMonth(year: number, month: number): number {
  return new Date(new Date(0).setUTCFullYear(year, month, 0)).getUTCDate();
}

const formats = new Map<string, Intl.DateTimeFormat>();

/** The attester's own zone must not decide anything, so `Local` is UTC. */
function isUtc(zone: string): boolean {
  return zone === "" || zone === "UTC" || zone === "Local";
}

function zoneNameAt(seconds: number, zone: string, timeZoneName: "short" | "longOffset"): string {
  spend(500);
  const key = `${timeZoneName} ${zone.toLowerCase()}`;
  try {
    // Only some releases of Node take an offset as a zone.
    if (!/^[A-Za-z]/.test(zone)) throw new RangeError(zone);
    if (!formats.has(key)) formats.set(key, new Intl.DateTimeFormat("en-US", { timeZone: zone, timeZoneName }));
  } catch {
    fail("unknown time zone");
  }
  return (
    formats
      .get(key)
      ?.format(seconds * 1000)
      .split(" ")
      .at(-1) ?? ""
  );
}

function offsetAt(seconds: number, zone: string): number {
  if (isUtc(zone)) return 0;
  const name = zoneNameAt(seconds, zone, "longOffset");
  const [hours = 0, minutes = 0, rest = 0] = Array.from(name.matchAll(/\d+/g), Number);
  return (/[-\u2212]/.test(name) ? -1 : 1) * (hours * 3600 + minutes * 60 + rest) + 0;
}

export function momentOf(instant: bigint, zone: string): Moment {
  const nanosecond = ((instant % BILLION) + BILLION) % BILLION;
  const seconds = Number((instant - nanosecond) / BILLION);
  const offset = offsetAt(seconds, zone);
  const date = new Date((seconds + offset) * 1000);
  const year = date.getUTCFullYear();
  return {
    year,
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    hour: date.getUTCHours(),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
    nanosecond: Number(nanosecond),
    weekday: date.getUTCDay(),
    dayOfYear: Math.floor((date.getTime() - Date.UTC(year, 0, 1)) / 86_400_000) + 1,
    offset,
    zoneName: isUtc(zone) ? "UTC" : zoneNameAt(seconds, zone, "short"),
  };
}

export function fitsInt64(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}

/** `zone` is a name, or seconds east of UTC. */
export function instantOf(wall: Wall, zone: string | number): bigint {
  const local = secondsOf(wall);
  if (!(Math.abs(local) < 1e11)) fail("time outside of valid range");
  const offset = typeof zone === "number" ? zone : offsetAt(local - offsetAt(local, zone), zone);
  const instant = BigInt(local - offset) * BILLION + BigInt(wall.nanosecond);
  return fitsInt64(instant) ? instant : fail("time outside of valid range");
}

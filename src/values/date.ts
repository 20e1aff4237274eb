// A date is a count of days from 1970-01-01 in the proleptic Gregorian calendar.

export const SECONDS_A_DAY = 86_400;
const MS_A_DAY = SECONDS_A_DAY * 1000;

/** 0000-01-01 and 9999-12-31: all that `YYYY-MM-DD` can spell. */
export const FIRST_DAY = -719_528;
export const LAST_DAY = 2_932_896;

/** The day of a real `YYYY-MM-DD` date, or undefined. */
export function parseDate(text: string): number | undefined {
  if (!/^\d{4}-\d\d-\d\d$/.test(text)) return undefined;
  const day = Date.parse(text) / MS_A_DAY;
  // Date.parse rolls 30 February over into March.
  return Number.isNaN(day) || formatDate(day) !== text ? undefined : day;
}

export function formatDate(day: number): string {
  return new Date(day * MS_A_DAY).toISOString().slice(0, 10);
}

// Between an asset's smallest units and what a person reads and types. No amount is ever a floating-point number.
import { refuse } from "../values/shape.js";

/** With thin spaces, which no country takes for a decimal mark. */
export function grouped(decimal: string): string {
  return decimal.replace(/^\d{5,}/, (whole: string): string => whole.replace(/\B(?=(?:\d{3})+$)/g, "\u202f"));
}

/** A comma is refused, since 1,500 is two amounts in two countries. */
export function smallestUnits(text: string, decimals: number, name: string): bigint {
  const [, whole = "", fraction = ""] =
    /^(?=\.?\d)(\d*)(?:\.(\d*))?$/.exec(text.replace(/(?<=\d)\u202f(?=\d)/g, "").trim()) ??
    refuse(name, "write digits, with a point for a fraction and no comma, such as 1500.25");
  const places = fraction.replace(/0+$/, "");
  if (places.length > decimals)
    refuse(name, `this asset has ${decimals} decimal places, and that has ${places.length}`);
  return BigInt(`0${whole}${places.padEnd(decimals, "0")}`);
}

// Exact numbers. Each has one form, so integers compare with `===`: a safe integer is a `number`, any other integer a
// `bigint`, and the rest are decimals.
import { ExactNumber } from "../../values/exact-number.js";
import { fail, fault } from "../errors.js";

/** `digits` ÷ 10^`scale`. The scale is positive, and the last digit is not zero. */
export class Decimal {
  constructor(
    readonly digits: bigint,
    readonly scale: number,
  ) {}

  toString(): string {
    const text = magnitude(this.digits)
      .toString()
      .padStart(this.scale + 1, "0");
    return `${this.digits < 0n ? "-" : ""}${text.slice(0, -this.scale)}.${text.slice(-this.scale)}`;
  }
}

export type Integer = number | bigint;
export type Numeric = Integer | Decimal;

export const MAX_BITS = 32_768;
const LARGEST = 1n << BigInt(MAX_BITS);
const MAX_SCALE = 10_000;
const SAFE = BigInt(Number.MAX_SAFE_INTEGER);
/** A quotient that has no end keeps this many places after its first digit, or after the point if that is more. */
const QUOTIENT_PLACES = 34;

export function tooLarge(): never {
  return fault("eval_budget_error", `a number grew past the budget of ${MAX_BITS} bits`);
}

export function isInteger(value: unknown): value is Integer {
  return typeof value === "number" || typeof value === "bigint";
}

export function isNumeric(value: unknown): value is Numeric {
  return isInteger(value) || value instanceof Decimal;
}

function magnitude(value: bigint): bigint {
  return value < 0n ? -value : value;
}

function tenTo(power: number): bigint {
  return 10n ** BigInt(power);
}

export function integer(value: bigint): Integer {
  const size = magnitude(value);
  if (size <= SAFE) return Number(value);
  return size < LARGEST ? value : tooLarge();
}

/** `digits` ÷ 10^`scale`, in its one form. */
export function scaled(digits: bigint, scale: number): Numeric {
  if (scale <= 0 || digits === 0n) return integer(digits * tenTo(Math.max(0, -scale)));
  let zeros = 0;
  if (digits % 10n === 0n) {
    const text = digits.toString();
    while (zeros < scale && text[text.length - 1 - zeros] === "0") zeros++;
  }
  const kept = digits / tenTo(zeros);
  if (zeros === scale) return integer(kept);
  return scale - zeros > MAX_SCALE || magnitude(kept) >= LARGEST ? tooLarge() : new Decimal(kept, scale - zeros);
}

export function fromExact({ negative, digits, exponent }: ExactNumber): Numeric {
  return scaled(BigInt(`${negative ? "-" : ""}0${digits}`), -exponent);
}

/** Takes a sign, and a point with digits on either side of it. Undefined if it is not a number, or is too long. */
export function parseNumber(text: string): Numeric | undefined {
  const [, sign = "", whole = "", fraction = "", power = ""] =
    /^(?:\+|(-))?(\d*)(?:\.(\d*))?([eE][+-]?\d+)?$/.exec(text) ?? [];
  if (whole === "" && fraction === "") return undefined;
  const exact = ExactNumber.parse(`${sign}${whole || "0"}${fraction && `.${fraction}`}${power}`);
  return exact && fromExact(exact);
}

function digitsOf(value: Numeric): bigint {
  return value instanceof Decimal ? value.digits : BigInt(value);
}

function scaleOf(value: Numeric): number {
  return value instanceof Decimal ? value.scale : 0;
}

/** The digits of both at a common scale, and that scale. */
function aligned(a: Numeric, b: Numeric): [bigint, bigint, number] {
  const scale = Math.max(scaleOf(a), scaleOf(b));
  return [digitsOf(a) * tenTo(scale - scaleOf(a)), digitsOf(b) * tenTo(scale - scaleOf(b)), scale];
}

export function compareNumbers(a: Numeric, b: Numeric): number {
  const [x, y] = a instanceof Decimal || b instanceof Decimal ? aligned(a, b) : [a, b];
  return x < y ? -1 : Number(x > y);
}

export function negate(value: Numeric): Numeric {
  if (typeof value === "number") return 0 - value;
  return typeof value === "bigint" ? -value : new Decimal(-value.digits, value.scale);
}

export function add(a: Numeric, b: Numeric): Numeric {
  if (typeof a === "number" && typeof b === "number" && Number.isSafeInteger(a + b)) return a + b;
  const [x, y, scale] = aligned(a, b);
  return scaled(x + y, scale);
}

export function multiply(a: Numeric, b: Numeric): Numeric {
  // Adding zero turns -0 into 0.
  if (typeof a === "number" && typeof b === "number" && Number.isSafeInteger(a * b)) return a * b + 0;
  return scaled(digitsOf(a) * digitsOf(b), scaleOf(a) + scaleOf(b));
}

function nearest(dividend: bigint, divisor: bigint): bigint {
  const rounded = (2n * magnitude(dividend) + magnitude(divisor)) / (2n * magnitude(divisor));
  return dividend < 0n === divisor < 0n ? rounded : -rounded;
}

export function divide(a: Numeric, b: Numeric): Numeric {
  if (b === 0) fail("divide by zero");
  const [x, y] = aligned(a, b);
  if (x % y === 0n) return integer(x / y);
  // A quotient that ends does so within as many places as the divisor has bits.
  const bits = magnitude(y).toString(2).length;
  const shifted = x * tenTo(bits);
  if (shifted % y === 0n) return scaled(shifted / y, bits);
  const leadingZeros = magnitude(y / x).toString().length - 1;
  const places = QUOTIENT_PLACES + leadingZeros;
  return scaled(nearest(x * tenTo(places), y), places);
}

/** Halves go away from zero. */
export function round(value: Numeric, places = 0): Numeric {
  if (!(value instanceof Decimal) || value.scale <= places) return value;
  return scaled(nearest(value.digits, tenTo(value.scale - places)), places);
}

export function truncate(value: Numeric): Integer {
  return value instanceof Decimal ? integer(value.digits / tenTo(value.scale)) : value;
}

export function floor(value: Numeric): Numeric {
  return value instanceof Decimal && value.digits < 0n ? add(truncate(value), -1) : truncate(value);
}

const ORDINARY = 1n << 512n;

/** Arithmetic on a long number takes more than linear time, so its size grows faster than its length. */
export function sizeOfNumber(value: bigint | Decimal): number {
  const [digits, scale] = [magnitude(digitsOf(value)), scaleOf(value)];
  if (digits < ORDINARY && scale < 100) return scale === 0 ? 2 : 8;
  return 4 * (digits.toString(16).length + scale);
}

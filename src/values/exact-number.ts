import { MAX_DIGITS } from "./limits.js";

/** A JSON number that a double might not hold: `digits` × 10^`exponent`. Each value has one representation. */
export class ExactNumber {
  private constructor(
    readonly negative: boolean,
    /** No leading or trailing zero; empty for zero. */
    readonly digits: string,
    readonly exponent: number,
  ) {}

  /** Reads a number in JSON's grammar. Undefined if it is past the limit on digits. */
  static parse(text: string): ExactNumber | undefined {
    const [, sign, whole = "", fraction = "", power = "0"] =
      /^(-?)(\d+)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/.exec(text) ?? [];
    if (whole.length + fraction.length + Math.abs(Number(power)) > MAX_DIGITS) return undefined;
    const padded = (whole + fraction).replace(/^0+/, "");
    let length = padded.length;
    while (padded[length - 1] === "0") length--;
    if (length === 0) return new ExactNumber(false, "", 0);
    return new ExactNumber(
      sign === "-",
      padded.slice(0, length),
      Number(power) - fraction.length + padded.length - length,
    );
  }

  /** Whether it is an integer of up to 15 digits, all of which a double holds. */
  isSmallInteger(): boolean {
    return this.exponent >= 0 && this.digits.length + this.exponent <= 15;
  }

  /** The value if it is an integer. */
  toBigInt(): bigint | undefined {
    return this.exponent < 0 ? undefined : BigInt(this.toString());
  }

  /** Plain decimal: no exponent, and no zero that is not needed. */
  toString(): string {
    if (this.digits === "") return "0";
    const sign = this.negative ? "-" : "";
    if (this.exponent >= 0) return sign + this.digits + "0".repeat(this.exponent);
    const padded = this.digits.padStart(1 - this.exponent, "0");
    return `${sign}${padded.slice(0, this.exponent)}.${padded.slice(this.exponent)}`;
  }
}

// Go's formatting verbs, on the three things that OPA hands to them: integers, other numbers, and text.
import { spend } from "../budget.js";
import { toHex, utf8 } from "../../values/hex.js";
import {
  compareNumbers,
  Decimal,
  isInteger,
  isNumeric,
  multiply,
  negate,
  round,
  scaled,
  type Numeric,
} from "../values/number.js";
import { toDisplay } from "../values/text.js";
import { sizeOf, type Value } from "../values/value.js";
import { reserveText } from "./builtin.js";
import { fitsInt64 } from "./calendar.js";

interface Directive {
  readonly flags: string;
  readonly width: number;
  readonly precision: number | undefined;
  readonly verb: string;
}

const DIRECTIVE = /%([-+# 0]*)(?:\[(\d{1,6})\])?(\d{0,6})(?:\.(\d{0,4}))?(?:\[(\d{1,6})\])?([^]?)/gu;

export function sprintf(format: string, args: readonly Value[]): string {
  let [next, end, text] = [0, 0, ""];
  let isIndexed = false;
  for (const match of format.matchAll(DIRECTIVE)) {
    const [whole, flags = "", early, width = "", precision, late = early, verb = ""] = match;
    text += format.slice(end, match.index);
    end = match.index + whole.length;
    if (late !== undefined) [next, isIndexed] = [Number(late) - 1, true];
    const arg = verb === "%" || verb === "" ? undefined : args[next++];
    const directive = {
      flags,
      width: Number(width),
      precision: precision === undefined ? undefined : Number(precision),
      verb,
    };
    spend(10 + sizeOf(arg ?? null) + (directive.precision ?? 0));
    if (arg !== undefined) text += formatted(arg, directive);
    else if (verb === "%" || verb === "") text += verb || "%!(NOVERB)";
    else text += `%!${verb}(${late === undefined ? "MISSING" : "BADINDEX"})`;
    reserveText(text.length);
  }
  const extra = isIndexed ? [] : args.slice(next).map(labelled);
  return text + format.slice(end) + (extra.length > 0 ? `%!(EXTRA ${extra.join(", ")})` : "");
}

function goTypeOf(value: Value): string {
  if (isInteger(value)) return fitsInt64(BigInt(value)) ? "int" : "*big.Int";
  return value instanceof Decimal ? "float64" : "string";
}

function labelled(value: Value): string {
  return `${goTypeOf(value)}=${toDisplay(value)}`;
}

function formatted(value: Value, directive: Directive): string {
  const { flags, width, verb } = directive;
  const isSigned = isNumeric(value) && !"cqUT".includes(verb);
  const isNegative = isSigned && compareNumbers(value, 0) < 0;
  const body = verb === "T" ? goTypeOf(value) : bodyOf(isNegative ? negate(value) : value, directive);
  if (body === undefined) return `%!${verb}(${labelled(value)})`;

  const plus = flags.includes("+") && verb !== "v" ? "+" : flags.includes(" ") ? " " : "";
  const sign = isNegative ? "-" : isSigned ? plus : "";
  const room = width === 0 ? 0 : Math.max(0, width - sign.length - Array.from(body).length);
  if (flags.includes("-")) return sign + body + " ".repeat(room);
  return flags.includes("0") ? sign + "0".repeat(room) + body : " ".repeat(room) + sign + body;
}

const BASES = new Map([
  ["d", 10],
  ["v", 10],
  ["b", 2],
  ["o", 8],
  ["O", 8],
  ["x", 16],
  ["X", 16],
]);
const PREFIXES = new Map([
  ["b", "0b"],
  ["o", "0"],
  ["x", "0x"],
  ["X", "0x"],
]);

/** Undefined if the verb is not for this value. */
function bodyOf(value: Value, directive: Directive): string | undefined {
  const { flags, precision, verb } = directive;
  const cased = (text: string): string => ("XEG".includes(verb) ? text.toUpperCase() : text);
  if (!isNumeric(value)) {
    const whole = toDisplay(value);
    const text =
      precision === undefined
        ? whole
        : Array.from(whole.slice(0, 2 * precision))
            .slice(0, precision)
            .join("");
    if (verb === "x" || verb === "X") return cased(toHex(utf8(text)).slice(flags.includes("#") ? 0 : 2));
    if (verb === "q" || (verb === "v" && flags.includes("#"))) return JSON.stringify(text);
    return verb === "s" || verb === "v" ? text : undefined;
  }
  if ("feEgGF".includes(verb) || (verb === "v" && value instanceof Decimal)) return cased(fraction(value, directive));
  if (!isInteger(value)) return undefined;
  if ("cqU".includes(verb)) {
    const character = value >= 0 && value <= 0x10ffff ? String.fromCodePoint(Number(value)).toWellFormed() : "\ufffd";
    if (verb === "U") return `U+${value.toString(16).toUpperCase().padStart(4, "0")}`;
    return verb === "c" ? character : `'${character}'`;
  }
  const base = verb === "s" && !fitsInt64(BigInt(value)) ? 10 : BASES.get(verb);
  const prefix = verb === "O" ? "0o" : flags.includes("#") ? (PREFIXES.get(verb) ?? "") : "";
  return base === undefined
    ? undefined
    : cased(
        prefix +
          BigInt(value)
            .toString(base)
            .padStart(precision ?? 0, "0"),
      );
}

function fixed(value: Numeric, places: number): string {
  const [whole = "", part = ""] = String(round(value, places)).split(".");
  return places === 0 ? whole : `${whole}.${part.padEnd(places, "0")}`;
}

/** The power of ten of its first digit. */
function exponentOf(value: Numeric): number {
  return value instanceof Decimal ? value.digits.toString().length - value.scale - 1 : String(value).length - 1;
}

function fraction(value: Numeric, { precision, verb }: Directive): string {
  if (verb === "f" || verb === "F") return fixed(value, precision ?? 6);
  const isShortest = verb !== "e" && verb !== "E";
  const places = isShortest ? Math.max(0, (precision ?? Infinity) - 1) : (precision ?? 6);
  const rounded = multiply(
    round(multiply(value, scaled(1n, exponentOf(value))), places),
    scaled(1n, -exponentOf(value)),
  );
  const exponent = exponentOf(rounded);
  if (isShortest && exponent >= -4 && exponent < (precision === undefined ? 21 : places + 1)) return String(rounded);
  const mantissa = multiply(rounded, scaled(1n, exponent));
  const power = `${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
  return `${isShortest ? String(mantissa) : fixed(mantissa, places)}e${power}`;
}

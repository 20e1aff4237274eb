// Text that stands for a quantity: units, versions and network ranges.
import ipaddr from "ipaddr.js";
import { compare as compareVersions, valid as validVersion } from "semver";
import { fail } from "../errors.js";
import { multiply, parseNumber, round, scaled, truncate, type Numeric } from "../values/number.js";
import type { Value } from "../values/value.js";
import { ANY, builtin, STRING, type Builtin } from "./builtin.js";

const PREFIXES = "kmgtpe";

function amountAndUnit(quoted: string, what: string): [Numeric, string] {
  const text = quoted.replaceAll('"', "");
  if (text.includes(" ")) fail("spaces not allowed in resource strings");
  const amount = /^(?:[\d.+-]|[eE](?=[\d+-]))*/.exec(text.slice(0, 2000))?.[0] ?? "";
  if (amount === "") fail(`no ${what} provided`);
  return [parseNumber(amount) ?? fail(`could not parse ${what} to a number`), text.slice(amount.length)];
}

/** Of `k`, `Ki` and the like, in any case. */
function factorOf(unit: string): Numeric {
  if (unit === "") return 1;
  const [, prefix = "?", binary] = /^(.)(i)?$/.exec(unit.toLowerCase()) ?? [];
  const power = PREFIXES.indexOf(prefix) + 1;
  return power === 0
    ? fail("the unit is not recognized")
    : scaled((binary === undefined ? 1000n : 1024n) ** BigInt(power), 0);
}

function parseUnits(text: string): Value {
  const [amount, unit] = amountAndUnit(text, "amount");
  return round(multiply(amount, unit === "m" ? scaled(1n, 3) : factorOf(unit)), 10);
}

function parseBytes(text: string): Value {
  const [amount, unit] = amountAndUnit(text, "byte amount");
  return truncate(multiply(amount, factorOf(unit.replace(/(?<=.)b$/i, ""))));
}

/** The library also takes spaces around one. */
function isVersion(value: Value): boolean {
  return typeof value === "string" && !/\s/.test(value) && validVersion(value) !== null;
}

function version(value: Value, position: number): string {
  return isVersion(STRING(value, position)) ? (value as string) : fail(`operand ${position} is not a valid SemVer`);
}

type Range = readonly [ipaddr.IPv4 | ipaddr.IPv6, number];

/** The library also takes `127.1` and octal, which Go does not. */
function parseRange(text: string, needsLength: boolean): Range | undefined {
  const [, address = "", length] = /^([\da-fA-F:.]{2,45})(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const isPlain =
    ipaddr.IPv4.isValidFourPartDecimal(address) || (address.includes(":") && ipaddr.IPv6.isValid(address));
  if (!isPlain || (needsLength && length === undefined)) return undefined;
  const parsed = length === undefined ? ipaddr.process(address) : ipaddr.parse(address);
  const bits = parsed.kind() === "ipv4" ? 32 : 128;
  return Number(length) > bits ? undefined : [parsed, Number(length ?? bits)];
}

function range(needsLength: boolean): (value: Value, position: number) => Range {
  return (value: Value, position: number): Range =>
    parseRange(STRING(value, position), needsLength) ?? fail(`operand ${position} is not a valid CIDR range`);
}

function covers([network, length]: Range, [address, other]: Range): boolean {
  return network.kind() === address.kind() && length <= other && address.match(network, length);
}

const PARSES = { cost: 100 };

export const QUANTITIES: readonly Builtin[] = [
  builtin("units.parse", [STRING], parseUnits, PARSES),
  builtin("units.parse_bytes", [STRING], parseBytes, PARSES),
  builtin("semver.is_valid", [ANY], isVersion, PARSES),
  builtin("semver.compare", [version, version], (a: string, b: string): Value => compareVersions(a, b), PARSES),
  builtin(
    "net.cidr_is_valid",
    [ANY],
    (value: Value): boolean => typeof value === "string" && parseRange(value, true) !== undefined,
    PARSES,
  ),
  builtin("net.cidr_contains", [range(true), range(false)], covers, PARSES),
  builtin(
    "net.cidr_intersects",
    [range(true), range(true)],
    (a: Range, b: Range): boolean => covers(a, b) || covers(b, a),
    PARSES,
  ),
];

// Readers turn an unknown value into a typed one, or throw an error that names the field.
import { FieldError, PolicyEngineError } from "../error.js";
import { addressFault, type Address } from "./address.js";
import type { Hash, Hex } from "./hex.js";
import { isArray, isObject, member, mismatch, spelledInteger } from "./json.js";
import { suggest } from "./suggestion.js";
import { abridge, alternatives, quote } from "./text.js";

/** JSON Schema. */
export type Schema = Readonly<Record<string, unknown>>;

export interface Reader<T> {
  (value: unknown, name: string): T;
  /** What it accepts. The OpenAPI document is made of these, so it cannot drift from what the routes read. */
  schema?: Schema;
  /** Whether a record may leave it out. */
  optional?: boolean;
}

/** The same reader, with more said about what it accepts. */
export function described<T>(read: Reader<T>, schema: Schema): Reader<T> {
  return Object.assign((value: unknown, name: string): T => read(value, name), read, {
    schema: { ...read.schema, ...schema },
  });
}

/** The name of a request's whole body is empty, so that its fields are named as the client wrote them. */
export function refuse(name: string, fault: string): never {
  throw new FieldError(name === "" ? "body" : name, fault);
}

/** Runs `action`, and lays what it refuses to the named value. */
export function blaming<T>(name: string, action: () => T): T {
  try {
    return action();
  } catch (error: unknown) {
    if (error instanceof PolicyEngineError) refuse(name, error.message);
    throw error;
  }
}

export function readBoolean(value: unknown, name: string): boolean {
  return typeof value === "boolean" ? value : refuse(name, mismatch("true or false", value));
}
readBoolean.schema = { type: "boolean" };

/** One line of text that a person chose, such as a name. */
export function label(most: number): Reader<string> {
  const read = (value: unknown, name: string): string => {
    const text = readString(value, name).trim();
    if (text === "" || text.length > most) refuse(name, `expected 1 to ${most} characters, got ${text.length}`);
    return /[\p{Cc}\p{Cs}]/u.test(text) ? refuse(name, "it has a control character, or is not valid Unicode") : text;
  };
  return described(read, { type: "string", minLength: 1, maxLength: most });
}

export function readString(value: unknown, name: string): string {
  return typeof value === "string" ? value : refuse(name, mismatch("a string", value));
}
readString.schema = { type: "string" };

/** Its error never repeats the value, which may hold an API key. */
export function readUrl(value: unknown, name: string): string {
  return typeof value === "string" && /^\s*https?:\/\//i.test(value) && URL.canParse(value)
    ? value
    : refuse(name, "expected a URL that starts with http:// or https://");
}

export function readAddress(value: unknown, name: string): Address {
  if (typeof value !== "string") refuse(name, mismatch("an address", value));
  // A private key pasted in place of an address must not be echoed into a log.
  if (/^(?:0x)?[0-9a-f]{64}$/i.test(value)) refuse(name, "expected an address, got 32 bytes, such as a key or a hash");
  const fault = addressFault(value);
  return fault === undefined
    ? (value.toLowerCase() as Address)
    : refuse(name, `${mismatch("an address", value)}: ${fault}`);
}
readAddress.schema = { type: "string", pattern: "^0x[0-9a-fA-F]{40}$" };

export function readHex(value: unknown, name: string): Hex {
  if (typeof value === "string" && value.length % 2 === 0 && /^0x[0-9a-fA-F]*$/.test(value))
    return value.toLowerCase() as Hex;
  return refuse(name, mismatch("0x and an even number of hex digits", value));
}
readHex.schema = { type: "string", pattern: "^0x([0-9a-fA-F]{2})*$" };

export function readHash(value: unknown, name: string): Hash {
  if (typeof value === "string" && /^0x[0-9a-fA-F]{64}$/.test(value)) return value.toLowerCase() as Hash;
  return refuse(name, mismatch("0x and 64 hex digits", value));
}
readHash.schema = { type: "string", pattern: "^0x[0-9a-fA-F]{64}$" };

function integerIn(least: bigint, most: bigint, expected: string): Reader<bigint> {
  return (value: unknown, name: string): bigint => {
    const integer = spelledInteger(value);
    return integer !== undefined && integer >= least && integer <= most
      ? integer
      : refuse(name, mismatch(expected, value));
  };
}

/** Reads an integer from `least` to 2^`bits` − 1, given as a number, a bigint or a string. */
export function unsigned(bits: number, least = 0): Reader<bigint> {
  const most = 2n ** BigInt(bits) - 1n;
  const read = integerIn(BigInt(least), most, `an integer from ${least} to ${bits > 32 ? `2^${bits}-1` : most}`);
  return described(read, { type: ["string", "integer"], pattern: "^([0-9]+|0x[0-9a-fA-F]+)$", minimum: least });
}

function asNumber(read: Reader<bigint>, minimum: number, maximum: number): Reader<number> {
  const schema = { type: "integer", minimum, maximum };
  return described((value: unknown, name: string): number => Number(read(value, name)), schema);
}

/** As `unsigned`, for counts and times that a `number` holds. */
export function smallUnsigned(bits: number, least = 0): Reader<number> {
  return asNumber(unsigned(bits, least), least, 2 ** bits - 1);
}

export function between(least: number, most: number): Reader<number> {
  return asNumber(integerIn(BigInt(least), BigInt(most), `an integer from ${least} to ${most}`), least, most);
}

export function oneOf<const T extends string | number>(...choices: T[]): Reader<T> {
  const expected = alternatives(choices.map((choice: T): string => JSON.stringify(choice)));
  const read = (value: unknown, name: string): T =>
    choices.includes(value as T) ? (value as T) : refuse(name, mismatch(expected, value));
  return described(read, { enum: choices });
}

export function optional<T>(read: Reader<T>): Reader<T | undefined> {
  const orAbsent = (value: unknown, name: string): T | undefined =>
    value === undefined ? undefined : read(value, name);
  return Object.assign(orAbsent, read, { optional: true });
}

export function nullable<T>(read: Reader<T>): Reader<T | null> {
  const orNull = (value: unknown, name: string): T | null => (value === null ? null : read(value, name));
  return described(orNull, { anyOf: [read.schema ?? {}, { type: "null" }] });
}

/** Reads a string with the first reader, and anything else with the second. */
export function textOr<A, B>(text: Reader<A>, other: Reader<B>): Reader<A | B> {
  const read = (value: unknown, name: string): A | B => (typeof value === "string" ? text : other)(value, name);
  return described(read, { anyOf: [text.schema ?? {}, other.schema ?? {}] });
}

export function listOf<T>(read: Reader<T>): Reader<T[]> {
  const readList = (value: unknown, name: string): T[] => {
    if (!isArray(value)) refuse(name, mismatch("an array", value));
    return Array.from(value, (item: unknown, index: number): T => read(item, `${name}[${index}]`));
  };
  return described(readList, { type: "array", items: read.schema ?? {} });
}

export function readObject(value: unknown, name: string): Readonly<Record<string, unknown>> {
  return isObject(value) ? value : refuse(name, mismatch("an object", value));
}
readObject.schema = { type: "object" };

/** Reads an object whose keys are data. */
export function mapOf<T>(readKey: Reader<string>, read: Reader<T>): Reader<Record<string, T>> {
  const readMap = (value: unknown, name: string): Record<string, T> =>
    Object.fromEntries(
      Object.entries(readObject(value, name)).map(([key, item]: [string, unknown]): [string, T] => [
        readKey(key, `a key of ${name}`),
        read(item, `${name}[${quote(abridge(key))}]`),
      ]),
    );
  return described(readMap, { type: "object", additionalProperties: read.schema ?? {} });
}

export function refuseUnknownKeys(object: object, known: readonly string[], name: string): void {
  for (const key of Object.keys(object)) {
    if (known.includes(key)) continue;
    const hint = suggest(key, known);
    refuse(name, `unknown key ${quote(abridge(key))}${hint === undefined ? "" : `; ${hint}`}`);
  }
}

export type Readers<T> = { [K in keyof T]-?: Reader<T[K]> };

/** Reads an object with these keys and no others: a misspelt key must not pass for an absent one. */
export function record<T extends object>(readers: Readers<T>): Reader<T> {
  const entries = Object.entries<Reader<unknown>>(readers);
  const keys = Object.keys(readers);
  const readRecord = (value: unknown, name: string): T => {
    const object = readObject(value, name);
    refuseUnknownKeys(object, keys, name);
    const result: Record<string, unknown> = {};
    for (const [key, read] of entries) {
      const item = read(member(object, key), name === "" ? key : `${name}.${key}`);
      if (item !== undefined) result[key] = item;
    }
    return result as T;
  };
  const properties: Record<string, Schema> = {};
  const required: string[] = [];
  for (const [key, read] of entries) {
    properties[key] = read.schema ?? {};
    if (read.optional !== true) required.push(key);
  }
  return described(readRecord, { type: "object", properties, required, additionalProperties: false });
}

// Readers turn an unknown value into a typed one, or throw an error that names the field.
import { PolicyEngineError } from "../error.js";
import { addressFault, type Address } from "./address.js";
import type { Hash, Hex } from "./hex.js";
import { isArray, isObject, member, mismatch, spelledInteger } from "./json.js";
import { suggest } from "./suggestion.js";
import { abridge, alternatives, quote } from "./text.js";

export type Reader<T> = (value: unknown, name: string) => T;

export function refuse(name: string, fault: string): never {
  throw new PolicyEngineError(`${name}: ${fault}`);
}

export function readString(value: unknown, name: string): string {
  return typeof value === "string" ? value : refuse(name, mismatch("a string", value));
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

export function readHex(value: unknown, name: string): Hex {
  if (typeof value === "string" && value.length % 2 === 0 && /^0x[0-9a-fA-F]*$/.test(value))
    return value.toLowerCase() as Hex;
  return refuse(name, mismatch("0x and an even number of hex digits", value));
}

export function readHash(value: unknown, name: string): Hash {
  if (typeof value === "string" && /^0x[0-9a-fA-F]{64}$/.test(value)) return value.toLowerCase() as Hash;
  return refuse(name, mismatch("0x and 64 hex digits", value));
}

/** Reads an integer from `least` to 2^`bits` − 1, given as a number, a bigint or a string. */
export function unsigned(bits: number, least = 0): Reader<bigint> {
  const most = 2n ** BigInt(bits) - 1n;
  const expected = `an integer from ${least} to ${bits > 32 ? `2^${bits}-1` : most}`;
  return (value: unknown, name: string): bigint => {
    const integer = spelledInteger(value);
    return integer !== undefined && integer >= least && integer <= most
      ? integer
      : refuse(name, mismatch(expected, value));
  };
}

/** As `unsigned`, for counts and times that a `number` holds. */
export function smallUnsigned(bits: number, least = 0): Reader<number> {
  const read = unsigned(bits, least);
  return (value: unknown, name: string): number => Number(read(value, name));
}

export function oneOf<const T extends string | number>(...choices: T[]): Reader<T> {
  const expected = alternatives(choices.map((choice: T): string => JSON.stringify(choice)));
  return (value: unknown, name: string): T =>
    choices.includes(value as T) ? (value as T) : refuse(name, mismatch(expected, value));
}

export function optional<T>(read: Reader<T>): Reader<T | undefined> {
  return (value: unknown, name: string): T | undefined => (value === undefined ? undefined : read(value, name));
}

export function nullable<T>(read: Reader<T>): Reader<T | null> {
  return (value: unknown, name: string): T | null => (value === null ? null : read(value, name));
}

export function listOf<T>(read: Reader<T>): Reader<T[]> {
  return (value: unknown, name: string): T[] => {
    if (!isArray(value)) refuse(name, mismatch("an array", value));
    return Array.from(value, (item: unknown, index: number): T => read(item, `${name}[${index}]`));
  };
}

export function readObject(value: unknown, name: string): Readonly<Record<string, unknown>> {
  return isObject(value) ? value : refuse(name, mismatch("an object", value));
}

/** Reads an object with these keys and no others: a misspelt key must not pass for an absent one. */
export function record<T extends object>(readers: { [K in keyof T]: Reader<T[K]> }): Reader<T> {
  const entries = Object.entries<Reader<unknown>>(readers);
  return (value: unknown, name: string): T => {
    const object = readObject(value, name);
    for (const key of Object.keys(object)) {
      if (Object.hasOwn(readers, key)) continue;
      const hint = suggest(key, Object.keys(readers));
      refuse(name, `unknown key ${quote(abridge(key))}${hint === undefined ? "" : `; ${hint}`}`);
    }
    const result: Record<string, unknown> = {};
    for (const [key, read] of entries) {
      const item = read(member(object, key), `${name}.${key}`);
      if (item !== undefined) result[key] = item;
    }
    return result as T;
  };
}

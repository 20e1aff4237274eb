// Bytes as text: base64, hex, URL queries and digests. A string stands for its UTF-8.
import { hmac } from "@noble/hashes/hmac.js";
import { md5, sha1 } from "@noble/hashes/legacy.js";
import { sha256, sha512 } from "@noble/hashes/sha2.js";
import { bytesToHex, hexToBytes, type CHash } from "@noble/hashes/utils.js";
import { utf8 } from "../../values/hex.js";
import { spend } from "../budget.js";
import { fail } from "../errors.js";
import { RegoArray, RegoObject, type Entry, type Value } from "../values/value.js";
import { ANY, builtin, OBJECT, STRING, STRINGS, type Builtin } from "./builtin.js";

/** Go's strings hold any bytes. Here a byte that is not UTF-8 is a lone surrogate, this plus the byte. */
const STRAY = 0xdc00;

function bytesOf(text: string): Uint8Array {
  spend(10 + text.length);
  if (text.isWellFormed()) return utf8(text);
  spend(10 * text.length);
  const bytesOfOne = (one: string): number[] => (one.isWellFormed() ? [...utf8(one)] : [one.charCodeAt(0) - STRAY]);
  return Uint8Array.from(Array.from(text).flatMap(bytesOfOne));
}

function textOf(bytes: Uint8Array): string {
  spend(10 + bytes.length);
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const whole = decoder.decode(bytes);
  if (!whole.includes("\ufffd")) return whole;
  spend(10 * bytes.length);
  let text = "";
  for (let at = 0; at < bytes.length;) {
    const first = bytes[at] as number;
    const piece = bytes.subarray(at, at + Math.max(1, Math.clz32(~(first << 24))));
    const character = decoder.decode(piece);
    const isValid = !character.includes("\ufffd") || bytesToHex(piece) === "efbfbd";
    text += isValid ? character : String.fromCharCode(STRAY + first);
    at += isValid ? piece.length : 1;
  }
  return text;
}

function toBase64(text: string): string {
  return btoa(Array.from(bytesOf(text), (byte: number): string => String.fromCharCode(byte)).join(""));
}

function toBase64Url(text: string): string {
  return toBase64(text).replaceAll("+", "-").replaceAll("/", "_");
}

/** Line breaks are ignored. */
function isBase64(text: string): boolean {
  const digits = text.replace(/[\r\n]/g, "");
  return digits.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(digits);
}

function fromBase64(text: string): string {
  if (!isBase64(text)) fail("illegal base64 data");
  spend(text.length);
  return textOf(Uint8Array.from(atob(text), (byte: string): number => byte.charCodeAt(0)));
}

function fromBase64Url(text: string): string {
  if (/[+/]/.test(text)) fail("illegal base64 data");
  const padded = text.endsWith("=") ? text : text.padEnd(4 * Math.ceil(text.length / 4), "=");
  return fromBase64(padded.replaceAll("-", "+").replaceAll("_", "/"));
}

function fromHexDigits(text: string): string {
  if (/[^0-9a-fA-F]/.test(text)) fail("invalid byte: expected only hex digits");
  return text.length % 2 === 0 ? textOf(hexToBytes(text)) : fail("odd length hex string");
}

function escapeQuery(text: string): string {
  const escape = (byte: number): string => {
    const character = String.fromCharCode(byte);
    if (/[\w.~ -]/.test(character)) return character === " " ? "+" : character;
    return `%${byte.toString(16).toUpperCase().padStart(2, "0")}`;
  };
  return Array.from(bytesOf(text), escape).join("");
}

function unescapeQuery(text: string): string {
  spend(text.length);
  try {
    return decodeURIComponent(text.replaceAll("+", " "));
  } catch {
    return fail("invalid URL escape");
  }
}

function toQuery(object: RegoObject): string {
  const pairs = object
    .entries()
    .flatMap(([key, value]: Entry): string[] =>
      (typeof value === "string" ? [value] : STRINGS(value, 1)).map(
        (item: string): string => `${escapeQuery(STRING(key, 1))}=${escapeQuery(item)}`,
      ),
    );
  return pairs.join("&");
}

function fromQuery(text: string): Value {
  spend(text.length);
  if (text.includes(";")) fail("invalid semicolon separator in query");
  const lists = new Map<string, string[]>();
  for (const pair of text.split("&").filter(Boolean)) {
    const [key = "", value = ""] = pair.split(/=(.*)/s).map(unescapeQuery);
    const list = lists.get(key) ?? [];
    list.push(value);
    lists.set(key, list);
  }
  return new RegoObject(Array.from(lists, ([key, list]: [string, string[]]): Entry => [key, new RegoArray(list)]));
}

function conversion(name: string, convert: (text: string) => Value): Builtin {
  return builtin(name, [STRING], convert, { spells: true });
}

const DIGESTS: readonly (readonly [string, CHash])[] = [
  ["md5", md5],
  ["sha1", sha1],
  ["sha256", sha256],
  ["sha512", sha512],
];

function digests([name, hash]: readonly [string, CHash]): Builtin[] {
  const keyed = (text: string, key: string): string => bytesToHex(hmac(hash, bytesOf(key), bytesOf(text)));
  const plain = (text: string): string => bytesToHex(hash(bytesOf(text)));
  return [
    builtin(`crypto.hmac.${name}`, [STRING, STRING], keyed, { cost: 400 }),
    ...(name === "sha512" ? [] : [builtin(`crypto.${name}`, [STRING], plain, { cost: 100 })]),
  ];
}

export const ENCODING: readonly Builtin[] = [
  conversion("base64.encode", toBase64),
  conversion("base64.decode", fromBase64),
  builtin("base64.is_valid", [ANY], (value: Value): boolean => typeof value === "string" && isBase64(value)),
  conversion("base64url.encode", toBase64Url),
  conversion("base64url.encode_no_pad", (text: string): string => toBase64Url(text).replaceAll("=", "")),
  conversion("base64url.decode", fromBase64Url),
  conversion("hex.encode", (text: string): string => bytesToHex(bytesOf(text))),
  conversion("hex.decode", fromHexDigits),
  conversion("urlquery.encode", escapeQuery),
  conversion("urlquery.decode", unescapeQuery),
  builtin("urlquery.encode_object", [OBJECT], toQuery),
  conversion("urlquery.decode_object", fromQuery),
  ...DIGESTS.flatMap(digests),
  builtin("crypto.hmac.equal", [STRING, STRING], (a: string, b: string): boolean => a === b),
];

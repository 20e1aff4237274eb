import { keccak256, utf8, type Hex } from "./hex.js";

/** Always in lower case, so that two addresses compare with `===`. */
export type Address = Hex & { readonly __brand: "Address" };

export const ZERO_ADDRESS = `0x${"0".repeat(40)}` as Address;

/** Why `text` is not an address, or undefined if it is one. */
export function addressFault(text: string): string | undefined {
  if (!/^0x[0-9a-fA-F]{40}$/.test(text)) return "an address is 0x and 40 hex digits";
  const lower = text.toLowerCase() as Address;
  const mixedCase = text !== lower && /[a-f]/.test(text);
  if (mixedCase && checksummed(lower) !== text) return "its mixed-case checksum is wrong, so it may be mistyped";
  return undefined;
}

const [EIGHT, LOWER_A, TO_UPPER] = [0x38, 0x61, 0x20];

/** The EIP-55 spelling, for people to read. */
export function checksummed(address: Address): string {
  const hash = keccak256(utf8(address.slice(2)));
  const codes: number[] = [];
  for (let index = 2; index < address.length; index++) {
    const code = address.charCodeAt(index);
    codes.push(code >= LOWER_A && hash.charCodeAt(index) >= EIGHT ? code - TO_UPPER : code);
  }
  return `0x${String.fromCharCode(...codes)}`;
}

/** White space, and the characters that a spreadsheet or a web page adds unseen. */
const PADDED = /^[\s\p{Cc}\p{Cf}]*(0x[0-9a-f]{40})[\s\p{Cc}\p{Cf}]*$/iu;

/** Gives the address in a text that is an address only once it is trimmed. Such a text never equals that address. */
export function paddedAddress(text: string): Address | undefined {
  return text.length > 42 ? (PADDED.exec(text)?.[1]?.toLowerCase() as Address | undefined) : undefined;
}

export const PADDED_ADDRESS =
  "it is an address with white space or an unseen character around it, so it would match nothing; trim it";

/** Permit2 has this address on every chain. */
export const PERMIT2 = "0x000000000022d473030f116ddee9f6b43ac78ba3" as Address;

import { keccak256, utf8, type Hex } from "./hex.js";

/** Always in lower case, so that two addresses compare with `===`. */
export type Address = Hex & { readonly __brand: "Address" };

export const ZERO_ADDRESS = `0x${"0".repeat(40)}` as Address;

/** Why `text` is not an address, or undefined if it is one. */
export function addressFault(text: string): string | undefined {
  if (!/^0x[0-9a-fA-F]{40}$/.test(text)) return "an address is 0x and 40 hex digits";
  const mixedCase = /[a-f]/.test(text) && /[A-F]/.test(text);
  if (mixedCase && checksummed(text.toLowerCase() as Address) !== text) {
    return "its mixed-case checksum is wrong, so it may be mistyped";
  }
  return undefined;
}

/** The EIP-55 spelling, for people to read. */
export function checksummed(address: Address): string {
  const digits = address.slice(2);
  const hash = keccak256(utf8(digits)).slice(2);
  const upperWhereSet = (letter: string, index: number): string =>
    hash.charAt(index) >= "8" ? letter.toUpperCase() : letter;
  return `0x${digits.replace(/[a-f]/g, upperWhereSet)}`;
}

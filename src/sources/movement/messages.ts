// What a message or typed data is for, as far as a wallet's `signing` rule asks.
import type { FullCall } from "../../attestation/call.js";
import { fromHex } from "../../values/hex.js";
import { unpackTypedData } from "./typed-data.js";

/** Such data may move tokens in a way that is not counted, so no rule can have it signed without a person. */
const PERMIT_LIKE = /^Permit|WithAuthorization$/;

export function isPermitLike(primaryType: string): boolean {
  return PERMIT_LIKE.test(primaryType);
}

/** Names a type of typed data together with the contract that verifies it, if it has one. */
export function typedDataName(primaryType: string, verifyingContract: string | null | undefined): string {
  return `${primaryType}@${verifyingContract?.toLowerCase() ?? ""}`;
}

/** Gives the name of the typed data that a call signs. It is empty for any other call, and for what looks like a permit. */
export function typedDataIn({ signs, data }: FullCall): string {
  if (signs !== "typed-data") return "";
  try {
    const { primaryType, domain } = unpackTypedData(data);
    return isPermitLike(primaryType) ? "" : typedDataName(primaryType, domain.verifyingContract);
  } catch {
    // Only a receipt that was edited has data which is not in the normal form.
    return "";
  }
}

const SIGN_IN = /wants\s+you\s+to\s+sign\s+in\s+with\s+your\s+ethereum\s+account/gi;
const FIRST_LINE = /^(?:[a-z][a-z0-9+.-]*:\/\/)?([^\s/]+) wants you to sign in with your Ethereum account:\n/;

/**
 * Gives the domain that an EIP-4361 message signs in to, in lower case. It is empty for any other call. A lenient site might
 * accept a message that only resembles a sign-in, so such a message has the domain "?", which no rule can list.
 */
export function signInDomain({ signs, data }: FullCall): string {
  if (signs !== "text" && signs !== "bytes") return "";
  const text = new TextDecoder().decode(fromHex(data));
  const phrases = text.match(SIGN_IN)?.length ?? 0;
  if (phrases === 0) return "";
  return (phrases === 1 ? FIRST_LINE.exec(text)?.[1]?.toLowerCase() : undefined) ?? "?";
}

import { secp256k1 } from "@noble/curves/secp256k1.js";
import { concatBytes, hexToBytes } from "@noble/hashes/utils.js";
import { checksummed, type Address } from "../../values/address.js";
import { fromHex, keccak256, utf8 } from "../../values/hex.js";
import { spend } from "../budget.js";
import { fail } from "../errors.js";
import type { Value } from "../values/value.js";
import { builtin, STRING, type Builtin, type Operand } from "./builtin.js";

function bytes(length: number): Operand<Uint8Array> {
  return (value: Value, position: number): Uint8Array => {
    const digits = STRING(value, position).replace(/^0x/i, "");
    const fits = digits.length === 2 * length && /^[0-9a-f]*$/i.test(digits);
    return fits ? hexToBytes(digits) : fail(`operand ${position} must be ${length} bytes in hex`);
  };
}

/** A signature with a high `s` is refused: anyone can make it from a low one, so it would defeat a list of used ones. */
function recover(signature: Uint8Array, hash: Uint8Array): string {
  const v = signature[64] ?? 0;
  if (![0, 1, 27, 28].includes(v)) fail("the signature's last byte must be 0, 1, 27 or 28");
  let key: Uint8Array | undefined;
  try {
    const parsed = secp256k1.Signature.fromBytes(signature.subarray(0, 64), "compact").addRecoveryBit(v % 27);
    if (!parsed.hasHighS()) key = parsed.recoverPublicKey(hash).toBytes(false);
  } catch {
    // It is not on the curve.
  }
  return checksummed(`0x${keccak256((key ?? fail("the signature is not valid")).subarray(1)).slice(-40)}` as Address);
}

/** EIP-191, over the message as text. */
function recoverPersonal(signature: Uint8Array, message: string): string {
  spend(message.length);
  const text = utf8(message);
  return recover(
    signature,
    fromHex(keccak256(concatBytes(utf8(`\x19Ethereum Signed Message:\n${text.length}`), text))),
  );
}

const TRAITS = { cost: 50_000, spells: true } as const;

export const SIGNATURES: readonly Builtin[] = [
  builtin("newton.crypto.ecdsa_recover_signer", [bytes(65), bytes(32)], recover, TRAITS),
  builtin("newton.crypto.ecdsa_recover_signer_personal", [bytes(65), STRING], recoverPersonal, TRAITS),
];

// The shapes that the replies of several features share. The compiler checks each shape against its type in `api/`.
import type { Problem } from "../api/types.js";
import type { WalletAmount, WalletBatch, WalletEffects, WalletMovement } from "../api/wallets.js";
import type { Warned } from "../api/warned.js";
import { readOmittedData, SIGNS, type CallJson } from "../attestation/call.js";
import { readEffects, withDecimals } from "../attestation/effects.js";
import { MOVEMENT_KINDS } from "../attestation/movement-kinds.js";
import { canonicalJson, type Json } from "../values/json.js";
import {
  between,
  described,
  listOf,
  oneOf,
  optional,
  readAddress,
  readBoolean,
  readHex,
  readString,
  record,
  type Reader,
  type Readers,
} from "../values/shape.js";
import { named } from "./route.js";

export const httpStatus = between(0, 999);

export const PROBLEM = named<Problem>("Problem", {
  type: readString,
  title: readString,
  status: httpStatus,
  detail: readString,
  field: optional(readString),
});

export const decimal = described(readString, { pattern: "^[0-9]+$" });

export const DECIDED_CALL = named<CallJson>("DecidedCall", {
  chainId: decimal,
  client: readAddress,
  from: readAddress,
  to: optional(readAddress),
  value: optional(decimal),
  data: optional(readHex),
  signs: optional(oneOf(...SIGNS)),
  omittedData: optional(readOmittedData),
  whoOnly: optional(readBoolean) as Reader<true | undefined>,
});

export const MOVEMENT = named<WalletMovement>("Movement", {
  kind: oneOf(...MOVEMENT_KINDS),
  asset: readAddress,
  amount: decimal,
  recipient: readAddress,
});

export const AMOUNTS = listOf(named<WalletAmount>("AssetAmount", { asset: readAddress, amount: decimal }));

export const BATCH = named<WalletBatch>("Batch", {
  calls: listOf(
    record<WalletBatch["calls"][number]>({ to: readAddress, value: decimal, data: readHex, movement: MOVEMENT }),
  ),
  bounds: AMOUNTS,
});

export const EFFECTS = described(
  (json: unknown, name: string): WalletEffects => withDecimals(readEffects(json, name)),
  readEffects.schema ?? {},
);

/** Writes a reply as JSON with exact numbers. An intent or evidence can hold numbers that `JSON.stringify` would not keep. */
export function exactJson(reply: object): string {
  return canonicalJson(reply as Json);
}

export const WARNED: Readers<Warned> = { warnings: optional(listOf(readString)) };

export function withWarnings<T extends Warned>(reply: T, warnings: readonly string[]): T {
  return warnings.length === 0 ? reply : { ...reply, warnings };
}

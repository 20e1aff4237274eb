// A checkpoint: the attester's signed word on how long its log was, and how it ended. A hash chain alone cannot show
// that its tail was cut.
import type { Address } from "../values/address.js";
import type { Hash, Hex } from "../values/hex.js";
import {
  described,
  oneOf,
  readAddress,
  readHash,
  readHex,
  readString,
  record,
  smallUnsigned,
} from "../values/shape.js";
import { fields, type TypedData } from "./eip712.js";
import { readTime } from "./statement.js";

export const CHECKPOINT_FORMAT = { format: "policy-engine/checkpoint", version: 1 } as const;

export interface CheckpointTerms {
  readonly tenantId: string;
  /** The number of rows. */
  readonly size: number;
  /** The hash of the last row. */
  readonly head: Hash;
  readonly time: number;
}

export interface Checkpoint extends CheckpointTerms {
  readonly format: typeof CHECKPOINT_FORMAT.format;
  readonly version: typeof CHECKPOINT_FORMAT.version;
  readonly signer: Address;
  readonly signature: Hex;
}

export const readCheckpoint = described(
  record<Checkpoint>({
    format: oneOf(CHECKPOINT_FORMAT.format),
    version: oneOf(CHECKPOINT_FORMAT.version),
    tenantId: readString,
    size: smallUnsigned(52),
    head: readHash,
    time: readTime,
    signer: readAddress,
    signature: readHex,
  }),
  { title: "Checkpoint" },
);

const TYPES = { Checkpoint: fields("string tenantId", "uint64 size", "bytes32 head", "uint40 time") };

export function checkpointTypedData({ tenantId, size, head, time }: CheckpointTerms): TypedData {
  return {
    domain: { name: "PolicyEngineLog", version: "1" },
    types: TYPES,
    primaryType: "Checkpoint",
    message: { tenantId, size, head, time },
  };
}

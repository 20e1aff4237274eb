// A wallet's batch: calls that run as one transaction, with the most that may leave of each asset. As a call, it is
// `executeWithin(calls, bounds)` on the wallet itself. docs/formats.md has the layout.
import { AbiCoder } from "ethers";
import type { Call, FullCall } from "../../attestation/call.js";
import type { AssetAmount } from "../../attestation/effects.js";
import type { Address } from "../../values/address.js";
import { keccak256, utf8, type Hex } from "../../values/hex.js";

export const MOST_CALLS = 16;

export interface CallBatch {
  /** Each is the batch's own call, with another target, value and data. */
  readonly calls: readonly FullCall[];
  readonly bounds: readonly AssetAmount[];
}

const TYPES = ["(address,uint256,bytes)[]", "(address,uint256)[]"];
const SELECTOR = keccak256(utf8(`executeWithin(${TYPES.join()})`)).slice(0, 10);

type InnerCall = Pick<FullCall, "to" | "value" | "data">;

function encode(calls: readonly InnerCall[], bounds: readonly AssetAmount[]): Hex {
  const values = [
    calls.map(({ to, value, data }: InnerCall): unknown[] => [to, value, data]),
    bounds.map(({ asset, amount }: AssetAmount): unknown[] => [asset, amount]),
  ];
  return (SELECTOR + AbiCoder.defaultAbiCoder().encode(TYPES, values).slice(2)) as Hex;
}

/** Gives the call by which the wallet of `call` runs a batch. */
export function batchCall(call: FullCall, calls: readonly InnerCall[], bounds: readonly AssetAmount[]): FullCall {
  return { ...call, to: call.client, value: 0n, data: encode(calls, bounds) };
}

function decode(call: FullCall): CallBatch | undefined {
  try {
    const decoded = AbiCoder.defaultAbiCoder().decode(TYPES, `0x${call.data.slice(10)}`);
    const [calls, bounds] = decoded.toArray(true) as [[string, bigint, Hex][], [string, bigint][]];
    return {
      calls: calls.map(([to, value, data]: [string, bigint, Hex]): FullCall => ({
        ...call,
        to: to.toLowerCase() as Address,
        value,
        data,
      })),
      bounds: bounds.map(([asset, amount]: [string, bigint]): AssetAmount => ({
        asset: asset.toLowerCase() as Address,
        amount,
      })),
    };
  } catch {
    return undefined;
  }
}

/** Gives the batch, or else what is wrong with it. */
function readBatch(call: FullCall): CallBatch | string {
  const batch = decode(call);
  if (batch === undefined || call.value !== 0n || encode(batch.calls, batch.bounds) !== call.data)
    return "it is not the exact encoding of a batch, sent with no value";
  const { calls, bounds } = batch;
  if (calls.length === 0 || calls.length > MOST_CALLS) return `a batch has 1 to ${MOST_CALLS} calls`;
  if (calls.some(({ to }: FullCall): boolean => to === call.client)) return "a batch cannot call the wallet itself";
  return new Set(bounds.map(({ asset }: AssetAmount): Address => asset)).size < bounds.length
    ? "a batch has one bound for each asset"
    : batch;
}

const known = new WeakMap<Call, CallBatch | string>();

function batchOrFault(call: Call): CallBatch | string | undefined {
  if (call.whoOnly || call.to !== call.client || call.signs !== undefined || !call.data.startsWith(SELECTOR))
    return undefined;
  if (!known.has(call)) known.set(call, readBatch(call));
  return known.get(call);
}

/** Gives undefined unless the call is a batch that is well formed. */
export function batchOf(call: Call): CallBatch | undefined {
  const batch = batchOrFault(call);
  return typeof batch === "string" ? undefined : batch;
}

/** Says what is wrong with a call that has a batch's selector. Such a call must never be judged as an ordinary one. */
export function batchFault(call: Call): string | undefined {
  const batch = batchOrFault(call);
  return typeof batch === "string" ? batch : undefined;
}

/** The calls that a policy judges: those of a batch, or else the call itself. */
export function callsIn<T extends Call>(call: T): readonly (T | FullCall)[] {
  return batchOf(call)?.calls ?? [call];
}

// `effect.NAME`: what a wallet's request does as a whole. The attester simulates the request first and records the effects,
// and each field is derived from that record.
import { amountOf, hashOfEffects, WHY_NOT_SIMULATED, type NftChange } from "../../attestation/effects.js";
import { printSource } from "../../template/printer.js";
import type { EffectName } from "../../template/source-types.js";
import type { Address } from "../../values/address.js";
import type { Hash } from "../../values/hex.js";
import { isArray } from "../../values/json.js";
import { argumentScope } from "../argument.js";
import { batchOf } from "../movement/call-batch.js";
import { needsDaemon, type DerivedSource, type RequestFacts } from "../source.js";
import { assetsMovedBy, countedFor, movedBy, type ForeseenCall } from "./amounts.js";
import { assetsOf, distinct, isOpaque, isRevokingCall, onlyTokens } from "./declared.js";

type Derive = (foreseen: ForeseenCall, argument: unknown) => unknown;

/** Makes a field that takes an asset. An address that is not valid is a fault of its own field. */
function ofAsset(derive: (foreseen: ForeseenCall, asset: Address) => unknown): Derive {
  return (foreseen: ForeseenCall, argument: unknown): unknown =>
    typeof argument === "string" ? derive(foreseen, argument.toLowerCase() as Address) : undefined;
}

/** Makes a field that only a simulation can give. A signature is the exception, since its data says all that it does. */
function shown(list: "sent" | "received"): Derive {
  return ofAsset(({ effects }: ForeseenCall, asset: Address): bigint | undefined =>
    effects.block !== null || effects.notSimulated === "signature" ? amountOf(effects[list], asset) : undefined,
  );
}

function collectionsGiven({ effects }: ForeseenCall): Address[] {
  return distinct(
    effects.nfts.flatMap(({ collection, change }: NftChange): Address | [] =>
      change === "received" ? [] : collection,
    ),
  );
}

function tokensMoved(foreseen: ForeseenCall): Address[] {
  return onlyTokens(assetsMovedBy(foreseen));
}

function touches(foreseen: ForeseenCall, list: unknown): boolean | undefined {
  if (!isArray(list)) return undefined;
  const touched = new Set<string>([
    ...foreseen.effects.gainers,
    ...tokensMoved(foreseen),
    ...collectionsGiven(foreseen),
  ]);
  return list.some((item: unknown): boolean => touched.has(String(item).toLowerCase()));
}

/** A signature runs nothing, a request that cannot run is never signed, and a token that gives no balance can have no bound. */
function isBounded({ call, effects }: ForeseenCall, asset: Address): boolean {
  if (call.signs !== undefined || effects.notSimulated === "cannot-run") return true;
  return [...assetsOf(batchOf(call)?.bounds ?? []), ...effects.unreadable, ...effects.absent].includes(asset);
}

function isUnmeasured(foreseen: ForeseenCall, asset: Address): boolean {
  return (
    foreseen.effects.unreadable.includes(asset) && (isOpaque(foreseen.call) || assetsMovedBy(foreseen).includes(asset))
  );
}

/** Whether a request only takes an allowance away. */
export function revokes({ call, effects }: Pick<RequestFacts, "call" | "effects">): boolean {
  return effects?.revokes === true && !call.whoOnly && isRevokingCall(call);
}

const FIELDS: Readonly<Record<EffectName, Derive>> = {
  sent: shown("sent"),
  received: shown("received"),
  moved: ofAsset(movedBy),
  counted: ofAsset(countedFor),
  bounded: ofAsset(isBounded),
  unmeasured: ofAsset(isUnmeasured),
  touches,
  tokens: tokensMoved,
  nfts: collectionsGiven,
  payees: ({ effects }: ForeseenCall): unknown => effects.payees,
  simulated: ({ effects }: ForeseenCall): boolean => effects.block !== null,
  may_draw: ({ effects }: ForeseenCall): boolean => effects.mayDraw,
  revokes,
  fee: ({ effects }: ForeseenCall): bigint => effects.fee,
  fee_budget: ({ effects }: ForeseenCall): bigint => effects.feeBudget,
  hash: ({ effects }: ForeseenCall): Hash => hashOfEffects(effects),
};

export const EFFECT_SOURCE: DerivedSource = {
  stage: "derived",
  isPersonal: false,
  identify: printSource,
  scope: argumentScope,
  unmetNeed: needsDaemon,
  isOfWholeRequest: true,
  readsWholeCall: (): boolean => true,

  derive([name]: readonly string[], { request, effects }: RequestFacts, argument: unknown): unknown {
    return effects === undefined || request.whoOnly
      ? undefined
      : FIELDS[name as EffectName]({ call: request, effects }, argument);
  },

  whyMissing: ({ effects }: RequestFacts): string | undefined =>
    effects === undefined ? "only a wallet's call has effects" : WHY_NOT_SIMULATED[effects.notSimulated ?? "signature"],
};

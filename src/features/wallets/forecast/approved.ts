// A person approves what they were shown. The request is simulated again when they do, and may then do more.
import type { NftChange } from "../../../attestation/effects.js";
import { assetsMovedBy, movedBy, type ForeseenCall } from "../../../sources/effect/amounts.js";
import type { Address } from "../../../values/address.js";
import type { Check } from "../rules/draft.js";

/** An approved fee may rise this many times over before a person is asked again. */
const FEE_TOLERANCE = 2n;

export function isWithinShown(now: ForeseenCall, shown: ForeseenCall): boolean {
  const nameOf = ({ collection, tokenId, change }: NftChange): string => `${collection} ${String(tokenId)} ${change}`;
  const seen = shown.effects.nfts.map(nameOf);
  return (
    assetsMovedBy(now).every((asset: Address): boolean => movedBy(now, asset) <= movedBy(shown, asset)) &&
    now.effects.nfts.every((nft: NftChange): boolean => nft.change === "received" || seen.includes(nameOf(nft))) &&
    now.effects.payees.every((payee: Address): boolean => shown.effects.payees.includes(payee))
  );
}

/** Gives those of the waived constraints that an approval still covers. The others send the request back to a person. */
export function stillWaived(
  waived: readonly number[],
  checks: readonly Check[],
  now: ForeseenCall,
  shown: ForeseenCall,
): readonly number[] {
  if (!isWithinShown(now, shown)) return [];
  const isDearer = now.effects.fee > FEE_TOLERANCE * shown.effects.fee;
  return waived.filter((index: number): boolean => !isDearer || checks[index]?.isOfFee !== true);
}

// What a wallet has sent of each asset, has paid in fees and has asked for. These totals are kept whatever the wallet's
// rules are, so an edit of the rules loses nothing, and the chain can correct them afterwards.
import type { Call } from "../attestation/call.js";
import type { AssetAmount, Effects } from "../attestation/effects.js";
import { updateClient } from "../catalog/clients.js";
import { entryOf } from "../log/rows.js";
import { assetsMovedBy, reservedFor } from "../sources/effect/amounts.js";
import { declaredEffects } from "../sources/effect/declared.js";
import type { ClientRow, DecisionRow } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { WalletTotalName } from "../template/source-types.js";
import { ZERO_ADDRESS, type Address } from "../values/address.js";
import { SECONDS_A_DAY } from "../values/date.js";
import { Ledger, REQUEST_METERS, WALLET_METERS } from "./ledger.js";
import type { Share } from "./meters.js";
import { isHeld, listedDigest, rowsThatCount, runsUntilOf } from "./past-rows.js";

const [HOUR, DAY, WEEK] = [3600, SECONDS_A_DAY, 7 * SECONDS_A_DAY];

function standing(clientId: string, name: string, window: number, amount: bigint, part?: string): Share {
  const meter = `${name} ${window}`;
  return { meter, part, totalId: `${clientId} ${meter}`, amount, window };
}

export function isSpendingShare({ meter }: Share): boolean {
  return meter.startsWith(WALLET_METERS);
}

/** The shares that an amount of an asset has in the totals of a day and of a week, in that order. */
export function assetShares(
  clientId: string,
  { asset, amount }: AssetAmount,
  part?: string,
): [day: Share, week: Share] {
  const over = (window: number): Share => standing(clientId, `${WALLET_METERS}spent ${asset}`, window, amount, part);
  return [over(DAY), over(WEEK)];
}

export function feeShare(clientId: string, fee: bigint): Share {
  return standing(clientId, `${WALLET_METERS}fees`, DAY, fee);
}

/** A request counts toward a rate from when it is made, whatever becomes of it. */
function requestShare(clientId: string, window: number, time?: number): Share {
  return { ...standing(clientId, REQUEST_METERS, window, time === undefined ? 0n : 1n), agesFrom: time };
}

/** Gives what a pass reserves. A call that has no recorded effects counts for what its data says. */
export function spendingOf(clientId: string, call: Call, effects: Effects | undefined, time: number): Share[] {
  if (call.whoOnly) return [];
  const foreseen = { call, effects: effects ?? declaredEffects(call, null) };
  const shares = [
    ...assetsMovedBy(foreseen).flatMap((asset: Address): Share[] =>
      assetShares(clientId, { asset, amount: reservedFor(foreseen, asset) }),
    ),
    feeShare(clientId, foreseen.effects.fee),
    requestShare(clientId, HOUR, time),
    requestShare(clientId, DAY, time),
  ];
  return shares.filter(({ amount }: Share): boolean => amount > 0n);
}

/** Gives an empty share of the total that `wallet.NAME` reads. */
export function spendingTotal(clientId: string, name: WalletTotalName, asset: Address = ZERO_ADDRESS): Share {
  if (name === "fees_day") return feeShare(clientId, 0n);
  if (name === "requests_hour" || name === "requests_day")
    return requestShare(clientId, name === "requests_hour" ? HOUR : DAY);
  return assetShares(clientId, { asset, amount: 0n })[name === "spent_day" ? 0 : 1];
}

/** The longest time for which a share in these totals counts. */
export const SPENDING_WINDOW = WEEK;

/**
 * Starts keeping a client's spending, from the rows of the log that still count. `store.db` holds the tenant's lock.
 * @param refills Looks again although the spending is kept, since the log has gained rows that the ledger has not seen.
 */
export async function keepSpending({ db }: Store, client: ClientRow, time: number, refills = false): Promise<void> {
  if (client.keeps_spending === 1 && !refills) return;
  for await (const rows of rowsThatCount(db, client, time - SPENDING_WINDOW)) {
    const ledger = new Ledger(db, client.id);
    const kept = await ledger.seqsWithSpending(rows.map(({ seq }: DecisionRow): number => seq));
    for (const row of rows) {
      const { call, effects } = entryOf(row);
      const shares = kept.has(row.seq) ? [] : spendingOf(client.id, call, effects, row.time);
      await ledger.load(shares.map(({ totalId }: Share): string => totalId));
      for (const share of shares)
        ledger.add(
          row.seq,
          runsUntilOf(row),
          share,
          listedDigest(row),
          isHeld(client, row) || share.agesFrom !== undefined ? 1 : 0,
        );
    }
    await ledger.save();
  }
  await updateClient(db, client.id, { keeps_spending: 1 });
}

// Freezes a wallet when the chain shows that more has left it than was reserved, and that passes a cap.
import type { OverrunEvent } from "../../../api/wallets.js";
import { amountOf } from "../../../attestation/effects.js";
import { timeAt } from "../../../chains/chain.js";
import type { Ledger } from "../../../ledger/ledger.js";
import type { Share } from "../../../ledger/meters.js";
import { assetShares, feeShare } from "../../../ledger/spending.js";
import { movedBy } from "../../../sources/effect/amounts.js";
import type { Locked } from "../../../tenancy/lock.js";
import { ZERO_ADDRESS, type Address } from "../../../values/address.js";
import { freezeLocked } from "../frozen.js";
import { foreseenOf } from "../request-rows.js";
import { tightest, type AssetLimit } from "../rules/limits.js";
import type { CountedEnding, Ending, FollowedWallet } from "./ending.js";

/** A cap over a window, with its total. */
interface WindowCap extends Pick<OverrunEvent, "asset" | "kind"> {
  readonly totalId: string;
  readonly limit: bigint;
}

export interface Overrun extends Pick<WindowCap, "asset" | "kind" | "limit"> {
  readonly used: bigint;
}

function windowCaps({ client, limits }: FollowedWallet): WindowCap[] {
  const cap = (kind: WindowCap["kind"], asset: Address, { totalId }: Share, limit: bigint | undefined): WindowCap[] =>
    limit === undefined ? [] : [{ kind, asset, totalId, limit }];
  const ofAsset = ({ asset, perDay, perWeek }: AssetLimit): WindowCap[] => {
    const [day, week] = assetShares(client.id, { asset, amount: 0n });
    return [...cap("spending", asset, day, perDay), ...cap("spending", asset, week, perWeek)];
  };
  return [
    ...limits.spending.flatMap(ofAsset),
    ...cap("fees", ZERO_ADDRESS, feeShare(client.id, 0n), tightest(limits.fees, "perDay")),
  ];
}

/** Runs `correct`, which changes the ledger, and gives each cap over a window whose total that has raised past it. */
export async function capsPassedBy(
  followed: FollowedWallet,
  ledger: Ledger,
  correct: () => Promise<void>,
): Promise<Overrun[]> {
  const caps = windowCaps(followed);
  const totals = async (): Promise<bigint[]> => {
    await ledger.sweep(timeAt(followed.view));
    await ledger.load(caps.map(({ totalId }: WindowCap): string => totalId));
    await ledger.save();
    return caps.map(({ totalId }: WindowCap): bigint => ledger.total(totalId));
  };
  const before = await totals();
  await correct();
  return (await totals()).flatMap((used: bigint, index: number): Overrun | [] => {
    const cap = caps[index] as WindowCap;
    return used > (before[index] as bigint) && used > cap.limit ? { ...cap, used } : [];
  });
}

/** Whether a transaction took more of an asset than was foreseen. */
export function tookMore({ row, sent }: CountedEnding, asset: Address): boolean {
  return amountOf(sent, asset) > movedBy(foreseenOf(row), asset);
}

/** Gives each cap on one transaction that it has passed by taking more than was foreseen. */
export function transactionCapsPassedBy({ limits }: FollowedWallet, ending: CountedEnding): Overrun[] {
  return limits.spending.flatMap(({ asset, perTx: limit }: AssetLimit): Overrun | [] => {
    const used = amountOf(ending.sent, asset);
    return limit !== undefined && used > limit && tookMore(ending, asset)
      ? { kind: "spending", asset, limit, used }
      : [];
  });
}

/** Freezes the wallet and tells of it, once for each request. It gives false if that has been done before. */
export async function reportOverrun(
  locked: Locked,
  { wallet, client }: FollowedWallet,
  { row, mined }: Ending,
  overrun: Overrun,
): Promise<boolean> {
  const marked = locked.db
    .updateTable("wallet_requests")
    .set({ overran: 1 })
    .where("id", "=", row.id)
    .where("overran", "is", null);
  if ((await marked.executeTakeFirstOrThrow()).numUpdatedRows === 0n) return false;
  const { asset, kind, limit, used } = overrun;
  const data = {
    walletId: wallet.id,
    requestId: row.id,
    chainId: client.chain_id,
    transaction: mined?.hash ?? null,
    asset,
    kind,
    limit: String(limit),
    used: String(used),
  };
  locked.emit("wallet.overrun", data, { keyId: row.key_id, client: client.address });
  await freezeLocked(locked, wallet);
  return true;
}

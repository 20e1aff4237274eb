// The allowances and permits by which others can still take from a wallet, and when each is next read.
import type { Chain } from "../../../chains/chain.js";
import type { AllowanceRow } from "../../../store/schema.js";
import type { Address } from "../../../values/address.js";
import { openPermits, type OpenPermit } from "../allowances/permits.js";
import { allowanceRows } from "../allowances/rows.js";
import { openRequests } from "../request-rows.js";
import type { Observation } from "./draws.js";
import type { FollowedWallet } from "./ending.js";

/** A permit or an allowance can wait for months, so the chain is asked about it only once in this many polls. */
const CLAIM_POLLS = 15;

/** An allowance or a permit. A permit's asset is known only once its data has been read. */
export interface Claim {
  readonly asset?: Address;
  readonly tried_ms: number | null;
}

export type Claims = Pick<Observation, "allowances" | "permits">;

export function isDue({ pollMs }: Chain, { tried_ms }: Claim): boolean {
  return (tried_ms ?? 0) <= Date.now() - CLAIM_POLLS * pollMs;
}

export async function openClaims(
  { store, client }: FollowedWallet,
  isWanted: (claim: Claim) => boolean = (): boolean => true,
): Promise<Claims> {
  const [allowances, open] = [await allowanceRows(store.db, client.id), await openRequests(store.db, client)];
  return {
    allowances: allowances.filter((row: AllowanceRow): boolean => row.open_on !== null && isWanted(row)),
    permits: openPermits(open.filter(isWanted)).filter(({ row, permit }: OpenPermit): boolean =>
      isWanted({ ...row, asset: permit.asset }),
    ),
  };
}

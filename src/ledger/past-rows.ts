// The rows of the log from which a total is filled.
import { findRows } from "../log/queries.js";
import { detailsOf } from "../log/rows.js";
import type { ClientRow, Db, DecisionRow } from "../store/schema.js";
import type { Hash } from "../values/hex.js";

const SLICE = 500;

/** Gives a client's passes that could run at `since` or later, a slice at a time. */
export async function* rowsThatCount(
  db: Db,
  { id, tenant_id, in_vault }: ClientRow,
  since: number,
): AsyncGenerator<DecisionRow[]> {
  const recent = in_vault === 1 ? { runsFrom: since } : { expiresFrom: since };
  for (let after: number | undefined = 0; after !== undefined;) {
    const rows: DecisionRow[] = await findRows(
      db,
      tenant_id,
      { ...recent, clientIds: [id], firstSeq: after + 1 },
      SLICE,
    );
    yield rows;
    after = rows[SLICE - 1]?.seq;
  }
}

/** The last second in which a pass's call could run. */
export function runsUntilOf({ runs_until, expiry }: DecisionRow): number {
  return runs_until ?? (expiry as number);
}

/** Whether a pass's shares still count. It is false once they have been released. */
export function isHeld({ in_vault }: ClientRow, { state, due, released_after }: DecisionRow): boolean {
  return in_vault === 1 ? released_after === null : state === "spent" || due !== null;
}

/** The digest under which the members of a quorum list a pass's shares to each other. */
export function listedDigest(row: DecisionRow): Hash | null {
  return detailsOf(row).digest ?? null;
}

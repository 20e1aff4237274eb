// Evaluates a request once the lock is held, and so its totals can be read.
import type { CheckedMandate } from "../attestation/mandate.js";
import { conclude, refusedAnswer, type Answer, type BoundQuestion, type Prepared } from "../attester/decide.js";
import { distinctShares, usageReader, type CallShares } from "../ledger/call-shares.js";
import type { Share } from "../ledger/meters.js";
import { isSpendingShare } from "../ledger/spending.js";
import type { Hash } from "../values/hex.js";
import type { InputFault } from "../values/input-fault.js";

/** A request with all its evidence except usage. */
export interface PendingDecision {
  readonly prepared: Prepared<BoundQuestion>;
  readonly shares: CallShares;
  /** What a wallet's request would add to the totals of its spending, whether or not its policy reads them. */
  readonly spending: readonly Share[];
  /** The request's mandate, if that is valid, with the share that one use takes if the uses are counted. */
  readonly mandate:
    { readonly id: Hash; readonly checked: CheckedMandate; readonly share: Share | undefined } | undefined;
}

export interface Evaluated extends Answer {
  /** The salt of the evidence hash. */
  readonly salt: Hash;
}

/** Evaluates one request on the given totals. A quorum also chooses the salt. */
export type EvaluateOn = (totalOf: (share: Share) => bigint, salt?: Hash) => Evaluated;

/** @param suspension The fault that refuses every request for the client, if there is one. */
export function evaluatorFor(
  { prepared, shares, mandate }: PendingDecision,
  suspension: InputFault | undefined,
): EvaluateOn {
  const { question } = prepared;
  return (totalOf: (share: Share) => bigint, salt: Hash = question.salt): Evaluated => {
    if (suspension !== undefined) return { ...refusedAnswer([suspension]), salt };
    if (mandate?.share !== undefined && totalOf(mandate.share) >= mandate.checked.uses)
      return {
        ...refusedAnswer([{ path: "mandate", problem: `all ${mandate.checked.uses} of its uses are taken` }]),
        salt,
      };
    const salted = salt === question.salt ? prepared : { ...prepared, question: { ...question, salt } };
    const { decision, faults, grounds } = conclude(salted, usageReader(shares, totalOf));
    return { decision, faults, grounds, salt };
  };
}

/** Gives a share of each total that the request is judged on. A share that several fields read is listed once. */
export function sharesOf({ shares, mandate }: PendingDecision): Share[] {
  return mandate?.share === undefined ? distinctShares(shares) : [...distinctShares(shares), mandate.share];
}

/** Gives every share that a pass reserves. `read` is what `sharesOf` gave. */
export function reservedBy({ spending }: PendingDecision, read: readonly Share[]): readonly Share[] {
  return spending.length === 0
    ? read
    : [...read.filter((share: Share): boolean => !isSpendingShare(share)), ...spending];
}

export function totalsOf(pending: PendingDecision): string[] {
  return sharesOf(pending).map(({ totalId }: Share): string => totalId);
}

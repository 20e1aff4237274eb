// A remote signer is never waited for under the tenant's lock. A pass that needs one takes the lock twice. The first time, its
// shares are held in the ledger, so that other requests count them. Then it is signed, and the second time it is logged. The
// signature stays in this process until that has committed, and a hold that nobody comes back for ages out.
import { unixNow } from "../async/clock.js";
import { before } from "../async/deadline.js";
import type { Approval } from "../attestation/approval.js";
import type { Attester } from "../attestation/signer.js";
import { UnavailableError } from "../error.js";
import { Ledger, type KeptShare } from "../ledger/ledger.js";
import type { Share } from "../ledger/meters.js";
import type { Store } from "../store/store.js";
import { withTenant, type Locked } from "../tenancy/lock.js";
import { randomHash, sha256, utf8 } from "../values/hex.js";
import type { Evaluated } from "./evaluate.js";
import type { Job } from "./job.js";
import { approvalOf, signedBy, type SigningPlan } from "./signers.js";

/** It is far longer than a signer may take. */
const HOLD_SECONDS = 60;

/** A pass whose shares are held, and which waits for its attester's signature. Nothing has been logged for it. */
export interface HeldPass {
  readonly kind: "held";
  /** The number under which the ledger keeps its shares. It is negative, so it is no row of the log. */
  readonly seq: number;
  readonly shares: readonly Share[];
  readonly evaluation: Evaluated;
  readonly plan: SigningPlan;
}

/** A held pass with all that its attester had to sign. */
export interface SignedPass extends HeldPass {
  readonly attester: Attester;
  readonly approval: Approval | undefined;
}

/**
 * A request that repeats another has the same number, so that it takes over that hold and is not judged on top of it. It repeats
 * another if it has the same approval, idempotency key or caller's signature.
 */
export function holdNumberOf({ approval, idempotency, consent }: Job): number {
  const name =
    approval?.id ?? (idempotency && `${idempotency.hash} ${idempotency.key}`) ?? consent?.digest ?? randomHash();
  return -1 - Number.parseInt(sha256(utf8(name)).slice(2, 15), 16);
}

export function holdShares(ledger: Ledger, { prepared }: Job, { seq, shares, plan }: HeldPass): void {
  const until = Math.max(prepared.question.time, unixNow()) + HOLD_SECONDS;
  for (const share of shares) ledger.add(seq, until, { ...share, window: 0, agesFrom: until }, plan.listedAs);
}

/** Ends a hold, and says whether it was whole. If it was not, other requests may have been judged without it. */
export async function endHold(ledger: Ledger, { seq, shares }: HeldPass): Promise<boolean> {
  const listed = (all: readonly KeptShare[]): string =>
    all
      .map(({ totalId, amount }: KeptShare): string => `${totalId} ${amount}`)
      .sort()
      .join();
  return listed(await ledger.remove(seq)) === listed(shares);
}

/** Has the job's attester sign a held pass. If it fails, the shares are given back. */
export async function signHeld(store: Store, tenantId: string, job: Job, held: HeldPass): Promise<SignedPass> {
  const [{ attester }, { plan }] = [job, held];
  try {
    const signing = Promise.all([attester.sign(plan.draft.digest, plan.draft.typedData), approvalOf(job, plan)]);
    const timedOut = (): Error => new UnavailableError("the request timed out while it waited for the remote signer");
    const [signature, approval] = await (job.deadline === Infinity ? signing : before(job.deadline, signing, timedOut));
    return { ...held, attester: signedBy({ signer: attester.address, signature }), approval };
  } catch (error: unknown) {
    const giveBack = async ({ db }: Locked): Promise<void> => {
      const ledger = new Ledger(db, job.clientId);
      await endHold(ledger, held);
      await ledger.save();
    };
    // If the database fails too, the hold ages out.
    if (held.shares.length > 0) await withTenant(store, tenantId, giveBack).catch((): void => undefined);
    throw error;
  }
}

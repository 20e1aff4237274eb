// An issuer turns a pass into what the requester asked for. For a client that is an attestation. A wallet's issuer adds
// the wallet's own signature or transaction, and keeps the wallet's history.
import { sign, type Attestation, type draftOf } from "../attestation/attestation.js";
import type { Attester } from "../attestation/signer.js";
import type { Statement } from "../attestation/statement.js";
import type { PolicyEngineError } from "../error.js";
import type { UnsignedEntry } from "../log/rows.js";
import type { DenialWording } from "../log/tallies.js";
import type { Evaluation } from "../policy/decision.js";
import type { DecisionRow } from "../store/schema.js";
import type { Locked } from "../tenancy/lock.js";

/** A decision that passed, with the attestation that the members have settled on. */
export interface Pass {
  readonly evaluation: Evaluation;
  readonly statement: Statement;
  readonly draft: ReturnType<typeof draftOf>;
  /** This daemon's attester, and then the members whose signatures are in hand. */
  readonly attesters: readonly Attester[];
}

/** What a pass was turned into. None of it leaves the process before the transaction has committed. */
export interface Issued {
  /** Another thread may sign the attestation while the rest of the batch is decided. */
  readonly attestation: Promise<Attestation>;
  /** An issuer sets this if no registry will report on what it issued. The issuer then settles the decision itself. */
  readonly tracking?: {
    /** The last second in which the call could run. Its shares age from then, and not from the attestation's expiry. */
    readonly runsUntil: number;
    /** Whether what was issued is used up as soon as it is handed over, as a signed message is. */
    readonly isSpent: boolean;
  };
}

/** A decision that has its row in the log, though the row is not committed yet. */
export interface Logged {
  readonly row: DecisionRow;
  readonly entry: UnsignedEntry;
  readonly evaluation: Evaluation;
}

/** One request's issuer. Its methods run in the order in which they are listed, and under the tenant's lock unless they say otherwise. */
export interface Issuer<Output extends Issued = Issued> {
  /** The ID under which the issuer keeps the request. An entry in the review queue refers to it. */
  readonly requestId?: string;
  /** How the overview names this request's denials, where the policy's own name and text would not do. */
  readonly wording?: DenialWording;
  /** Whether the request is judged although its client is suspended, as an admin's revocation from a frozen wallet is. */
  readonly passesSuspension?: boolean;
  /** Gives those of the constraints that a person waived which the approval still covers. It runs before the lock is taken. */
  stillWaived?(waived: readonly number[]): readonly number[];
  /** Gives an error if the decision must not be logged, whatever its outcome. */
  check?(locked: Locked, evaluation: Evaluation): Promise<PolicyEngineError | undefined>;
  /** Gives an error if the pass cannot be acted on. Nothing is then reserved or logged. */
  issue(locked: Locked, pass: Pass): Promise<Output | PolicyEngineError>;
  /** Keeps the issuer's own record of a decision. `issued` is undefined unless the decision passed. */
  record?(locked: Locked, logged: Logged, issued: Output | undefined): Promise<void>;
}

/** Starts signing a pass's attestation. Every issuer does this, since the receipt needs it. */
export function signAttestation({ statement, attesters, draft }: Pass): Issued {
  const attestation = sign(statement, attesters, draft);
  // The batch meets a failure when it awaits this, unless an earlier failure has ended the batch by then.
  attestation.catch((): void => undefined);
  return { attestation };
}

export const ATTESTATION_ISSUER: Issuer = {
  issue: (_locked: Locked, pass: Pass): Promise<Issued> => Promise.resolve(signAttestation(pass)),
};

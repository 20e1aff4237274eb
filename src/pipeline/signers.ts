// How a client's attester set comes to sign a request: this daemon alone, or as one member of a quorum.
import { approvalTypedData, type Approval, type ApprovalTerms } from "../attestation/approval.js";
import { draftOf } from "../attestation/attestation.js";
import { digestOf } from "../attestation/eip712.js";
import type { Reading } from "../attestation/reading.js";
import type { Attester, MemberSignature } from "../attestation/signer.js";
import type { Statement } from "../attestation/statement.js";
import type { PolicyEngineError } from "../error.js";
import type { Ledger } from "../ledger/ledger.js";
import type { Share } from "../ledger/meters.js";
import type { Hash, Hex } from "../values/hex.js";
import type { Evaluated, EvaluateOn } from "./evaluate.js";
import type { ClientNonces } from "./nonces.js";

/** All that an attestation says, except its nonce. */
export type UnnumberedStatement = Omit<Statement, "nonce">;

/** An attestation that is ready for this daemon's signature. */
export interface SigningPlan {
  readonly statement: Statement;
  readonly draft: ReturnType<typeof draftOf>;
  /** The other members whose signatures are in hand. */
  readonly cosigners: readonly Attester[];
  /** The digest to store with its shares, where members list their usage to each other. */
  readonly listedAs: Hash | null;
  /** An approval that the approver's own wallet signed. */
  readonly approval?: Approval | undefined;
}

/** A pass that has to wait for other members' signatures. Nothing has been reserved or logged for it. */
export interface Proposed {
  readonly kind: "proposed";
  readonly nonce: bigint;
  readonly digest: Hash;
}

/** Both methods run under the tenant's lock. An error that they give is a reason not to sign, and is not logged. */
export interface Signers {
  /** The time by which shares age, if it is not the time of the request. */
  readonly clock?: number;
  /** The members' signed oracle readings, which the log keeps with the evidence. */
  readonly readings?: readonly Reading[] | undefined;
  /** Evaluates the request on the totals that the signers count. */
  evaluate(evaluateOn: EvaluateOn, shares: readonly Share[], ledger: Ledger): Promise<Evaluated | PolicyEngineError>;
  /** Gives a pass its nonce, and says who signs it. */
  plan(
    terms: UnnumberedStatement,
    attester: Attester,
    nonces: ClientNonces,
  ): Promise<SigningPlan | Proposed | PolicyEngineError>;
}

export const SOLE_SIGNER: Signers = {
  evaluate: (evaluateOn: EvaluateOn, _shares: readonly Share[], ledger: Ledger): Promise<Evaluated> =>
    Promise.resolve(evaluateOn((share: Share): bigint => ledger.totalFor(share))),

  plan(terms: UnnumberedStatement, attester: Attester, nonces: ClientNonces): Promise<SigningPlan> {
    // Every request comes through here, and Node 20 is slow to read an object that a spread has made.
    const { binding, call, intentHash, evidenceHash, expiry } = terms;
    const statement = { binding, call, intentHash, evidenceHash, expiry, nonce: nonces.next(attester) };
    return Promise.resolve({ statement, draft: draftOf(statement), cosigners: [], listedAs: null });
  },
};

/** An attester whose signature is in hand. */
export function signedBy({ signer, signature }: MemberSignature): Attester {
  return { address: signer, sign: (): Promise<Hex> => Promise.resolve(signature) };
}

/** Gives the approval that a pass rests on, if any. A daemon that signs alone vouches for its approver with its own key. */
export async function approvalOf(
  { attester, approval: terms }: { readonly attester: Attester; readonly approval: ApprovalTerms | undefined },
  plan: SigningPlan,
): Promise<Approval | undefined> {
  if (plan.approval !== undefined || terms === undefined) return plan.approval;
  const { id, approver, waived, expiry } = terms;
  const typedData = approvalTypedData(terms, plan.statement);
  return {
    id,
    approver,
    waived,
    expiry,
    signer: attester.address,
    signature: await attester.sign(digestOf(typedData), typedData),
  };
}

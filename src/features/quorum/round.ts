// What a quorum changes under the tenant's lock: whose usage is counted, where the nonce comes from, and who signs.
import { approvalTypedData, type Approval } from "../../attestation/approval.js";
import { draftOf } from "../../attestation/attestation.js";
import { digestOf } from "../../attestation/eip712.js";
import type { Reading } from "../../attestation/reading.js";
import type { Attester, MemberSignature } from "../../attestation/signer.js";
import { NONCE_BYTES } from "../../attestation/statement.js";
import { PolicyEngineError } from "../../error.js";
import type { Ledger } from "../../ledger/ledger.js";
import { nameOfShare, type Share, type Usage } from "../../ledger/meters.js";
import type { Evaluated, EvaluateOn } from "../../pipeline/evaluate.js";
import type { ClientNonces } from "../../pipeline/nonces.js";
import {
  signedBy,
  type Proposed,
  type Signers,
  type SigningPlan,
  type UnnumberedStatement,
} from "../../pipeline/signers.js";
import type { Hash } from "../../values/hex.js";
import { canonicalJson } from "../../values/json.js";
import { ContentionError } from "./turns.js";
import { saltOf, totalIn, unite } from "./usage.js";

export interface RoundTerms {
  /** The request's time, or this member's own if that is earlier. Shares age by it. */
  readonly clock: number;
  readonly seed: Hash;
  /** What the other members listed. */
  readonly usage: Usage;
  readonly readings: readonly Reading[] | undefined;
  readonly approval: Approval | undefined;
  /** What to sign, and who has signed it already. Without this, a pass is only proposed. */
  readonly proposed?: {
    readonly nonce: bigint;
    readonly digest: Hash;
    readonly signatures: readonly MemberSignature[];
  };
}

/**
 * An approval that a wallet signed could be shown to any quorum. The nonce is derived from the approval, so the chain
 * accepts it only once.
 */
function approvalNonce(approval: Approval, terms: UnnumberedStatement): bigint {
  return BigInt(digestOf(approvalTypedData(approval, terms)).slice(0, 2 + 2 * NONCE_BYTES));
}

/** One member's part in one attempt to sign a request. */
export class QuorumRound implements Signers {
  readonly clock: number;
  readonly readings: readonly Reading[] | undefined;
  /** The usage that the request is evaluated on. After `evaluate`, it includes this member's own ledger. */
  usage: Usage;

  constructor(private readonly terms: RoundTerms) {
    ({ clock: this.clock, readings: this.readings, usage: this.usage } = terms);
  }

  async evaluate(
    evaluateOn: EvaluateOn,
    shares: readonly Share[],
    ledger: Ledger,
  ): Promise<Evaluated | PolicyEngineError> {
    const { seed, usage: listed, proposed } = this.terms;
    const own = await ledger.usage(shares, this.clock);
    this.usage = unite(own, [listed]);
    if (proposed !== undefined && canonicalJson(this.usage) !== canonicalJson(listed))
      return new ContentionError("the total omits an attestation that this member knows");

    const salt = saltOf(seed, this.usage);
    const on = (usage: Usage): Evaluated =>
      evaluateOn((share: Share): bigint => totalIn(usage, nameOfShare(share)), salt);
    const evaluated = on(this.usage);
    const { outcome } = evaluated.decision;
    if (outcome !== "pass")
      return proposed === undefined ? evaluated : new PolicyEngineError(`this member's decision is ${outcome}`);
    // Nothing proves the usage that another member lists, so that usage may only make a policy stricter.
    return on(own).decision.outcome === "pass"
      ? evaluated
      : new PolicyEngineError("it passes only on usage that this member has not seen");
  }

  async plan(
    terms: UnnumberedStatement,
    attester: Attester,
    nonces: ClientNonces,
  ): Promise<SigningPlan | Proposed | PolicyEngineError> {
    const { approval, proposed } = this.terms;
    const nonce = approval === undefined ? (proposed?.nonce ?? nonces.next(attester)) : approvalNonce(approval, terms);
    if (await nonces.isTaken(nonce))
      return new PolicyEngineError(`this member has signed that ${approval ? "approval" : "nonce"} already`);
    const statement = { ...terms, nonce };
    const draft = draftOf(statement);
    const { digest } = draft;
    if (proposed === undefined) return { kind: "proposed", nonce, digest };
    if (proposed.digest !== digest)
      return new PolicyEngineError("this member comes to another digest, so its evidence or its binding differs");
    return { statement, draft, cosigners: proposed.signatures.map(signedBy), listedAs: digest, approval };
  }
}

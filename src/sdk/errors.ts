import { reasonsOf } from "../api/rule-reasons.js";
import type { ApprovalEntry, AttestationResult, Problem } from "../api/types.js";
import type { RequestStatus, WalletRequest } from "../api/wallets.js";
import { PolicyEngineError } from "../error.js";

/**
 * The daemon did not serve the request. A call that the policy denies is a result, and not this error.
 *
 * @example
 * try {
 *   await attester.me();
 * } catch (error) {
 *   if (error instanceof ApiError) console.error(error.status, error.problem.detail);
 * }
 */
export class ApiError extends PolicyEngineError {
  override name = "ApiError";
  readonly status: number;

  constructor(readonly problem: Problem) {
    super(`the attester answered ${problem.status}: ${problem.detail}`);
    this.status = problem.status;
  }
}

/** No answer came from the daemon. */
export class UnreachableError extends PolicyEngineError {}

/**
 * The policy, or a person, said no.
 *
 * @example
 * try {
 *   await attester.send({ contract: vault, method: "deposit", args: [5n], value: 5n });
 * } catch (error) {
 *   if (error instanceof DeniedError) console.error(error.result.reasons);
 * }
 */
export class DeniedError extends PolicyEngineError {
  override name = "DeniedError";

  constructor(
    readonly result: AttestationResult,
    /** Where it went to review, and was denied or expired there. */
    readonly approval?: ApprovalEntry,
  ) {
    const by = approval?.decidedBy === null || approval === undefined ? "" : ` by ${approval.decidedBy}`;
    const note = typeof approval?.note === "string" ? ` (${approval.note})` : "";
    const verdict =
      approval === undefined
        ? `${result.templateName} denied the call`
        : `the review of the call ended: ${approval.status}${by}${note}`;
    super([`${verdict}:`, ...result.reasons].join("\n  "));
  }
}

/**
 * A person has yet to decide. Wait for `approvalId`, since asking again would queue the call again.
 *
 * @example
 * try {
 *   await attester.send({ contract: vault, method: "deposit", args: [5n], value: 5n });
 * } catch (error) {
 *   if (error instanceof ReviewRequiredError) await attester.waitForApproval(error.approvalId, 600);
 * }
 */
export class ReviewRequiredError extends PolicyEngineError {
  override name = "ReviewRequiredError";
  readonly approvalId: string;

  constructor(readonly result: AttestationResult) {
    super([`the call waits for review as ${String(result.approvalId)}:`, ...result.reasons].join("\n  "));
    this.approvalId = String(result.approvalId);
  }
}

const ADVICE: Readonly<Record<string, string>> = {
  NotAttested: "the contract hashed another call than the one that was attested; check `as`, the value and the sender",
  WrongAttestationKind: "a who-only gate needs `whoOnly: true`, and any other gate must not have it",
  Expired: "it was sent too late; ask again, or for a longer `lifetime`",
  ExpiryTooFar: "the attester's clock is ahead of the chain",
  NonceUsed: "this attestation was spent or cancelled; ask again",
  StaleBinding: "the client was rebound meanwhile; ask again",
  StaleAttesterSet: "the attester set changed meanwhile; ask again",
};

/**
 * The call was attested, and the chain refused it. The attestation's share of any cap is held until it expires.
 *
 * @example
 * try {
 *   await attester.send({ contract: vault, method: "deposit", args: [5n], value: 5n });
 * } catch (error) {
 *   if (error instanceof RevertedError) console.error(error.revert);
 * }
 */
export class RevertedError extends PolicyEngineError {
  override name = "RevertedError";

  constructor(
    /** Such as `Expired(expiry=1767225600)`. Undefined if the node gave no reason. */
    readonly revert: string | undefined,
    readonly result: AttestationResult,
    options: ErrorOptions,
  ) {
    const advice = ADVICE[revert?.split("(")[0] ?? ""];
    super(
      `the call was attested, but reverted ${revert === undefined ? "without a reason" : `with ${revert}`}${advice === undefined ? "" : `: ${advice}`}`,
      options,
    );
  }
}

/**
 * A wallet did not sign, or its transaction failed. `request.status` says which. If it is `pending`, a person has yet to decide.
 *
 * @example
 * const describe = (error: unknown): string => (error instanceof WalletRequestError ? error.request.status : String(error));
 */
export class WalletRequestError extends PolicyEngineError {
  override name = "WalletRequestError";

  constructor(readonly request: WalletRequest) {
    const { id, status, approvalId, problem } = request;
    const verdicts: Partial<Record<RequestStatus, string>> = {
      pending: `waits for a person as ${String(approvalId)}`,
      signed: "is signed and not sent yet",
    };
    super(
      [
        `the wallet's request ${id} ${verdicts[status] ?? `is ${status}`}`,
        [problem ?? [], status === "failed" ? [] : reasonsOf(request)].flat().join("; "),
      ]
        .filter(Boolean)
        .join(": "),
    );
  }
}

// Our wallets, requests and approvals in Steward's shapes.
import { callAsked } from "../../api/call-asked.js";
import type { ApprovalEntry, ApprovalStatus } from "../../api/types.js";
import type { RequestStatus, RuleResult, WalletInfo, WalletRequest } from "../../api/wallets.js";
import { checksummed } from "../../values/address.js";

const STATUSES: Readonly<Record<RequestStatus, string>> = {
  pending: "pending",
  rejected: "rejected",
  signed: "signed",
  sent: "broadcast",
  mined: "confirmed",
  failed: "failed",
};

export const QUEUE_STATUSES = {
  pending: ["pending"],
  approved: ["approved"],
  rejected: ["refused", "denied", "expired"],
  all: undefined,
} as const satisfies Record<string, readonly ApprovalStatus[] | undefined>;

export function iso(time: number | null): string | undefined {
  return time === null ? undefined : new Date(time * 1000).toISOString();
}

export function agentView(tenantId: string, { id, name, address, platformId, createdAt }: WalletInfo): object {
  return {
    id,
    tenantId,
    name,
    walletAddress: checksummed(address),
    platformId: platformId ?? undefined,
    createdAt: iso(createdAt),
  };
}

export function recordView(request: WalletRequest): object {
  const { id, walletId: agentId } = request;
  const call = callAsked(request);
  return {
    id,
    agentId,
    status: STATUSES[request.status],
    request: {
      agentId,
      to: call.to && checksummed(call.to),
      value: call.value,
      data: call.data,
      chainId: BigInt(call.chainId),
    },
    ...signedView(request),
    error: request.problem ?? undefined,
    policyResults: stewardResults(request.results),
    createdAt: iso(request.createdAt),
    signedAt: iso(request.signedAt),
  };
}

/** Gives what was signed, under exactly one key. Steward's clients tell the outcome by which key is present. */
export function signedView({ signature, signedTransaction, transaction, attestation }: WalletRequest): object {
  if (signature !== null) return { signature };
  if (attestation !== null) return { attestation };
  return signedTransaction === null ? { txHash: transaction ?? undefined } : { signedTx: signedTransaction };
}

export function queueView({ id, status, request, decidedAt, decidedBy, note, walletRequest }: ApprovalEntry): object {
  const { id: txId, walletId } = walletRequest as WalletRequest;
  const call = callAsked(walletRequest as WalletRequest);
  return {
    id,
    txId,
    agentId: walletId,
    status: status === "pending" || status === "approved" ? status : "rejected",
    requestedAt: iso(request.time),
    resolvedAt: iso(decidedAt),
    resolvedBy: decidedBy ?? undefined,
    [status === "approved" ? "comment" : "reason"]: note ?? undefined,
    toAddress: call.to && checksummed(call.to),
    value: call.value,
    chainId: BigInt(call.chainId),
  };
}

/** Steward's reply for a request that was not signed. It is an error, and yet it has data. */
export class Unsigned extends Error {
  readonly status: number;
  readonly data: object;

  constructor({ id, status, results }: WalletRequest) {
    const why = results.flatMap(({ reason }: RuleResult): string | [] => reason ?? []).join("; ");
    const waits = status === "pending";
    super(`${waits ? "Transaction requires manual approval" : "Transaction rejected by policy"}: ${why}`);
    this.status = waits ? 202 : 403;
    this.data = { txId: id, results: stewardResults(results), status: waits ? "pending_approval" : undefined };
  }
}

export function demandSigned(request: WalletRequest): WalletRequest {
  if (request.status === "pending" || request.status === "rejected") throw new Unsigned(request);
  return request;
}

export function stewardResults(results: readonly RuleResult[]): object[] {
  return results.map(({ ruleId, ...rest }: RuleResult): object => ({ policyId: ruleId, ...rest }));
}

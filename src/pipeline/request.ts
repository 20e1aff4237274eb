// What goes into the pipeline.
import type { ApprovalTerms } from "../attestation/approval.js";
import type { Call } from "../attestation/call.js";
import type { CallerSignature } from "../attestation/caller-signature.js";
import type { Effects } from "../attestation/effects.js";
import type { MandateWithIntent } from "../attestation/mandate.js";
import type { Question } from "../attester/decide.js";
import type { Chain } from "../chains/chain.js";
import type { AbiFunction } from "../policy/abi.js";
import type { Intent } from "../policy/hashes.js";
import type { Principal } from "../tenancy/access.js";
import type { Tenant } from "../tenancy/tenants.js";
import type { Address } from "../values/address.js";
import type { Hash } from "../values/hex.js";
import type { ServedClient } from "./bindings.js";
import type { Issuer } from "./issuer.js";
import type { GrantedApproval, Idempotency } from "./job.js";

export interface DecisionRequest {
  readonly call: Call;
  readonly callerSignature?: CallerSignature | undefined;
  readonly mandate?: MandateWithIntent | Hash | undefined;
  readonly evidence?: Readonly<Record<string, unknown>> | undefined;
  readonly oracleArgs?: Readonly<Record<string, unknown>> | undefined;
  /** Only a simulation may say by which function its calldata is decoded. */
  readonly function?: AbiFunction | undefined;
  readonly lifetime?: number | undefined;
  readonly timeout?: number | undefined;
}

/** All that is known of a request when it is planned. */
export interface PlanContext {
  readonly principal: Principal;
  readonly chain: Chain;
  readonly served: ServedClient;
  readonly intent: Intent;
  readonly call: Call;
  readonly time: number;
  /** The block that a quorum's coordinator simulated the call on. */
  readonly block: number | undefined;
  readonly simulate: boolean;
}

/** What is judged, and what a pass is turned into. */
export interface RequestPlan {
  /** The call that was asked for. A wallet may have put it in a batch with bounds. */
  readonly call: Call;
  readonly effects?: Effects | undefined;
  readonly issuer: Issuer;
}

/** Whom a request is addressed to. That settles where its terms come from, and what a pass is turned into. */
export interface RequestTarget {
  serve(tenant: Tenant, chain: Chain, client: Address): Promise<ServedClient>;
  plan(context: PlanContext): Promise<RequestPlan>;
}

/** What all members of a quorum evaluate on, in place of each one's own clock, head block and oracle reading. */
export interface SharedFacts extends Pick<Question, "time" | "agreed"> {
  readonly block?: number | undefined;
  /** An approval that a wallet signed, and that has been checked. */
  readonly approval?: ApprovalTerms | undefined;
}

/** Takes the client as this daemon finds it bound, and this daemon's own time. It throws to refuse the request. */
export type ChooseSharedFacts = (served: ServedClient, time: number) => SharedFacts;

export interface SubmitOptions {
  readonly simulate?: boolean;
  readonly idempotency?: Idempotency | undefined;
  /** The default is an enrolled client. */
  readonly target?: RequestTarget | undefined;
  /** Gives a person's approval, for the client as it is bound now. The request showed its right to ask when it was queued. */
  readonly approval?: (served: ServedClient, time: number) => GrantedApproval;
  readonly shared?: ChooseSharedFacts | undefined;
}

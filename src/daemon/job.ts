import type { ApprovalTerms } from "../attestation/approval.js";
import type { CheckedMandate } from "../attestation/mandate.js";
import type { Attester } from "../attestation/signer.js";
import type { Prepared } from "../attester/decide.js";
import type { Decision } from "../policy/decision.js";
import type { DecisionRow } from "../store/schema.js";
import type { Hash } from "../values/hex.js";
import type { Entry } from "./log.js";
import type { Share } from "./meters.js";
import type { Slot } from "./vault.js";
import type { WalletStep } from "./wallet-step.js";

/** A request that lacks only what has to be read and written under the tenant's lock. */
export interface Job {
  readonly clientId: string;
  readonly attester: Attester;
  readonly keyId: string;
  readonly requester: string;
  readonly prepared: Prepared;
  readonly privateIntent: boolean;
  readonly oracleArgs: Readonly<Record<string, unknown>> | undefined;
  /** Where the identity record in its evidence is kept. */
  readonly recordRead: Slot | undefined;
  /** What it would add to each total, by the evidence fields that read that total. */
  readonly shares: ReadonlyMap<string, Share>;
  /** The mandate that was found good, and its share if its uses are counted. */
  readonly mandate:
    { readonly id: Hash; readonly checked: CheckedMandate; readonly share: Share | undefined } | undefined;
  /** The caller's signature, which is good once. */
  readonly consent: { readonly digest: Hash; readonly expiry: number } | undefined;
  readonly idempotency: Idempotency | undefined;
  readonly approval: (ApprovalTerms & { readonly note: string | undefined }) | undefined;
  readonly wallet: WalletStep | undefined;
  /** As it was asked for. */
  readonly lifetime: number | undefined;
  readonly expiry: number;
  /** Decide, and neither sign nor record. */
  readonly simulate: boolean;
  /** On the clock of `performance.now`. */
  readonly deadline: number;
}

export interface Idempotency {
  readonly key: string;
  /** A keyed hash of the request. */
  readonly hash: string;
}

export type Recorded =
  | { readonly kind: "simulated"; readonly decision: Decision }
  | { readonly kind: "new"; readonly decision: Decision; readonly entry: Entry }
  /** The idempotency key was used before, for this row. */
  | { readonly kind: "repeat"; readonly row: DecisionRow };

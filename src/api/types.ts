// What the /v1 routes take and give. The server's readers are typed by these, and the SDK exports them.
import type { CallInput, CallJson } from "../attestation/call.js";
import type { CallerSignature } from "../attestation/caller-signature.js";
import type { Checkpoint } from "../attestation/checkpoint.js";
import type { TypedData } from "../attestation/eip712.js";
import type { AsJson, Mandate, SignedMandate } from "../attestation/mandate.js";
import type { MemberSignature } from "../attestation/signer.js";
import type { ConstraintResult, Outcome } from "../policy/decision.js";
import type { Address } from "../values/address.js";
import type { Hash, Hex } from "../values/hex.js";
import type {
  OverrunEvent,
  WalletBatch,
  WalletEffects,
  WalletEvent,
  WalletMovement,
  WalletRequest,
} from "./wallets.js";
import type { Warned } from "./warned.js";

export type { Warned } from "./warned.js";

export const ROLES = ["requester", "evidence", "approver", "admin", "peer"] as const;
export type Role = (typeof ROLES)[number];

/** `outstanding` until a confirmed block shows what became of it. */
export const ATTESTATION_STATES = ["outstanding", "spent", "cancelled", "expired"] as const;
export type AttestationState = (typeof ATTESTATION_STATES)[number];

/** `refused`: it was approved, and did not pass when it was evaluated again. */
export const APPROVAL_STATUSES = ["pending", "approved", "refused", "denied", "expired"] as const;
export type ApprovalStatus = (typeof APPROVAL_STATUSES)[number];

export const DELIVERY_STATUSES = ["pending", "delivered", "failed"] as const;
export type DeliveryStatus = (typeof DELIVERY_STATUSES)[number];

/** Everything, or only what is listed. */
export type AllOr<T> = "all" | readonly T[];

export interface Page<T> {
  readonly items: readonly T[];
  /** Pass it as `cursor` for the next page. Null on the last. */
  readonly nextCursor: string | null;
}

/** RFC 9457. */
export interface Problem {
  readonly type: string;
  readonly title: string;
  readonly status: number;
  readonly detail: string;
  /** The part of the request that is wrong, where it is one part. */
  readonly field?: string | undefined;
}

export interface AttestationRequest {
  /** `chainId` may be left out if the daemon serves one chain. */
  readonly call: CallInput;
  /** Needed if the key does not speak for `call.from`. */
  readonly callerSignature?: CallerSignature | undefined;
  /** A mandate, or the ID of one that the daemon has. */
  readonly mandate?: SignedMandate | string | undefined;
  readonly evidence?: Readonly<Record<string, unknown>> | undefined;
  readonly oracleArgs?: Readonly<Record<string, unknown>> | undefined;
  /** Seconds until the attestation expires: five minutes, or the binding's longest life if that is less. */
  readonly lifetime?: number | undefined;
  /** Seconds after which to give up with a 503, having reserved nothing. 10 if it is left out. */
  readonly timeout?: number | undefined;
}

export interface IssuedAttestation {
  /** The `bytes` to send with the call. */
  readonly packed: Hex;
  readonly digest: Hash;
  readonly expiry: number;
  readonly nonce: string;
  readonly signatures: readonly MemberSignature[];
}

export interface Simulation {
  readonly decision: Outcome;
  /** Why it is not a pass. */
  readonly reasons: readonly string[];
  readonly constraints: readonly ConstraintResult[];
  readonly time: number;
  readonly call: CallJson;
  readonly templateId: string;
  readonly templateName: string;
}

export interface AttestationResult extends Simulation {
  readonly id: string;
  /** The owner of the key that asked. */
  readonly requester: string;
  /** Null, as is `evidenceHash`, if the input was refused before any constraint ran. */
  readonly intentHash: Hash | null;
  readonly evidenceHash: Hash | null;
  readonly mandateId: Hash | null;
  /** For a `review`, its entry in the queue. Otherwise the entry whose approval led to it, if any. */
  readonly approvalId: string | null;
  /** Null unless it is a pass. */
  readonly attestation: IssuedAttestation | null;
}

export interface DecodedCall {
  readonly function: string;
  /** An array or a tuple is JSON text. */
  readonly arguments: readonly { readonly name: string; readonly type: string; readonly value: string }[];
}

/** Each of its constraints has the `values` that it read, even if it passed. */
export interface LoggedDecision extends AttestationResult {
  /** The wallet's, or the one that the client was enrolled with. */
  readonly clientName: string | null;
  /** Null unless the policy declares the function. */
  readonly decoded: DecodedCall | null;
  /** What the calldata moves, if it is a token's. Null for a who-only call. */
  readonly movement: WalletMovement | null;
  /** Null unless the call is a wallet's batch. */
  readonly batch: WalletBatch | null;
  /** What a wallet's request was foreseen to do. */
  readonly effects: WalletEffects | null;
  readonly state: AttestationState | null;
  readonly transaction: string | null;
}

export interface ApprovalEntry {
  readonly id: string;
  readonly status: ApprovalStatus;
  readonly expiresAt: number;
  readonly decidedBy: string | null;
  readonly decidedAt: number | null;
  readonly note: string | null;
  /** The decision that asked for review. */
  readonly request: LoggedDecision;
  /** The decision that approving it led to, with the attestation. */
  readonly result: LoggedDecision | null;
  /** If a wallet was asked: what it would move, and which rules asked for a person. */
  readonly walletRequest: WalletRequest | null;
  /** Where a quorum has to sign: what this key's owner signs with their wallet in order to approve. */
  readonly toSign: TypedData | null;
}

/** The terms on which a daemon signs with its peers. */
export interface QuorumTerms {
  /** The wallets whose signature approves a request. */
  readonly approvers: readonly Address[];
  /** In percent: how far the median may be from its own oracle's reading. */
  readonly tolerance: number;
  /** For how long it waits for the other peers once enough have answered. */
  readonly waitMs: number;
  /** In seconds: how far a request's time may be from its own. */
  readonly clockSkew: number;
  /** Whether it takes a coordinator's word for evidence that has no source. */
  readonly suppliedEvidence: boolean;
}

export interface PeerStatus {
  readonly name: string;
  /** Null if there is a `problem`. */
  readonly attester: Address | null;
  readonly problem: string | null;
}

export interface QuorumStatus extends QuorumTerms {
  readonly peers: readonly PeerStatus[];
}

export const PERIODS = ["hour", "day", "week", "month"] as const;
export type Period = (typeof PERIODS)[number];

export interface Tally extends Readonly<Record<Outcome, number>> {
  /** When it starts. */
  readonly time: number;
}

export interface DenialCount {
  /** A template's name, or a wallet's. */
  readonly subject: string;
  /** It holds no value from a request. */
  readonly reason: string;
  readonly count: number;
}

export const NODE_STATES = ["up", "behind", "throttled", "down"] as const;

/** One of a chain's RPC URLs, as it was when it was last asked. */
export interface NodeHealth {
  readonly state: (typeof NODE_STATES)[number];
  readonly head: number | null;
  readonly problem: string | null;
}

export interface ChainHealth {
  readonly chainId: string;
  /** Null, as is `headTime`, if the node does not answer. */
  readonly head: number | null;
  readonly headTime: number | null;
  /** The last block that the ledger has read. Null until a client is enrolled. */
  readonly followed: number | null;
  /** In the order of the chain's RPC URLs. */
  readonly nodes: readonly NodeHealth[];
  /** The blocks that the node had pruned before the ledger read them, if that was found in the past week. */
  readonly unseen: { readonly fromBlock: number; readonly toBlock: number } | null;
}

export interface Overview {
  /** The seconds that each tally spans. */
  readonly step: number;
  /** Oldest first. The last is under way. */
  readonly tallies: readonly Tally[];
  /** The ten commonest. */
  readonly denials: readonly DenialCount[];
  /** How many entries wait for review. */
  readonly pending: number;
  readonly chains: readonly ChainHealth[];
}

/** Both are the token's own word, and null if it gives none. */
export interface Asset {
  readonly symbol: string | null;
  readonly decimals: number | null;
}

export interface KeyRequest {
  readonly owner: string;
  readonly role: Role;
  /** The clients that it may be used for. All, if it is left out. */
  readonly clients?: AllOr<string> | undefined;
  /** The callers that it speaks for. None, if it is left out. */
  readonly callers?: AllOr<string> | undefined;
}

export interface KeyInfo {
  readonly id: string;
  readonly owner: string;
  readonly role: Role;
  readonly clients: AllOr<Address>;
  readonly callers: AllOr<Address>;
  readonly createdAt: number;
  readonly revokedAt: number | null;
}

export interface NewKey extends KeyInfo {
  /** Shown this once. */
  readonly secret: string;
}

export interface Identity {
  readonly tenantId: string;
  readonly tenantName: string;
  /** What a client's attester set must hold. */
  readonly attester: Address;
  readonly key: KeyInfo;
  readonly chains: readonly { readonly chainId: string; readonly names: readonly string[] }[];
}

export interface ClientInfo {
  readonly id: string;
  readonly chainId: string;
  readonly address: Address;
  readonly name: string | null;
  readonly createdAt: number;
}

export interface ClientStatus extends ClientInfo {
  /** As a receipt has it. Null if the client is not bound. */
  readonly binding: Readonly<Record<string, unknown>> | null;
  /** Why requests for it cannot be decided, if they cannot. */
  readonly problem: string | null;
}

export interface TemplateInfo extends Warned {
  readonly id: string;
  readonly name: string;
  readonly uploaded: boolean;
  readonly revoked: boolean;
  readonly createdAt: number;
}

export interface TemplateCode extends Warned {
  readonly id: string;
  readonly name: string;
  readonly source: string;
  readonly bytecode: Hex;
}

export interface OracleInfo {
  readonly hash: Hash;
  readonly runtime: "component" | "script";
  /** In bytes. */
  readonly size: number;
}

export interface SecretsInfo {
  readonly names: readonly string[];
}

export interface IdentityRecords {
  readonly caller: Address;
  readonly records: readonly { readonly domain: string; readonly fields: Readonly<Record<string, unknown>> }[];
}

export interface Erasure {
  readonly hadRecord: boolean;
  /** How many decisions lost their evidence. */
  readonly decisions: number;
}

export interface IntentInfo extends Warned {
  readonly hash: Hash;
  readonly published: boolean;
  readonly revoked: boolean;
  readonly createdAt: number;
}

export interface IntentCode extends Warned {
  readonly hash: Hash;
  /** The JSON text that is hashed. */
  readonly canonical: string;
}

export interface MandateInfo {
  readonly id: Hash;
  readonly mandate: AsJson<Mandate>;
  /** Its attestations that are spent, or could still be. Null if its uses are unlimited, and so not counted. */
  readonly used: number | null;
  /** A revocation by its signer is not shown here. It is read from the registry at each request. */
  readonly revokedByAdmin: boolean;
  readonly createdAt: number;
}

/** Events hold no evidence and no reasons, since those can be personal. */
export interface DecisionEvent {
  readonly decisionId: string;
  readonly chainId: string;
  readonly client: Address;
  readonly from: Address;
}

export interface SettlementEvent extends DecisionEvent {
  readonly transaction: string | null;
}

export interface ApprovalEvent extends DecisionEvent {
  readonly approvalId: string;
}

export interface EventData {
  "decision.passed": DecisionEvent;
  "decision.failed": DecisionEvent;
  "approval.requested": ApprovalEvent;
  "approval.approved": ApprovalEvent;
  "approval.refused": ApprovalEvent;
  "approval.denied": ApprovalEvent;
  "approval.expired": ApprovalEvent;
  "attestation.spent": SettlementEvent;
  "attestation.cancelled": SettlementEvent;
  "attestation.expired": SettlementEvent;
  /** A reorganisation took back what an earlier event said of it. */
  "attestation.reopened": SettlementEvent;
  "checkpoint.signed": Checkpoint;
  "wallet.pending": WalletEvent;
  "wallet.rejected": WalletEvent;
  "wallet.signed": WalletEvent;
  "wallet.mined": WalletEvent;
  "wallet.failed": WalletEvent;
  /** More left than was reserved, and it passed a cap. The wallet is frozen. */
  "wallet.overrun": OverrunEvent;
  "wallet.frozen": { readonly walletId: string };
  "wallet.unfrozen": { readonly walletId: string };
}

export type EventType = keyof EventData;

export const EVENT_TYPES: readonly EventType[] = [
  "decision.passed",
  "decision.failed",
  "approval.requested",
  "approval.approved",
  "approval.refused",
  "approval.denied",
  "approval.expired",
  "attestation.spent",
  "attestation.cancelled",
  "attestation.expired",
  "attestation.reopened",
  "checkpoint.signed",
  "wallet.pending",
  "wallet.rejected",
  "wallet.signed",
  "wallet.mined",
  "wallet.failed",
  "wallet.overrun",
  "wallet.frozen",
  "wallet.unfrozen",
];

/** The body of a webhook, and the data of a server-sent event. */
export type AttesterEvent = {
  [Type in EventType]: {
    readonly id: string;
    readonly type: Type;
    readonly timestamp: string;
    readonly data: EventData[Type];
  };
}[EventType];

export interface WebhookInfo {
  readonly id: string;
  readonly url: string;
  readonly events: AllOr<EventType>;
  readonly createdAt: number;
}

export interface NewWebhook extends WebhookInfo {
  /** Shown this once. */
  readonly secret: string;
}

export interface DeliveryAttempt {
  readonly time: number;
  /** The HTTP status, if there was an answer. */
  readonly status: number | null;
  readonly error: string | null;
}

export interface Delivery {
  readonly eventId: string;
  readonly type: EventType;
  readonly status: DeliveryStatus;
  readonly attempts: readonly DeliveryAttempt[];
  readonly nextAttemptAt: number | null;
}

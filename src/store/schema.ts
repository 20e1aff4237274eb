// The tables, as queries see them. Every column is text or an integer, so that the same queries suit any SQL database.
// Amounts and chain IDs are decimal text, flags are 0 or 1, and times are Unix seconds unless a name says otherwise.
import type { Kysely } from "kysely";
import type { ApprovalStatus, AttestationState, DeliveryStatus, EventType, Role } from "../api/types.js";
import type { AllowanceKind, RequestStatus } from "../api/wallets.js";
import type { Outcome } from "../policy/decision.js";
import type { TemplateId } from "../policy/template-id.js";
import type { Address } from "../values/address.js";
import type { Hash, Hex } from "../values/hex.js";

export type Flag = 0 | 1;

export interface TenantRow {
  id: string;
  name: string;
  attester: Address;
  /** Its attester keys, sealed. `attester` is the newest. */
  sealed_key: string;
  log_size: number;
  log_head: Hash;
  event_count: number;
  created_at: number;
}

export interface KeyRow {
  id: string;
  tenant_id: string;
  owner: string;
  role: Role;
  /** JSON: "all", or a list of addresses. So is `callers`. */
  clients: string;
  callers: string;
  secret_hash: string;
  created_at: number;
  revoked_at: number | null;
}

/** Kept when a client is removed, so that enrolling it again resets neither its usage nor its nonces. */
export interface ClientRow {
  id: string;
  tenant_id: string;
  chain_id: string;
  address: Address;
  name: string | null;
  enrolled: Flag;
  /** The chain's height when it was first enrolled. */
  first_block: number;
  /** In decimal. Null until the first attestation, and in a backup: the next one then starts from the clock. */
  next_counter: string | null;
  /** JSON: the IDs of the meters whose usage is kept for it. */
  meters: string;
  /** JSON: for each of those meters, whose values it adds up. Null until the first request that this release decides. */
  meter_inputs: string | null;
  created_at: number;
  /** JSON: the signatures by which its calldata is decoded, for a Rego policy that has no ABI of its own. */
  abi: string | null;
  /** The wallet that it is, if it is one. */
  wallet_id: string | null;
  /** 1 for a vault wallet, of which no registry knows. */
  in_vault: 1 | null;
  /** JSON: the attester set and the meters for which its peers' ledgers were last copied. */
  in_step: string | null;
  /** 1 once the ledger keeps what it spends of each asset, as it does for a wallet. */
  keeps_spending: 1 | null;
  /** The registry, epoch and intent hash of the last binding for which the chain was searched and gave no intent. */
  intent_searched: string | null;
}

export interface TemplateRow {
  tenant_id: string;
  id: TemplateId;
  name: string;
  bytecode: Hex;
  /** By an admin, as opposed to learnt from the chain. */
  uploaded: Flag;
  revoked: Flag;
  created_at: number;
}

export interface VaultRow {
  tenant_id: string;
  kind: "identity" | "list" | "secrets" | "quorum";
  name: string;
  /** Random, and new with each write. */
  version: string;
  sealed: string;
}

export interface IntentRow {
  tenant_id: string;
  hash: Hash;
  /** The canonical JSON, sealed. */
  sealed: string;
  published: Flag;
  revoked: Flag;
  created_at: number;
}

export interface MandateRow {
  tenant_id: string;
  id: Hash;
  client_id: string;
  /** JSON, without the intent. */
  mandate: string;
  revoked: Flag;
  created_at: number;
}

/** The columns that the log's hash chain covers. They never change. */
export interface LoggedColumns {
  tenant_id: string;
  /** From 1, without gaps, in each tenant. */
  seq: number;
  id: string;
  time: number;
  key_id: string;
  chain_id: string;
  client_id: string;
  caller: Address;
  outcome: Outcome;
  /** In decimal. */
  nonce: string | null;
  expiry: number | null;
  /** JSON: the rest of what is not personal. */
  details: string;
  idempotency_key: string | null;
  request_hash: string | null;
  /** The hash of what `sealed` holds, which includes a salt. */
  commitment: Hash;
  previous: Hash;
}

export interface DecisionRow extends LoggedColumns {
  hash: Hash;
  /** The salt and the evidence. */
  sealed: string;
  /** JSON. Each is checked against the digest in `details`. */
  signatures: string | null;
  state: AttestationState | null;
  /** The expiry, for as long as the chain has not shown whether its share is spent or free. */
  due: number | null;
  /** The block that `state` was read from. */
  settled_block: number | null;
  transaction_hash: string | null;
  /** For what a vault wallet signed: the last second in which it could run, as far as is known. It stands for `expiry`. */
  runs_until: number | null;
  /** The size of the log when its share was released, so that a backtest releases it at the same point. */
  released_after: number | null;
}

/** One attestation's share of one total. */
export interface UsageRow {
  client_id: string;
  seq: number;
  meter: string;
  /** Tells apart the shares that one decision has in one meter. It is empty for the first. */
  part: string;
  total_id: string;
  amount: string;
  /** The last second in which it counts. */
  counts_until: number;
  /** 0 once it is released. The row stays, since a reorganisation can take a release back. */
  held: Flag;
  /** The attestation's, by which members name it to each other. Null spares a daemon that signs alone an index. */
  digest: Hash | null;
}

/** The sum of the held rows of `usage` with this `total_id`. A total of zero has no row. */
export interface TotalRow {
  id: string;
  client_id: string;
  meter: string;
  amount: string;
}

export interface ApprovalRow {
  tenant_id: string;
  id: string;
  /** The decision that asked for review. */
  seq: number;
  client: Address;
  key_id: string;
  requester: string;
  status: ApprovalStatus;
  expires_at: number;
  decided_by: string | null;
  decided_at: number | null;
  note: string | null;
  /** The decision that approving it led to. */
  result_seq: number | null;
  /** The wallet's request that it is about, if any. */
  request_id: string | null;
  /** Whose call it is, and how many bytes the request brought. Both are null for an entry of the first release. */
  caller: Address | null;
  size: number | null;
}

export interface WalletRow {
  tenant_id: string;
  id: string;
  name: string;
  platform_id: string | null;
  address: Address;
  /** A contract wallet has a chain, and a vault wallet a key. */
  chain_id: string | null;
  sealed_key: string | null;
  frozen: Flag;
  /** What its latest rules were lowered to. */
  template_id: TemplateId;
  intent_hash: Hash;
  /** Null for a wallet that an earlier release made, until its rules and its allowances have been carried over. */
  upgraded: 1 | null;
  created_at: number;
}

export interface WalletRequestRow {
  id: string;
  tenant_id: string;
  wallet_id: string;
  client_id: string;
  key_id: string;
  /** Its first decision, and its latest. Null if it could not have run. */
  seq: number | null;
  decision_id: string | null;
  approval_id: string | null;
  status: RequestStatus;
  /** JSON, as is `results`. */
  call: string;
  results: string;
  broadcast: Flag;
  /** 1 while the broadcaster is to use up the transaction's nonce, in place of getting it mined. */
  cancelling: 1 | null;
  /** Why it failed or is being cancelled, for a person to read. */
  problem: string | null;
  nonce: number | null;
  /** The most wei that it can take. */
  cost: string | null;
  transaction_hash: string | null;
  /** Its chain, for as long as what was signed could still run. */
  open_on: string | null;
  /** When it was last sent or asked about. */
  tried_ms: number | null;
  created_at: number;
  signed_at: number | null;
  settled_at: number | null;
  sealed: string | null;
  /** JSON: what it was foreseen to do, and what it was counted for in the end. */
  effects: string | null;
  settlement: string | null;
  /** JSON: the gas and the nonce that it asked for. They are kept for when a person approves it. */
  wanted: string | null;
  /** A keyed hash of what it asks for, for as long as it waits for a person. */
  fingerprint: string | null;
  /** 1 if its transaction carries an EIP-7702 authorization, which takes the next nonce too. */
  delegates: 1 | null;
  /** 1 while its transaction could take more than was foreseen, and nobody has looked at what it took. */
  uninspected: 1 | null;
  overran: 1 | null;
  /** The block in which it was seen to be mined, or else the head at which its nonce was seen to be used. */
  passed_block: number | null;
  /** How many times in a row the node has refused it while it was next in line. */
  refusals: number | null;
  /** 1 while no node takes even its cancellation. It then does not hold its nonce. */
  abandoned: 1 | null;
}

/** An allowance that a wallet has granted. */
export interface AllowanceRow {
  client_id: string;
  /** The contract that keeps it: the token itself, or Permit2. */
  keeper: Address;
  asset: Address;
  spender: Address;
  kind: AllowanceKind;
  /** How much of it counts toward the token's caps. */
  counted: string;
  /** 1 if it is not counted because its spender is trusted. */
  trusted: 1 | null;
  /** Its chain, for as long as it is followed. */
  open_on: string | null;
  /** The decision that last granted it, under which its shares are kept. */
  seq: number;
  digest: Hash | null;
  granted_at: number;
  /** The block at which it was last read. It is null for one that was carried over from an earlier release's history. */
  observed_block: number | null;
  tried_ms: number | null;
}

export interface EventRow {
  tenant_id: string;
  seq: number;
  type: EventType;
  /** The requester and the client that it is about, which settle who may see it. */
  key_id: string | null;
  client: Address | null;
  time: number;
  data: string;
}

export interface WebhookRow {
  id: string;
  tenant_id: string;
  /** The URL and the secret. A URL often holds a token. */
  sealed: string;
  /** JSON: "all", or a list of types. */
  events: string;
  /** The last event that has its delivery. */
  event_cursor: number;
  created_at: number;
}

export interface DeliveryRow {
  webhook_id: string;
  event_seq: number;
  type: EventType;
  body: string;
  status: DeliveryStatus;
  /** JSON: the latest attempts. */
  attempts: string;
  /** Since it was made or last sent again by hand. */
  failures: number;
  /** Null unless it is pending. */
  next_attempt_ms: number | null;
  created_at: number;
}

/** How many decisions of five minutes had an outcome. A row with a `reason` counts one cause of denial instead. */
export interface TallyRow {
  tenant_id: string;
  time: number;
  outcome: Outcome;
  subject: string;
  reason: string;
  count: number;
}

export interface Tables {
  settings: { name: string; value: string };
  tenants: TenantRow;
  api_keys: KeyRow;
  /** Sign-ins to the dashboard, by the hash of their cookie. */
  sessions: { hash: string; key_id: string; expires_at: number };
  tallies: TallyRow;
  clients: ClientRow;
  templates: TemplateRow;
  /** `code` is in base64. */
  oracles: { tenant_id: string; hash: Hash; runtime: string; created_at: number; code: string };
  vault: VaultRow;
  intents: IntentRow;
  mandates: MandateRow;
  decisions: DecisionRow;
  checkpoints: { tenant_id: string; size: number; checkpoint: string };
  usage: UsageRow;
  totals: TotalRow;
  /** Callers' signatures that have been used and have not expired. */
  used_requests: { tenant_id: string; digest: Hash; expiry: number };
  approvals: ApprovalRow;
  /** Each registry that a client has named. */
  registries: { chain_id: string; address: Address };
  /** Blocks up to which a chain has been followed. The hashes show a reorganisation. */
  chain_marks: { chain_id: string; number: number; hash: string };
  /** Blocks whose events the follower could not read, since the node had pruned them. */
  chain_gaps: { chain_id: string; from_block: number; to_block: number; found_at: number };
  events: EventRow;
  webhooks: WebhookRow;
  deliveries: DeliveryRow;
  wallets: WalletRow;
  wallet_rules: { tenant_id: string; wallet_id: string; template_id: TemplateId; intent_hash: Hash; sealed: string };
  wallet_requests: WalletRequestRow;
  allowances: AllowanceRow;
  /** What tokens answered about a wallet at a block, kept until the block is confirmed. `answers` is JSON. */
  wallet_states: { client_id: string; number: number; hash: string; time: number; answers: string };
  /** The request that each of a wallet's idempotency keys stands for. */
  wallet_retries: {
    tenant_id: string;
    wallet_id: string;
    idempotency_key: string;
    request_id: string;
    request_hash: string;
  };
}

/** The database, or a transaction in it. */
export type Db = Kysely<Tables>;

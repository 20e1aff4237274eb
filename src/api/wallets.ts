// What the wallet routes take and give.
import type { CallJson } from "../attestation/call.js";
import type { EffectsJson } from "../attestation/effects.js";
import type { MovementKind } from "../attestation/movement-kinds.js";
import type { Address } from "../values/address.js";
import type { Hash, Hex } from "../values/hex.js";
import type { Warned } from "./warned.js";

/** In the asset's smallest unit. A reply has it as decimal text. */
export type Amount = bigint | number | string;

export interface RuleConfigs {
  "spending-limit": {
    readonly maxPerTx?: Amount | undefined;
    readonly maxPerDay?: Amount | undefined;
    readonly maxPerWeek?: Amount | undefined;
    /** The chain's own coin, if it is left out. */
    readonly token?: string | undefined;
    /** Each chain apart, if it is left out. */
    readonly chainId?: Amount | undefined;
    /** Has each transaction carry the most that may leave of each limited asset, and revert if more does. */
    readonly enforceOnChain?: boolean | undefined;
    /** Contracts that draw on the token only in the wallet's own transaction or by its signature. An allowance to one is not counted. */
    readonly trustedSpenders?: readonly string[] | undefined;
  };
  /** In wei. */
  "fee-limit": {
    readonly maxPerTx?: Amount | undefined;
    readonly maxPerDay?: Amount | undefined;
    readonly chainId?: Amount | undefined;
  };
  signing: {
    /** The typed data that is signed with no person. `verifyingContract` is left out for data that names none. */
    readonly typedData?:
      readonly { readonly verifyingContract?: string | undefined; readonly primaryType: string }[] | undefined;
    /** The only domains that the wallet may sign in to by EIP-4361. */
    readonly signIn?: readonly string[] | undefined;
  };
  "approved-addresses": { readonly mode: "whitelist" | "blacklist"; readonly addresses: readonly string[] };
  "rate-limit": { readonly maxTxPerHour?: number | undefined; readonly maxTxPerDay?: number | undefined };
  "time-window": {
    /** UTC. `start` is inclusive and `end` exclusive. */
    readonly allowedHours?: readonly { readonly start: number; readonly end: number }[] | undefined;
    /** 0 is Sunday. */
    readonly allowedDays?: readonly number[] | undefined;
  };
  "auto-approve-threshold": { readonly threshold: Amount; readonly token?: string | undefined };
  template: {
    readonly templateId: string;
    readonly intent?: Readonly<Record<string, unknown>> | undefined;
    /** The targets of the calls that it judges. It judges all calls if this is left out. */
    readonly to?: readonly string[] | undefined;
  };
}

export type RuleType = keyof RuleConfigs;

export type WalletRule<Types extends RuleType = RuleType> = {
  [Type in Types]: {
    readonly id: string;
    readonly type: Type;
    /** True, if it is left out. */
    readonly enabled?: boolean | undefined;
    readonly config: RuleConfigs[Type];
  };
}[Types];

export interface WalletRules extends Warned {
  readonly rules: readonly WalletRule[];
  /** What the rules leave unbounded. */
  readonly warnings?: readonly string[] | undefined;
  /** What the rules are lowered to. */
  readonly templateId: string;
  readonly intentHash: Hash;
  /** Whether a contract wallet's owner has yet to bind it to them. Until then, what it is bound to applies. */
  readonly pending: boolean;
}

export interface NewWallet {
  /** Yours to choose. It is unique in the tenant. */
  readonly id: string;
  readonly name?: string | undefined;
  readonly platformId?: string | undefined;
  /** A `PolicyWallet`. Without it, the daemon makes a key and keeps it in its vault. */
  readonly address?: string | undefined;
  /** The chain of `address`. */
  readonly chainId?: Amount | undefined;
}

export interface WalletInfo {
  readonly id: string;
  readonly name: string;
  readonly platformId: string | null;
  readonly kind: "vault" | "contract";
  readonly address: Address;
  /** Null for a vault wallet, which is on every chain. */
  readonly chainId: string | null;
  readonly frozen: boolean;
  readonly createdAt: number;
}

export interface FrozenWallet extends WalletInfo {
  /** For a contract wallet: the transaction that pauses it. */
  readonly pauseTransaction: Hash | null;
  /** Why a contract wallet is not being paused on chain, if it is not. It gets no attestation all the same. */
  readonly problem: string | null;
}

export const LIMIT_NAMES = ["maxPerTx", "maxPerDay", "maxPerWeek", "maxTxPerHour", "maxTxPerDay"] as const;

export interface LimitStanding {
  readonly ruleId: string;
  readonly name: (typeof LIMIT_NAMES)[number];
  /** Null for the chain's own coin, and for a count. */
  readonly token: Address | null;
  readonly limit: string;
  readonly used: string;
  readonly remaining: string;
}

export interface WalletBalance {
  readonly walletId: string;
  readonly address: Address;
  readonly chainId: string;
  /** In wei. */
  readonly balance: string;
  /** Each token that a rule names. Its balance is null if it does not answer. */
  readonly tokens: readonly { readonly token: Address; readonly balance: string | null }[];
  readonly limits: readonly LimitStanding[];
  /** The limits on a vault wallet's fees, in wei. The default budget has the rule ID `wallet`. */
  readonly fees: readonly LimitStanding[];
}

export interface WalletCall {
  readonly to: string;
  readonly value?: Amount | undefined;
  readonly data?: string | undefined;
}

/** One call, or `calls` that run as one atomic batch. */
export type WalletTransactionInput = WalletTransaction | WalletBatchTransaction;

export interface WalletTransaction extends WalletCall, TransactionOptions {}

export interface WalletBatchTransaction extends TransactionOptions {
  readonly calls: readonly WalletCall[];
}

export interface TransactionOptions {
  /** The most that may leave of some assets, where that should be more than the simulation shows. The caps count it. */
  readonly bounds?: readonly { readonly asset: string; readonly amount: Amount }[] | undefined;
  /** For a vault wallet: the gas limit. It is estimated if this is left out. */
  readonly gas?: Amount | undefined;
  /** For a vault wallet, with `broadcast: false`: the nonce to sign at. */
  readonly nonce?: Amount | undefined;
  /** It may be left out if the daemon serves one chain. */
  readonly chainId?: Amount | undefined;
  /** For a vault wallet: false gives the signed transaction, and sends nothing. */
  readonly broadcast?: boolean | undefined;
  /** For a contract wallet: who will call `execute`. It may be left out if the key speaks for one caller. */
  readonly from?: string | undefined;
}

export type WalletMessage = { readonly text: string } | { readonly bytes: string };

export interface WalletTypedData {
  readonly domain: object;
  readonly types: object;
  readonly primaryType: string;
  readonly message: object;
}

export interface RuleResult {
  readonly ruleId: string;
  /** `built-in` is a check that no rule asked for. */
  readonly type: RuleType | "built-in";
  readonly passed: boolean;
  readonly reason?: string | undefined;
}

export interface WalletMovement {
  readonly kind: MovementKind;
  /** Zero for the chain's own coin. */
  readonly asset: Address;
  readonly amount: string;
  readonly recipient: Address;
}

export interface WalletSimulation {
  readonly decision: "pass" | "fail" | "review";
  readonly chainId: string;
  readonly movement: WalletMovement;
  readonly results: readonly RuleResult[];
  readonly effects: WalletEffects;
  /** Why the transaction cannot run, whatever the rules decide. */
  readonly problem: string | null;
}

/** What a request was foreseen to do. */
export type WalletEffects = EffectsJson;

export interface WalletAmount {
  /** Zero for the chain's own coin. */
  readonly asset: Address;
  readonly amount: string;
}

/** The arguments of `executeWithin`. */
export interface WalletBatch {
  readonly calls: readonly {
    readonly to: Address;
    readonly value: string;
    readonly data: Hex;
    readonly movement: WalletMovement;
  }[];
  readonly bounds: readonly WalletAmount[];
}

/** What a request was counted for, once the chain had shown what became of it. */
export interface WalletSettlement {
  readonly sent: readonly WalletAmount[];
  /** In wei. */
  readonly fee: string;
}

export const ALLOWANCE_KINDS = ["token", "permit2", "operator"] as const;

/** A token's own allowance, one that Permit2 keeps, or an approval of all of a collection's NFTs. */
export type AllowanceKind = (typeof ALLOWANCE_KINDS)[number];

export interface WalletAllowance {
  readonly kind: AllowanceKind;
  /** The token, or the collection. */
  readonly asset: Address;
  readonly spender: Address;
  /** The contract that keeps it, if its kind is `permit2`. */
  readonly permit2: Address | null;
  /** What the spender can take now. It is null for an operator. */
  readonly amount: string | null;
  /** How much of that counts toward the token's caps. */
  readonly counted: string;
  readonly trusted: boolean;
}

export interface WalletAllowances {
  readonly walletId: string;
  readonly chainId: string;
  readonly allowances: readonly WalletAllowance[];
  /** The permits and authorizations that the wallet has signed, and that can still be used. No revocation stops them. */
  readonly permits: readonly WalletPermit[];
}

export interface WalletPermit extends WalletAmount {
  readonly requestId: string;
  /** Who is paid, or may draw on it. */
  readonly recipient: Address;
  /** The last second in which it can be used. It is null if there is none. */
  readonly deadline: number | null;
}

export interface AllowanceRevocation {
  /** It is `token` if it is left out. */
  readonly kind?: AllowanceKind | undefined;
  readonly asset: string;
  readonly spender: string;
  /** It is Permit2's usual address if it is left out. */
  readonly permit2?: string | null | undefined;
  readonly chainId?: Amount | undefined;
}

/** `pending` waits for a person. `mined` and `failed` come once the block is confirmed. */
export const REQUEST_STATUSES = ["pending", "rejected", "signed", "sent", "mined", "failed"] as const;
export type RequestStatus = (typeof REQUEST_STATUSES)[number];

export interface WalletRequest {
  readonly id: string;
  readonly walletId: string;
  readonly status: RequestStatus;
  /** For a batch, and under `enforceOnChain`, this is the wallet's own `executeWithin`. */
  readonly call: CallJson;
  /** The calls and the bounds inside `call`, if that is `executeWithin`. */
  readonly batch: WalletBatch | null;
  readonly movement: WalletMovement;
  /** It is null for a request that an earlier release decided. */
  readonly effects: WalletEffects | null;
  readonly settlement: WalletSettlement | null;
  /** Whether more left than was reserved and than a cap allows, which froze the wallet. */
  readonly overran: boolean;
  /** After an approval, the rules that were waived still show as not passed. */
  readonly results: readonly RuleResult[];
  /** Why it failed, or that a person denied it. */
  readonly problem: string | null;
  /** Its latest decision, which has the receipt. */
  readonly decisionId: string | null;
  readonly approvalId: string | null;
  readonly nonce: number | null;
  /** The hash. It changes if the transaction is replaced with a higher fee. */
  readonly transaction: string | null;
  /** This and the next three are shown only to the key that asked, and to an admin. */
  readonly signedTransaction: Hex | null;
  readonly signature: Hex | null;
  /** For a contract wallet: the last argument of `execute` or `executeWithin`. */
  readonly attestation: Hex | null;
  /** For a contract wallet: the transaction that its agent sends, with the attestation in it. */
  readonly execution: { readonly to: Address; readonly data: Hex } | null;
  readonly createdAt: number;
  readonly signedAt: number | null;
}

/** Its reasons are those that a requester may read. */
export interface WalletEvent extends Pick<
  WalletRequest,
  "walletId" | "results" | "problem" | "approvalId" | "transaction"
> {
  readonly requestId: string;
  readonly chainId: string;
  readonly to: Address;
  readonly value: string;
}

export interface OverrunEvent extends Pick<WalletEvent, "walletId" | "requestId" | "chainId" | "transaction"> {
  /** Zero for the chain's own coin, and for fees. */
  readonly asset: Address;
  readonly kind: "spending" | "fees";
  /** The cap that was passed, and what now counts toward it. */
  readonly limit: string;
  readonly used: string;
}

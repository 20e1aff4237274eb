// What a wallet's request does, as the attester foresaw it. A decision records this beside its call and its time, and the
// `effect` source is derived from it, so a receipt replays with no node.
import type { Address } from "../values/address.js";
import { sum } from "../values/amounts.js";
import { sha256, utf8, type Hash } from "../values/hex.js";
import { canonicalJson } from "../values/json.js";
import {
  described,
  listOf,
  nullable,
  oneOf,
  optional,
  readAddress,
  readBoolean,
  record,
  smallUnsigned,
  unsigned,
} from "../values/shape.js";

/** The zero address is the chain's own coin. */
export interface AssetAmount {
  readonly asset: Address;
  readonly amount: bigint;
}

export interface SentAmount extends AssetAmount {
  /** The part that only the wallet's balance showed, since the token did not log it. */
  readonly unlogged?: bigint | undefined;
}

/** Who may draw on which token. */
export interface AllowanceKey {
  readonly asset: Address;
  readonly spender: Address;
  /** The Permit2 contract that keeps the allowance. It is undefined if the token keeps it. */
  readonly permit2?: Address | undefined;
}

export interface GrantedAllowance extends AllowanceKey {
  /** How much of what the request grants can still be drawn once it has run. */
  readonly amount: bigint;
  /** Why it takes no share of a cap: its spender is trusted, or it lowers an allowance that is counted already. */
  readonly exempt?: "trusted" | "lowered" | undefined;
}

export interface NftChange {
  readonly collection: Address;
  /** It is null for an approval of the whole collection. */
  readonly tokenId: bigint | null;
  readonly change: "sent" | "received" | "allowed";
}

/**
 * Why a request has no simulation: it is a signature, the node does not offer the method, the node failed, or the
 * transaction cannot run. Its effects are then what its data says.
 */
export const NOT_SIMULATED = ["signature", "not-offered", "failed", "cannot-run"] as const;

/** The same in words. A signature needs no excuse, since it runs nothing. */
export const WHY_NOT_SIMULATED: Readonly<Partial<Record<(typeof NOT_SIMULATED)[number], string>>> = {
  "not-offered": "the node does not offer eth_simulateV1",
  failed: "the node failed to simulate the transaction",
  "cannot-run": "the transaction cannot run",
};

export interface Effects {
  /** The block on top of which the request was simulated. Exactly one of this and `notSimulated` is null. */
  readonly block: number | null;
  readonly notSimulated: (typeof NOT_SIMULATED)[number] | null;
  /** By how much each of the wallet's balances falls, fees apart. */
  readonly sent: readonly SentAmount[];
  readonly received: readonly AssetAmount[];
  readonly allowances: readonly GrantedAllowance[];
  readonly nfts: readonly NftChange[];
  /** What the request draws on allowances and permits that are counted already. */
  readonly covered: readonly AssetAmount[];
  /** Whom the wallet itself pays or allows. */
  readonly payees: readonly Address[];
  /** Everyone who is paid or allowed anything, by the wallet or by a contract that it calls. */
  readonly gainers: readonly Address[];
  /** The tokens that have a rule, and whose `balanceOf` fails. */
  readonly unreadable: readonly Address[];
  /** The tokens that have a rule, and no contract on this chain. */
  readonly absent: readonly Address[];
  /** Whether a call that was not simulated could draw on an allowance that is not counted. */
  readonly mayDraw: boolean;
  /** Whether the request takes an allowance away, and does nothing else. */
  readonly revokes: boolean;
  /** The most wei that the wallet can pay in fees for it. */
  readonly fee: bigint;
  /** The chain's default budget for a day's fees, in wei. */
  readonly feeBudget: bigint;
}

/** A value as JSON holds it, with each amount as decimal text. */
export type WithDecimals<T> = T extends bigint
  ? string
  : T extends string | number | boolean | null | undefined
    ? T
    : { readonly [Key in keyof T]: WithDecimals<T[Key]> };

export type EffectsJson = WithDecimals<Effects>;

export function withDecimals<T>(value: T): WithDecimals<T> {
  const spell = (_key: string, item: unknown): unknown => (typeof item === "bigint" ? String(item) : item);
  return JSON.parse(JSON.stringify(value, spell)) as WithDecimals<T>;
}

const amount = unsigned(256);
const addresses = listOf(readAddress);

export const readAssetAmounts = listOf(record<AssetAmount>({ asset: readAddress, amount }));

export const readEffects = described(
  record<Effects>({
    block: nullable(smallUnsigned(48)),
    notSimulated: nullable(oneOf(...NOT_SIMULATED)),
    sent: listOf(record<SentAmount>({ asset: readAddress, amount, unlogged: optional(amount) })),
    received: readAssetAmounts,
    allowances: listOf(
      record<GrantedAllowance>({
        asset: readAddress,
        spender: readAddress,
        permit2: optional(readAddress),
        amount,
        exempt: optional(oneOf("trusted", "lowered")),
      }),
    ),
    nfts: listOf(
      record<NftChange>({
        collection: readAddress,
        tokenId: nullable(amount),
        change: oneOf("sent", "received", "allowed"),
      }),
    ),
    covered: readAssetAmounts,
    payees: addresses,
    gainers: addresses,
    unreadable: addresses,
    absent: addresses,
    mayDraw: readBoolean,
    revokes: readBoolean,
    fee: amount,
    feeBudget: amount,
  }),
  { title: "Effects" },
);

/** A policy that reads this as evidence has the whole of the effects signed, and not only the figures that it compares. */
export function hashOfEffects(effects: Effects): Hash {
  return sha256(utf8(`policy-engine/effects/v1:${canonicalJson(withDecimals(effects))}`));
}

/** Adds up the amounts of one asset. */
export function amountOf(amounts: readonly AssetAmount[], asset: Address): bigint {
  return sum(amounts.map((each: AssetAmount): bigint => (each.asset === asset ? each.amount : 0n)));
}

/** Names an allowance, for use as the key of a map. */
export function allowanceId({ asset, spender, permit2 }: AllowanceKey): string {
  return `${asset} ${spender} ${permit2 ?? ""}`;
}

/** Gives each allowance once, without anything that its entry has beside the key. */
export function distinctAllowances(keys: readonly AllowanceKey[]): AllowanceKey[] {
  const entries = keys.map(({ asset, spender, permit2 }: AllowanceKey): [string, AllowanceKey] => [
    allowanceId({ asset, spender, permit2 }),
    { asset, spender, permit2 },
  ]);
  return [...new Map(entries).values()];
}

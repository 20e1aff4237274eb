// The checker's table of sources: how each is written in bytecode, and what may follow its name in a template. The parser,
// the encoder and the decoder all read it.
import type { Type } from "./types.js";

/** A source's place in this list is its byte in bytecode, so a new source goes at the end. */
export const SOURCE_CODES = [
  "none",
  "call",
  "now",
  "movement",
  "identity",
  "oracle",
  "total",
  "count",
  "effect",
  "wallet",
] as const;

/** A source that is written as its name and a path, such as `call.value`. */
export type PathSourceKind = Exclude<(typeof SOURCE_CODES)[number], "none" | "total" | "count">;

const EFFECT_TYPES = {
  sent: "uint",
  received: "uint",
  moved: "uint",
  counted: "uint",
  bounded: "bool",
  unmeasured: "bool",
  touches: "bool",
  tokens: "set<address>",
  nfts: "set<address>",
  payees: "set<address>",
  simulated: "bool",
  may_draw: "bool",
  revokes: "bool",
  fee: "uint",
  fee_budget: "uint",
  hash: "string",
} as const;

export type EffectName = keyof typeof EFFECT_TYPES;

const WALLET_TYPES = {
  spent_day: "uint",
  spent_week: "uint",
  fees_day: "uint",
  requests_hour: "uint",
  requests_day: "uint",
} as const;

export type WalletTotalName = keyof typeof WALLET_TYPES;

/** The names that take a field as their argument, and the type of that field. */
export const ARGUMENT_TYPES: ReadonlyMap<string, Type> = new Map([
  ...["sent", "received", "moved", "counted", "bounded", "unmeasured"].map((name: string): [string, Type] => [
    `effect.${name}`,
    "address",
  ]),
  ["effect.touches", "set<address>"],
  ["wallet.spent_day", "address"],
  ["wallet.spent_week", "address"],
]);

/** Whether some of a source's names take an argument. Its path is then the name, the argument's scope and the argument's name. */
export function takesArguments(kind: string): boolean {
  return kind === "effect" || kind === "wallet";
}

/**
 * What may follow each source's name. A map lists the names and the type of each. `any-name` and `any-path` leave the
 * type to the field's declaration, since only the outside world knows it.
 */
export const SOURCE_TYPES: Readonly<Record<PathSourceKind, ReadonlyMap<string, Type> | "any-name" | "any-path">> = {
  call: new Map([
    ["from", "address"],
    ["to", "address"],
    ["client", "address"],
    ["value", "uint"],
    ["chain_id", "uint"],
    ["function", "string"],
  ]),
  now: new Map([
    ["date", "date"],
    ["hour", "int"],
    ["weekday", "int"],
    ["seconds", "int"],
  ]),
  movement: new Map([
    ["kind", "string"],
    ["asset", "address"],
    ["amount", "uint"],
    ["recipient", "address"],
    ["typed_data", "string"],
    ["sign_in", "string"],
  ]),
  identity: "any-name",
  oracle: "any-path",
  effect: new Map(Object.entries(EFFECT_TYPES)),
  wallet: new Map(Object.entries(WALLET_TYPES)),
};

export const PATH_SOURCES = Object.keys(SOURCE_TYPES) as readonly PathSourceKind[];

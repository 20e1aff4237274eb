// What an operator can set for each chain.
import { readChainId } from "../attestation/call.js";
import type { Address } from "../values/address.js";
import { isArray, mismatch, spelledInteger } from "../values/json.js";
import {
  between,
  label,
  listOf,
  optional,
  readAddress,
  readBoolean,
  readUrl,
  refuse,
  unsigned,
  type Readers,
} from "../values/shape.js";

export interface ChainSettings {
  /** One URL, or several of one chain in the order of preference. */
  readonly rpcUrl: string | readonly string[];
  /** The node must report this chain ID. If it is given, the daemon starts even while the node is down. */
  readonly chainId?: bigint | undefined;
  /** One more name by which a request can ask for this chain. */
  readonly name?: string | undefined;
  /** How many blocks must follow a block before the ledger acts on it. */
  readonly confirmations?: number | "finalized" | undefined;
  /** How often the ledger looks at the chain. */
  readonly pollMs?: number | undefined;
  /** For how long one look at the chain's head may serve while many requests are in hand. */
  readonly headCacheMs?: number | undefined;
  /** The most wei that a vault wallet offers for a unit of gas. */
  readonly maxFeePerGas?: bigint | undefined;
  /** For how long a transaction waits before it is sent again, with a higher fee if it needs one. */
  readonly replaceAfterMs?: number | undefined;
  /** The wei that a vault wallet with a spending limit and no fee limit may pay in fees in a day, before a person approves. */
  readonly feeBudget?: bigint | undefined;
  /** The most gas that the chain lets one transaction have. */
  readonly maxGas?: bigint | undefined;
  /** Whether the head may go backwards, as it does on a test chain that is reverted to a snapshot. */
  readonly allowRewind?: boolean | undefined;
  /** Where `WalletDelegate` is, if it is not at its standard address. */
  readonly walletDelegate?: Address | undefined;
  /** The wei that each new wallet is given. It works only on Anvil. */
  readonly faucet?: bigint | undefined;
}

/** The defaults that differ from chain to chain are in the family's table of known chains. */
export const CHAIN_DEFAULTS = {
  pollMs: 2000,
  headCacheMs: 100,
  maxFeePerGas: 500n * 10n ** 9n,
  replaceAfterMs: 30_000,
};

/** Splits text that holds several URLs. A comma inside one URL stays there. */
export function splitUrls(urls: ChainSettings["rpcUrl"]): string[] {
  return [urls].flat().flatMap((text: string): string[] =>
    text
      .trim()
      .replace(/[\s,]+$/, "")
      .split(/[\s,]+(?=\w+:\/\/)/),
  );
}

function readUrls(value: unknown, name: string): string[] {
  const given = isArray(value)
    ? listOf(readUrl)(value, name)
    : typeof value === "string"
      ? value
      : readUrl(value, name);
  const urls = splitUrls(given).map((url: string): string => readUrl(url, name));
  return urls.length > 0 ? urls : refuse(name, "expected at least one URL");
}

function readConfirmations(value: unknown, name: string): number | "finalized" {
  if (value === "finalized") return value;
  return spelledInteger(value) === undefined
    ? refuse(name, mismatch('a number of blocks, or "finalized"', value))
    : between(0, 100_000)(value, name);
}

export const CHAIN_FIELDS: Readers<ChainSettings> = {
  rpcUrl: readUrls,
  chainId: optional(readChainId),
  name: optional(label(64)),
  confirmations: optional(readConfirmations),
  pollMs: optional(between(10, 3_600_000)),
  headCacheMs: optional(between(0, 60_000)),
  maxFeePerGas: optional(unsigned(128, 1)),
  replaceAfterMs: optional(between(10, 86_400_000)),
  feeBudget: optional(unsigned(128)),
  maxGas: optional(unsigned(64, 21_000)),
  allowRewind: optional(readBoolean),
  walletDelegate: optional(readAddress),
  faucet: optional(unsigned(128)),
};

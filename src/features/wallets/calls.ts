// Turns what a wallet is asked for into the call that the pipeline decides.
import type { KeyInfo } from "../../api/types.js";
import { readChainId, type FullCall } from "../../attestation/call.js";
import type { AssetAmount } from "../../attestation/effects.js";
import { chainFor, type Chain } from "../../chains/chain.js";
import { PolicyEngineError } from "../../error.js";
import { batchCall, batchFault, MOST_CALLS } from "../../sources/movement/call-batch.js";
import { isReadable } from "../../sources/movement/movement.js";
import { normalTypedData, packTypedData, type GivenData } from "../../sources/movement/typed-data.js";
import type { WalletRow } from "../../store/schema.js";
import type { Address } from "../../values/address.js";
import { fromHex, toHex, utf8, type Hex } from "../../values/hex.js";
import { MAX_DATA_BYTES } from "../../values/limits.js";
import { optional, readAddress, refuse } from "../../values/shape.js";

export interface GivenCall {
  readonly to: Address;
  readonly value?: bigint | undefined;
  readonly data?: Hex | undefined;
}

/** What a request may ask of a vault wallet's transaction, beside its call. */
export interface Wanted {
  readonly gas?: bigint | undefined;
  readonly nonce?: number | undefined;
}

export interface GivenTransaction extends Omit<GivenCall, "to">, Wanted {
  readonly to?: Address | undefined;
  readonly calls?: readonly GivenCall[] | undefined;
  readonly bounds?: readonly AssetAmount[] | undefined;
  readonly chainId?: bigint | undefined;
  readonly broadcast?: boolean | undefined;
  readonly from?: Address | undefined;
}

export function chainOfWallet(chains: readonly Chain[], { chain_id }: WalletRow, wanted: bigint | undefined): Chain {
  if (chain_id !== null && wanted !== undefined && String(wanted) !== chain_id)
    refuse("chainId", `this wallet is on chain ${chain_id}`);
  return chainFor(chains, chain_id ?? wanted, "chainId");
}

function callerOf(
  { callers }: KeyInfo,
  { sealed_key, address }: WalletRow,
  { from, broadcast }: GivenTransaction,
): Address {
  if (sealed_key !== null)
    return (from ?? address) === address ? address : refuse("from", "a vault wallet sends for itself");
  if (broadcast === true) refuse("broadcast", "a contract wallet's agent sends the transaction itself");
  const [only, ...others] = callers === "all" ? [] : callers;
  return (
    from ??
    (others.length === 0 ? only : undefined) ??
    refuse("from", "missing; expected the address that will call `execute`")
  );
}

function callsGiven({ to, value, data, calls }: GivenTransaction): readonly GivenCall[] {
  if (calls === undefined) return [{ to: to ?? readAddress(to, "to"), value, data }];
  return (to ?? value ?? data) === undefined
    ? calls
    : refuse("calls", "give `calls`, or else `to`, `value` and `data`, and not both");
}

function checkWanted({ sealed_key }: WalletRow, { gas, nonce, broadcast }: GivenTransaction): void {
  if (sealed_key === null && (gas ?? nonce) !== undefined)
    refuse(gas === undefined ? "nonce" : "gas", "a contract wallet's agent chooses that when it sends the transaction");
  if (nonce !== undefined && broadcast !== false)
    refuse("nonce", "it takes `broadcast: false`, since the daemon numbers what it sends itself");
}

export function transactionCall(
  chains: readonly Chain[],
  key: KeyInfo,
  wallet: WalletRow,
  given: GivenTransaction,
): FullCall {
  const { chainId } = chainOfWallet(chains, wallet, given.chainId);
  const from = callerOf(key, wallet, given);
  checkWanted(wallet, given);
  const calls = callsGiven(given).map(({ to, value = 0n, data = "0x" }: GivenCall): FullCall => ({
    whoOnly: false,
    chainId,
    client: wallet.address,
    from,
    to,
    value,
    data,
  }));
  const [first = refuse("calls", `a batch has 1 to ${MOST_CALLS} calls`)] = calls;
  const call = (given.calls ?? given.bounds) === undefined ? first : batchCall(first, calls, given.bounds ?? []);
  const name = given.calls === undefined ? "data" : "calls";
  if (call.data.length > 2 + 2 * MAX_DATA_BYTES) refuse(name, `it is larger than ${MAX_DATA_BYTES} bytes`);
  const fault = batchFault(call);
  return fault === undefined ? call : refuse(name, fault);
}

/** A signature that names no chain is counted on the daemon's first chain. */
function signingCall(
  chains: readonly Chain[],
  { sealed_key, address }: WalletRow,
  wanted?: bigint,
): Omit<FullCall, "data"> {
  if (sealed_key === null) throw new PolicyEngineError("a contract wallet makes calls, and signs nothing");
  const { chainId } = chainFor(chains, wanted ?? chains[0]?.chainId, "domain.chainId");
  return { whoOnly: false, chainId, client: address, from: address, to: address, value: 0n };
}

export function messageCall(
  chains: readonly Chain[],
  wallet: WalletRow,
  { text, bytes }: { text?: string | undefined; bytes?: Hex | undefined },
): FullCall {
  if (bytes !== undefined && text === undefined)
    // Libraries send text as hex, and its signature is the same either way.
    return { ...signingCall(chains, wallet), signs: isReadable(fromHex(bytes)) ? "text" : "bytes", data: bytes };
  if (bytes !== undefined || text === undefined) refuse("", "expected `text` or `bytes`, and not both");
  if (!text.isWellFormed()) refuse("text", "it is not valid Unicode");
  return { ...signingCall(chains, wallet), signs: "text", data: toHex(utf8(text)) };
}

export function typedDataCall(chains: readonly Chain[], wallet: WalletRow, given: GivenData): FullCall {
  const typed = normalTypedData(given);
  const { chainId, verifyingContract } = typed.domain;
  const call = signingCall(chains, wallet, optional(readChainId)(chainId, "domain.chainId"));
  const to = optional(readAddress)(verifyingContract, "domain.verifyingContract") ?? call.to;
  return { ...call, to, signs: "typed-data", data: packTypedData(typed) };
}

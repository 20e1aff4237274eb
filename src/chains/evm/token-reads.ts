// The questions that a wallet asks of tokens and of Permit2. Each can be put to a node, or run inside a simulation.
import type { JsonRpcProvider, TransactionRequest } from "ethers";
import type { AllowanceKey } from "../../attestation/effects.js";
import type { Address } from "../../values/address.js";
import { fixedWidth, keccak256, utf8, type Hex } from "../../values/hex.js";
import type { BlockHeader } from "../blocks.js";
import type { ChainView } from "../chain.js";
import { isMissingFunction, onChain } from "./errors.js";
import { evmProvider } from "./family.js";

export interface Read {
  readonly to: Address;
  readonly data: Hex;
}

/** The words that a contract answered with. It is undefined if the call failed, or gave less than one word. */
export type ReadAnswer = readonly [bigint, ...bigint[]] | undefined;

/** A token that burns all the gas that it is given can then cost only so much. */
export const READ_GAS = 500_000n;

const VIEWS = {
  balanceOf: "balanceOf(address)",
  allowance: "allowance(address,address)",
  isApprovedForAll: "isApprovedForAll(address,address)",
  nonces: "nonces(address)",
  authorizationState: "authorizationState(address,bytes32)",
  permit2Allowance: "allowance(address,address,address)",
  nonceBitmap: "nonceBitmap(address,uint256)",
} as const;

export function readOf(to: Address, view: keyof typeof VIEWS, ...args: readonly (Address | bigint)[]): Read {
  const words = args.map((argument: Address | bigint): string => fixedWidth(BigInt(argument), 32));
  return { to, data: `${keccak256(utf8(VIEWS[view])).slice(0, 10)}${words.join("")}` as Hex };
}

export function allowanceRead(owner: Address, { asset, spender, permit2 }: AllowanceKey): Read {
  return permit2 === undefined
    ? readOf(asset, "allowance", owner, spender)
    : readOf(permit2, "permit2Allowance", owner, asset, spender);
}

/** Gives what can be drawn on an allowance at a time. One that Permit2 keeps has an expiry. */
export function drawable({ permit2 }: AllowanceKey, answer: ReadAnswer, time: number): bigint | undefined {
  return permit2 !== undefined && (answer?.[1] ?? time) < time ? 0n : answer?.[0];
}

/** Splits hex into its whole words, of which it takes no more than `most`. */
export function wordsIn(hex: string, most: number): bigint[] {
  const length = Math.min(most, Math.floor((hex.length - 2) / 64));
  return Array.from({ length }, (_: unknown, index: number): bigint =>
    BigInt(`0x${hex.slice(2 + 64 * index, 66 + 64 * index)}`),
  );
}

export function answerIn(returnData: string): ReadAnswer {
  const [first, ...rest] = wordsIn(returnData, 3);
  return first === undefined ? undefined : [first, ...rest];
}

/** Calls a contract's view function. It throws an `UnavailableError` if the node fails, as opposed to the contract. */
export function callView(provider: JsonRpcProvider, doing: string, call: TransactionRequest): Promise<ReadAnswer> {
  return onChain(doing, async (): Promise<ReadAnswer> => {
    try {
      return answerIn(await provider.call(call));
    } catch (error: unknown) {
      if (isMissingFunction(error)) return undefined;
      throw error;
    }
  });
}

export function readAt(provider: JsonRpcProvider, { to, data }: Read, block: number): Promise<ReadAnswer> {
  return callView(provider, "read a token", { to, data, gasLimit: READ_GAS, blockTag: block });
}

export function headerAt(view: ChainView, block: number): Promise<BlockHeader> {
  return view.once(`header ${block}`, (): Promise<BlockHeader> => view.node.fetchHeader(block));
}

export function codeAt(view: ChainView, address: Address, block: number): Promise<string> {
  return view.once(`code ${address} ${block}`, (): Promise<string> =>
    onChain("read an account's code", (): Promise<string> => evmProvider(view.node).getCode(address, block)),
  );
}

export function nameOfRead({ to, data }: Read): string {
  return to + data;
}

/** Gives an account's count of transactions at a block. */
export function nonceAt(view: ChainView, address: Address, block: number): Promise<number> {
  return view.once(`nonce ${address} ${block}`, (): Promise<number> =>
    onChain("read a nonce", (): Promise<number> => evmProvider(view.node).getTransactionCount(address, block)),
  );
}

// Prices a vault wallet's transaction, before the tenant's lock is taken.
import { Transaction, type JsonRpcProvider } from "ethers";
import type { FullCall } from "../../../attestation/call.js";
import type { Chain, ChainView } from "../../../chains/chain.js";
import { fromNode } from "../../../chains/evm/ask-node.js";
import { dataFeeFor } from "../../../chains/evm/data-fee.js";
import {
  describeRevert,
  isMissingFunction,
  isRefusal,
  isServed,
  lacksFunds,
  nodeMessageOf,
  onChain,
  unlessRefused,
} from "../../../chains/evm/errors.js";
import { evmProvider } from "../../../chains/evm/family.js";
import { BLOCK_NOT_FOUND, GAS_NOT_ALLOWED, PRUNED } from "../../../chains/evm/node-words.js";
import { codeAt } from "../../../chains/evm/token-reads.js";
import { delegationTo, isDelegateCode, standardDelegateAddress } from "../../../chains/evm/wallets.js";
import { batchOf, callsIn } from "../../../sources/movement/call-batch.js";
import { checksummed, ZERO_ADDRESS, type Address } from "../../../values/address.js";
import { greatest, least, sum } from "../../../values/amounts.js";
import { unsigned } from "../../../values/shape.js";
import { abridge, showable } from "../../../values/text.js";
import { CannotSendError, ShortOfFundsError } from "../errors.js";
import { feesAt, fetchMarket, gasCostOf, type Fees } from "./fees.js";

export interface Quote extends Fees {
  readonly gasLimit: bigint;
  /** The most wei that the transaction can pay in fees, with a rollup's fee for its data. */
  readonly fee: bigint;
  /** The delegate that the transaction has to authorize, since the wallet has not delegated to it yet. */
  readonly delegate: Address | undefined;
  /** The wallet's balance and its count of transactions, at one block. */
  readonly balance: bigint;
  readonly mined: number;
  /** The count of transactions, including those in the node's pool. */
  readonly pending: number;
}

export interface QuoteRequest {
  readonly chain: Chain;
  readonly view: ChainView;
  readonly call: FullCall;
  readonly gas: bigint | undefined;
  /** Whether the wallet's rules let it delegate. An agent cannot have it do that by asking for a batch. */
  readonly mayDelegate: boolean;
}

export const PLAIN_GAS = 21_000n;

/** What EIP-7702 charges for an authorization. Half comes back, since the wallet's account exists. */
export const AUTHORIZATION_GAS = 25_000n;

/** The wei that a call, or the calls of a batch, send. */
export function valueSentBy(call: FullCall): bigint {
  return sum(callsIn(call).map(({ value }: FullCall): bigint => value));
}

export function shortOf({ client }: FullCall, has: bigint, needs: string): CannotSendError {
  return new ShortOfFundsError(
    `the wallet ${checksummed(client)} has too little for the value and gas: it has ${has} wei free, and needs ${needs}`,
  );
}

/** A contract call gets a fifth more gas than it needs now, since the contract's state may change before it runs. */
export function withHeadroom(gas: bigint): bigint {
  return gas === PLAIN_GAS ? gas : gas + gas / 5n;
}

/** An authorization is signed only once it is on the record, so the node is told to assume the delegation. */
async function estimateGas(
  provider: JsonRpcProvider,
  { from, to, value, data }: FullCall,
  delegate: Address | undefined,
): Promise<bigint> {
  if (delegate === undefined) return provider.estimateGas({ from, to, value, data });
  const gas: unknown = await provider.send("eth_estimateGas", [
    { from, to, data },
    "latest",
    { [from]: { code: delegationTo(delegate) } },
  ]);
  return fromNode("price the transaction", unsigned(64), gas) + AUTHORIZATION_GAS;
}

async function delegateNeeded({ chain, view, call, mayDelegate }: QuoteRequest): Promise<Address | undefined> {
  if (batchOf(call) === undefined) return undefined;
  const delegate = chain.sending.walletDelegate ?? standardDelegateAddress();
  if ((await codeAt(view, call.client, view.head.number)) === delegationTo(delegate)) return undefined;
  if (!mayDelegate)
    throw new CannotSendError(
      "a vault wallet takes `calls` and `bounds` only under a spending limit that has enforceOnChain",
    );
  // Whatever code is there would own the wallet.
  if (isDelegateCode(await codeAt(view, delegate, view.head.number))) return delegate;
  throw new CannotSendError(
    `WalletDelegate is not at ${checksummed(delegate)} on chain ${chain.chainId}; deploy it with \`wallet deploy-delegate\`, or set the chain's walletDelegate`,
  );
}

/**
 * Gives the gas that a call needs, or throws why it cannot run. Clients word a failed call in many ways, so a refusal in other words
 * is taken for the call's own if the node estimates a plain payment and then refuses the call again.
 */
async function gasNeeded(
  { chain, view, call }: QuoteRequest,
  delegate: Address | undefined,
  balance: bigint,
): Promise<bigint> {
  const provider = evmProvider(view.node);
  try {
    return await estimateGas(provider, call, delegate);
  } catch (error: unknown) {
    const words = showable(abridge(nodeMessageOf(error) ?? "", 200));
    if (GAS_NOT_ALLOWED.test(words))
      throw new CannotSendError(
        `the transaction needs more gas than the wallet can pay for, or than the ${chain.sending.maxGas} that one may have`,
      );
    if (lacksFunds(error)) throw shortOf(call, balance, "more");
    if (isMissingFunction(error)) {
      const revert = describeRevert(error) ?? (/revert/i.test(words) ? "no known error" : `no known error (${words})`);
      throw new CannotSendError(`the transaction would revert with ${revert}`);
    }
    if (!isRefusal(error) || BLOCK_NOT_FOUND.test(words) || PRUNED.test(words)) throw error;
    if (!(await isServed(provider.estimateGas({ from: call.from, to: ZERO_ADDRESS })))) throw error;
    const again = await unlessRefused(estimateGas(provider, call, delegate));
    if (again === undefined) throw new CannotSendError(`the transaction would fail, says the node: ${words}`);
    return again;
  }
}

/** A node refuses a transaction with more gas than the chain's cap, so neither the headroom nor the caller's figure passes that. */
async function gasLimitFor(request: QuoteRequest, delegate: Address | undefined, balance: bigint): Promise<bigint> {
  const [{ call, gas }, { maxGas }] = [request, request.chain.sending];
  const needed = await gasNeeded(request, delegate, balance);
  if (needed > maxGas)
    throw new CannotSendError(`the transaction needs ${needed} gas, and the chain lets one have at most ${maxGas}`);
  // The caller's figure cannot have allowed for the bounds.
  if (gas === undefined || batchOf(call) !== undefined) return least(greatest(withHeadroom(needed), gas ?? 0n), maxGas);
  if (gas < needed) throw new CannotSendError(`the transaction needs ${needed} gas, and is given ${gas}`);
  return least(gas, maxGas);
}

export function fetchQuote(request: QuoteRequest): Promise<Quote> {
  const { chain, view, call } = request;
  const [provider, block, cap] = [evmProvider(view.node), view.head.number, chain.sending.maxFeePerGas];
  return onChain("price the transaction", async (): Promise<Quote> => {
    const [market, balance, mined, pending, delegate] = await Promise.all([
      fetchMarket(provider, block),
      provider.getBalance(call.client, block),
      provider.getTransactionCount(call.client, block),
      provider.getTransactionCount(call.client, "pending"),
      delegateNeeded(request),
    ]);
    if (market.base > cap)
      throw new CannotSendError(`the base fee, ${market.base} wei, is above this chain's maxFeePerGas, ${cap}`);
    const fees = feesAt(market, cap);
    const atLeast = valueSentBy(call) + PLAIN_GAS * fees.maxFeePerGas;
    if (balance < atLeast) throw shortOf(call, balance, `at least ${atLeast}`);
    const priced = { ...fees, gasLimit: await gasLimitFor(request, delegate, balance) };
    const { chainId, to, value, data } = call;
    const dataFee = await dataFeeFor(
      view,
      priced.gasLimit,
      (): string =>
        Transaction.from({ type: 2, chainId, to, value, data, nonce: pending, ...priced }).unsignedSerialized,
    );
    return { ...priced, fee: gasCostOf(priced) + dataFee, delegate, balance, mined, pending };
  });
}

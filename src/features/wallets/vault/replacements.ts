// Signs another transaction at the nonce of one that is waiting: the same at a higher fee, or a cancellation.
import { Transaction, type JsonRpcProvider } from "ethers";
import { timeAt, type Chain, type ChainView } from "../../../chains/chain.js";
import { onChain, unlessRefused } from "../../../chains/evm/errors.js";
import { evmProvider } from "../../../chains/evm/family.js";
import type { WalletRequestRow, WalletRow } from "../../../store/schema.js";
import type { Store } from "../../../store/store.js";
import { withTenant, type Locked } from "../../../tenancy/lock.js";
import { excess, least, sum } from "../../../values/amounts.js";
import type { Hex } from "../../../values/hex.js";
import { callOfRequest, foreseenOf, saveIfUnchanged, sealSigned, signedOf } from "../request-rows.js";
import type { WalletLimits } from "../rules/limits.js";
import { FeeReservation } from "./fee-reservation.js";
import { feesOf, fetchMarket, gasCostOf, isBehind, outbidding, type Fees, type Market } from "./fees.js";
import { signTransaction } from "./keys.js";
import { AUTHORIZATION_GAS, valueSentBy, withHeadroom } from "./quote.js";

export interface BroadcastContext {
  readonly store: Store;
  readonly chain: Chain;
  readonly view: ChainView;
  readonly wallet: WalletRow;
  readonly limits: WalletLimits;
}

/** A transaction without its nonce and its fees. */
type Unpriced = Pick<Transaction, "to" | "value" | "data" | "gasLimit" | "authorizationList">;

/** Enough for a payment of nothing on any chain, for when the node will not estimate it. */
const CANCELLATION_GAS = 100_000n;

/** A signed transaction, and its request's row as it was saved with it. */
export interface Attempt {
  readonly row: WalletRequestRow;
  readonly transaction: Transaction;
}

export class Replacements {
  private readonly provider: JsonRpcProvider;
  private market: Promise<Market> | undefined;

  /** @param waiting The requests whose nonce the chain has not reached. */
  constructor(
    private readonly context: BroadcastContext,
    private readonly waiting: readonly WalletRequestRow[],
  ) {
    this.provider = evmProvider(context.view.node);
  }

  currentMarket(): Promise<Market> {
    return (this.market ??= fetchMarket(this.provider, this.context.view.head.number));
  }

  async cancel({ row, transaction: last }: Attempt): Promise<Attempt | undefined> {
    const { store, wallet } = this.context;
    // Fees that were raised in vain need no outbidding, since no pool took them.
    const isUntaken = row.status === "signed" && wallet.frozen === 0;
    const rival = isUntaken ? Transaction.from(signedOf(store.keyring, row).attempts?.[0]) : last;
    return this.replace(row, feesOf(rival), await this.cancellation(row, last), await this.currentMarket(), true);
  }

  /** A cancellation is a payment of nothing from the wallet to itself. It keeps an authorization, so that it takes the same nonces. */
  private async cancellation(row: WalletRequestRow, last: Transaction): Promise<Unpriced> {
    const { address } = this.context.wallet;
    const call = { to: address, value: 0n, data: "0x" } as const;
    const estimating = onChain("price a cancellation", (): Promise<bigint> =>
      this.provider.estimateGas({ ...call, from: address }),
    );
    const gas = (await unlessRefused(estimating)) ?? CANCELLATION_GAS;
    if (row.delegates === null) return { ...call, gasLimit: withHeadroom(gas), authorizationList: null };
    return { ...call, gasLimit: withHeadroom(gas + AUTHORIZATION_GAS), authorizationList: last.authorizationList };
  }

  /** Signs the transaction again if its fee has fallen behind a market, and the wallet can pay a higher one. */
  async reprice({ row, transaction: last }: Attempt, market: Market): Promise<Attempt | undefined> {
    const { wallet, view, chain } = this.context;
    if (!isBehind(feesOf(last), market)) return undefined;
    const { to, value, data, gasLimit, authorizationList } = last;
    const rise =
      gasCostOf({ gasLimit, ...outbidding(feesOf(last), market, chain.sending.maxFeePerGas) }) - gasCostOf(last);
    const owed = sum(
      this.waiting.map((each: WalletRequestRow): bigint =>
        (each.broadcast === 1 && each.abandoned === null) || each.id === row.id ? BigInt(each.cost ?? 0) : 0n,
      ),
    );
    const balance = await onChain("read a balance", (): Promise<bigint> =>
      this.provider.getBalance(wallet.address, view.head.number),
    );
    return owed + rise <= balance
      ? this.replace(row, feesOf(last), { to, value, data, gasLimit, authorizationList }, market, false)
      : undefined;
  }

  /**
   * Signs a replacement and reserves its fee. It gives undefined if the fee that a node would take is above the chain's
   * cap or the wallet's fee limit. A cancellation is signed anyway, and passes those by no more than a replacement needs.
   */
  private async replace(
    row: WalletRequestRow,
    rival: Fees,
    fields: Unpriced,
    market: Market,
    cancels: boolean,
  ): Promise<Attempt | undefined> {
    const { store, wallet, chain, view, limits } = this.context;
    const { attempts = [], cancelledFrom } = signedOf(store.keyring, row);
    return withTenant(store, wallet.tenant_id, async ({ db }: Locked): Promise<Attempt | undefined> => {
      const reservation = await FeeReservation.of(db, row, timeAt(view));
      // Stopping a frozen wallet's transaction matters more than its fee.
      const room = wallet.frozen === 1 ? undefined : reservation.room(limits, chain);
      const dataFee = excess(foreseenOf(row).effects.fee, gasCostOf(Transaction.from(attempts[0])));
      const cap = least(
        chain.sending.maxFeePerGas,
        ...(room === undefined ? [] : [excess(room, dataFee) / fields.gasLimit]),
      );
      const fees = outbidding(rival, market, cap);
      if (!cancels && fees.maxFeePerGas > cap) return undefined;

      const transaction = signTransaction(store.keyring, wallet, {
        chainId: chain.chainId,
        nonce: row.nonce,
        ...fields,
        ...fees,
      });
      const signed = {
        attempts: [...attempts, transaction.serialized as Hex],
        cancelledFrom: cancelledFrom ?? (cancels ? attempts.length : undefined),
      };
      const fee = gasCostOf(transaction) + dataFee;
      const value = signed.cancelledFrom === undefined ? valueSentBy(callOfRequest(row)) : 0n;
      const changes = { sealed: sealSigned(store.keyring, row.id, signed), cost: String(value + fee), tried_ms: null };
      if (!(await saveIfUnchanged(db, row, changes))) return undefined;
      await reservation.raiseTo(fee);
      return { row: { ...row, ...changes }, transaction };
    });
  }
}

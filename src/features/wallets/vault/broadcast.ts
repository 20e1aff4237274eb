// Gets one wallet's signed transactions mined on one chain. A transaction is on the disk before a node sees it, and all
// the attempts for one request have the same nonce, so no crash or retry can make a request run twice.
import { Transaction, type JsonRpcProvider } from "ethers";
import { timeAt, type Chain, type ChainView } from "../../../chains/chain.js";
import { onChain } from "../../../chains/evm/errors.js";
import { evmProvider } from "../../../chains/evm/family.js";
import { sendRawTransaction } from "../../../chains/evm/send.js";
import { codeAt } from "../../../chains/evm/token-reads.js";
import type { WalletRequestRow, WalletRow } from "../../../store/schema.js";
import type { Store } from "../../../store/store.js";
import { withTenant, type Locked } from "../../../tenancy/lock.js";
import { excess, least, sum } from "../../../values/amounts.js";
import type { Hex } from "../../../values/hex.js";
import { callOfRequest, cancelledSince, foreseenOf, sealSigned, signedOf } from "../request-rows.js";
import type { WalletLimits } from "../rules/limits.js";
import { FeeReservation } from "./fee-reservation.js";
import { feesOf, fetchMarket, gasCostOf, isBehind, outbidding, type Market } from "./fees.js";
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

interface Replacement {
  readonly row: WalletRequestRow;
  readonly transaction: Transaction;
}

export class Broadcast {
  private readonly provider: JsonRpcProvider;
  private market: Promise<Market> | undefined;

  /** @param waiting The requests whose nonce the chain has not reached, in order of nonce. */
  constructor(
    private readonly context: BroadcastContext,
    private readonly waiting: readonly WalletRequestRow[],
  ) {
    this.provider = evmProvider(context.view.node);
  }

  /**
   * Sends the waiting transactions, and gives the number of those that it held back. It stops when the node fails, so that
   * they reach the pool in order.
   * @param mined The wallet's count of transactions.
   * @param isInDoubt Whether a transaction has been mined that could have taken more than was foreseen, and is not inspected yet.
   */
  async run(mined: number, isInDoubt: boolean): Promise<number> {
    const isSingleFile = await this.takesOneAtATime(mined);
    let isBehindDoubt = isInDoubt;
    for (const [index, row] of this.waiting.entries()) {
      if (row.broadcast === 0 && row.cancelling === null) {
        if (await this.leavesGap(row)) await this.save(row, cancelledSince("later transactions waited for it"));
        continue;
      }
      // Such a transaction follows another only once that has been inspected, so that an overrun loses just one.
      const isDoubtful = row.uninspected === 1 && row.cancelling === null;
      if ((isSingleFile && row.nonce !== mined) || (isDoubtful && isBehindDoubt)) return this.waiting.length - index;
      await this.advance(row);
      isBehindDoubt ||= isDoubtful;
    }
    return 0;
  }

  /** geth and reth keep one pending transaction of an account that has delegated, or is about to. They refuse a gap too. */
  private async takesOneAtATime(mined: number): Promise<boolean> {
    const { view, wallet } = this.context;
    if (this.waiting.every(({ nonce }: WalletRequestRow): boolean => nonce === mined)) return false;
    return (
      this.waiting.some(({ delegates }: WalletRequestRow): boolean => delegates === 1) ||
      (await codeAt(view, wallet.address, view.head.number)) !== "0x"
    );
  }

  /**
   * Whether a transaction that was only handed out is holding up later ones. It can enter the pool, be followed by
   * transactions that the daemon sends, and then drop out again.
   */
  private async leavesGap({ nonce }: WalletRequestRow): Promise<boolean> {
    const sent = this.waiting.flatMap((row: WalletRequestRow): number[] =>
      row.broadcast === 1 ? [row.nonce as number] : [],
    );
    if (sent.includes(nonce as number) || (sent.at(-1) ?? -1) < (nonce as number)) return false;
    const [{ provider }, { wallet }] = [this, this.context];
    return (
      (await onChain("read a nonce", (): Promise<number> => provider.getTransactionCount(wallet.address, "pending"))) <=
      (nonce as number)
    );
  }

  private async advance(row: WalletRequestRow): Promise<void> {
    const { store, chain } = this.context;
    const { attempts = [], cancelledFrom } = signedOf(store.keyring, row);
    const last = Transaction.from(attempts.at(-1));
    const cancels = row.cancelling === 1 && (cancelledFrom === undefined || last.nonce !== row.nonce);
    if (!cancels && row.tried_ms !== null && Date.now() - row.tried_ms < chain.sending.replaceAfterMs) return;
    const fields = cancels
      ? await this.cancellation(row, last)
      : row.tried_ms === null
        ? undefined
        : await this.repriced(row, last);
    const replaced = fields && (await this.replace(row, last, fields, cancels));
    if (replaced !== undefined)
      await this.send(replaced.row, replaced.transaction, cancels || cancelledFrom !== undefined);
    else if (!cancels) await this.send(row, last, cancelledFrom !== undefined);
  }

  /** A cancellation is a payment of nothing from the wallet to itself. It keeps an authorization, so that it takes the same nonces. */
  private async cancellation(row: WalletRequestRow, last: Transaction): Promise<Unpriced> {
    const { address } = this.context.wallet;
    const call = { to: address, value: 0n, data: "0x" } as const;
    const gas = await onChain("price a cancellation", (): Promise<bigint> =>
      this.provider.estimateGas({ ...call, from: address }),
    );
    if (row.delegates === null) return { ...call, gasLimit: withHeadroom(gas), authorizationList: null };
    return { ...call, gasLimit: withHeadroom(gas + AUTHORIZATION_GAS), authorizationList: last.authorizationList };
  }

  /** Gives the transaction again if its fee has fallen behind the market, and the wallet can pay a higher one. */
  private async repriced(row: WalletRequestRow, last: Transaction): Promise<Unpriced | undefined> {
    const { wallet, view, chain } = this.context;
    const market = await this.currentMarket();
    if (!isBehind(feesOf(last), market)) return undefined;
    const { to, value, data, gasLimit, authorizationList } = last;
    const rise =
      gasCostOf({ gasLimit, ...outbidding(feesOf(last), market, chain.sending.maxFeePerGas) }) - gasCostOf(last);
    const owed = sum(
      this.waiting.map((each: WalletRequestRow): bigint =>
        each.broadcast === 1 || each === row ? BigInt(each.cost ?? 0) : 0n,
      ),
    );
    const balance = await onChain("read a balance", (): Promise<bigint> =>
      this.provider.getBalance(wallet.address, view.head.number),
    );
    return owed + rise <= balance ? { to, value, data, gasLimit, authorizationList } : undefined;
  }

  /**
   * Signs a replacement and reserves its fee. It gives undefined if the fee that a node would take is above the chain's
   * cap or the wallet's fee limit. A cancellation is signed anyway, and passes those by no more than a replacement needs.
   */
  private async replace(
    row: WalletRequestRow,
    last: Transaction,
    fields: Unpriced,
    cancels: boolean,
  ): Promise<Replacement | undefined> {
    const [{ store, wallet, chain, view, limits }, market] = [this.context, await this.currentMarket()];
    const { attempts = [], cancelledFrom } = signedOf(store.keyring, row);
    return withTenant(store, wallet.tenant_id, async ({ db }: Locked): Promise<Replacement | undefined> => {
      const reservation = await FeeReservation.of(db, row, timeAt(view));
      // Stopping a frozen wallet's transaction matters more than its fee.
      const room = wallet.frozen === 1 ? undefined : reservation.room(limits, chain);
      const dataFee = excess(foreseenOf(row).effects.fee, gasCostOf(Transaction.from(attempts[0])));
      const cap = least(
        chain.sending.maxFeePerGas,
        ...(room === undefined ? [] : [excess(room, dataFee) / fields.gasLimit]),
      );
      const fees = outbidding(feesOf(last), market, cap);
      if (!cancels && fees.maxFeePerGas > cap) return undefined;

      const transaction = signTransaction(store.keyring, wallet, {
        chainId: last.chainId,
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
      if (!(await this.save(row, changes, db))) return undefined;
      await reservation.raiseTo(fee);
      return { row: { ...row, ...changes }, transaction };
    });
  }

  private async send(row: WalletRequestRow, transaction: Transaction, isCancellation: boolean): Promise<void> {
    const changes: Partial<WalletRequestRow> = { tried_ms: Date.now() };
    const sent = await sendRawTransaction(this.provider, transaction.serialized);
    if (sent.kind === "accepted" && !isCancellation)
      Object.assign(changes, { status: "sent", transaction_hash: transaction.hash });
    // A transaction that can never be mined would hold up all those after it.
    if (sent.kind === "invalid" && row.cancelling === null)
      Object.assign(changes, cancelledSince(`the node refused it: ${sent.reason}`));
    await this.save(row, changes);
  }

  /**
   * Saves changes to a row, and says whether it did. Nothing is saved if another process has signed or settled for the
   * row meanwhile.
   */
  private async save(
    { id, sealed }: WalletRequestRow,
    changes: Partial<WalletRequestRow>,
    db = this.context.store.db,
  ): Promise<boolean> {
    const update = db.updateTable("wallet_requests").set(changes).where("id", "=", id);
    return (
      (await update.where("sealed", "=", sealed).where("settled_at", "is", null).executeTakeFirstOrThrow())
        .numUpdatedRows > 0n
    );
  }

  private currentMarket(): Promise<Market> {
    return (this.market ??= fetchMarket(this.provider, this.context.view.head.number));
  }
}

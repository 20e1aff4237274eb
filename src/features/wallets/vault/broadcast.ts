// Gets one wallet's signed transactions mined on one chain. A transaction is on the disk before a node sees it, and all
// the attempts for one request have the same nonce, so no crash or retry can make a request run twice.
import { Transaction, type JsonRpcProvider } from "ethers";
import { timeAt, type Chain, type ChainView } from "../../../chains/chain.js";
import { onChain, unlessRefused } from "../../../chains/evm/errors.js";
import { evmProvider } from "../../../chains/evm/family.js";
import { hasTransaction, sendRawTransaction, type SendResult } from "../../../chains/evm/send.js";
import { codeAt } from "../../../chains/evm/token-reads.js";
import { messageOf } from "../../../error.js";
import type { WalletRequestRow, WalletRow } from "../../../store/schema.js";
import type { Store } from "../../../store/store.js";
import { withTenant, type Locked } from "../../../tenancy/lock.js";
import { excess, least, sum } from "../../../values/amounts.js";
import type { Hex } from "../../../values/hex.js";
import { callOfRequest, cancelledSince, foreseenOf, sealSigned, signedOf } from "../request-rows.js";
import type { WalletLimits } from "../rules/limits.js";
import { FeeReservation } from "./fee-reservation.js";
import { afterRefusals, feesOf, fetchMarket, gasCostOf, isBehind, outbidding, type Fees, type Market } from "./fees.js";
import { signTransaction } from "./keys.js";
import { AUTHORIZATION_GAS, valueSentBy, withHeadroom } from "./quote.js";
import { abandon, afterRefusal, MOST_REFUSALS, reclaimNonce } from "./refusals.js";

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

/** The cancellation of an abandoned transaction is tried again once in this many of the chain's `replaceAfterMs`. */
const ABANDONED_PAUSES = 4;

/** A signed transaction, and its request's row as it was saved with it. */
interface Attempt {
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
      await this.advance(row, row.nonce === mined);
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

  private async advance(row: WalletRequestRow, isNext: boolean): Promise<void> {
    const { store, chain, wallet } = this.context;
    const { attempts = [], cancelledFrom } = signedOf(store.keyring, row);
    const last = Transaction.from(attempts.at(-1));
    const cancels = row.cancelling === 1 && (cancelledFrom === undefined || last.nonce !== row.nonce);
    const pause = chain.sending.replaceAfterMs * (row.abandoned === 1 ? ABANDONED_PAUSES : 1);
    if (!cancels && row.tried_ms !== null && Date.now() - row.tried_ms < pause) return;
    if (row.abandoned === 1 && !(await reclaimNonce(store, row))) return;

    let attempt: Attempt | undefined = { row, transaction: last };
    if (cancels) {
      // Fees that were raised in vain need no outbidding, since no pool took them.
      const rival = row.status === "signed" && wallet.frozen === 0 ? Transaction.from(attempts[0]) : last;
      attempt = await this.replace(
        row,
        feesOf(rival),
        await this.cancellation(row, last),
        await this.currentMarket(),
        true,
      );
    } else if (row.tried_ms !== null) {
      const [market, refusals] = [await this.currentMarket(), row.refusals ?? 0];
      const isRaised = refusals > 0 && refusals < MOST_REFUSALS;
      attempt =
        (await this.reprice(attempt, isRaised ? afterRefusals(market, feesOf(last), refusals) : market)) ?? attempt;
    }
    if (attempt !== undefined) await this.send(attempt, isNext);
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
  private async reprice({ row, transaction: last }: Attempt, market: Market): Promise<Attempt | undefined> {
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
      if (!(await this.save(row, changes, db))) return undefined;
      await reservation.raiseTo(fee);
      return { row: { ...row, ...changes }, transaction };
    });
  }

  private async send(first: Attempt, isNext: boolean): Promise<void> {
    let [attempt, sent] = [first, await this.hand(first)];
    if (sent.kind === "refused" && sent.leastTip !== undefined) {
      const raised = await this.reprice(attempt, { ...(await this.currentMarket()), tip: sent.leastTip });
      if (raised !== undefined) [attempt, sent] = [raised, await this.hand(raised)];
    }
    const { row, transaction } = attempt;
    const progress = { status: "sent", transaction_hash: transaction.hash, problem: null } as const;
    // Below the base fee, a transaction waits for the market to fall, as it would in a pool that had taken it.
    const counts =
      sent.kind !== "accepted" && isNext && feesOf(transaction).maxFeePerGas >= (await this.currentMarket()).base;
    const changes =
      sent.kind === "accepted"
        ? { refusals: null, ...(row.cancelling === null && progress) }
        : afterRefusal(row, sent, counts);
    if (!(await this.save(row, { ...changes, tried_ms: Date.now() }))) return;
    if (
      row.cancelling === 1 &&
      row.broadcast === 1 &&
      (changes.refusals ?? 0) >= MOST_REFUSALS &&
      !(await this.isInPool(row))
    )
      await abandon(this.context.store, row);
  }

  /** If no node answers, the request says so, and the next round tries again. */
  private async hand({ row, transaction }: Attempt): Promise<SendResult> {
    try {
      return await sendRawTransaction(this.provider, transaction.serialized);
    } catch (error: unknown) {
      if (row.cancelling === null && row.problem !== messageOf(error))
        await this.save(row, { problem: messageOf(error) });
      throw error;
    }
  }

  private async isInPool(row: WalletRequestRow): Promise<boolean> {
    for (const serialized of signedOf(this.context.store.keyring, row).attempts ?? [])
      if (await hasTransaction(this.provider, serialized)) return true;
    return false;
  }

  /**
   * Saves changes to a row, and says whether it did. Nothing is saved if another process has signed, cancelled or settled for
   * the row meanwhile.
   */
  private async save(
    { id, sealed, cancelling }: WalletRequestRow,
    changes: Partial<WalletRequestRow>,
    db = this.context.store.db,
  ): Promise<boolean> {
    const update = db
      .updateTable("wallet_requests")
      .set(changes)
      .where("id", "=", id)
      .where("cancelling", cancelling === null ? "is" : "=", cancelling);
    return (
      (await update.where("sealed", "=", sealed).where("settled_at", "is", null).executeTakeFirstOrThrow())
        .numUpdatedRows > 0n
    );
  }

  private currentMarket(): Promise<Market> {
    return (this.market ??= fetchMarket(this.provider, this.context.view.head.number));
  }
}

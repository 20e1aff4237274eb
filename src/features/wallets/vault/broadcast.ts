// Gets one wallet's signed transactions mined on one chain. A transaction is on the disk before a node sees it, and all
// the attempts for one request have the same nonce, so no crash or retry can make a request run twice.
import { Transaction, type JsonRpcProvider } from "ethers";
import { unixNow } from "../../../async/clock.js";
import { onChain } from "../../../chains/evm/errors.js";
import { evmProvider } from "../../../chains/evm/family.js";
import { hasTransaction, sendRawTransaction, sendToOthers, type SendResult } from "../../../chains/evm/send.js";
import { codeAt } from "../../../chains/evm/token-reads.js";
import { messageOf } from "../../../error.js";
import { RpcOutage } from "../../../net/outage.js";
import type { WalletRequestRow } from "../../../store/schema.js";
import { showable } from "../../../values/text.js";
import { cancelledSince, saveIfUnchanged, signedOf } from "../request-rows.js";
import { feesOf, withRaisedTip } from "./fees.js";
import { abandon, afterRefusal, MOST_REFUSALS, reclaimNonce } from "./refusals.js";
import { Replacements, type Attempt, type BroadcastContext } from "./replacements.js";

/** The cancellation of an abandoned transaction is tried again once in this many of the chain's `replaceAfterMs`. */
const ABANDONED_PAUSES = 4;

/** A firewall can drop one transaction and nothing else. The round's other requests were answered, or it would not be sending. */
const UNANSWERED_SECONDS = 300;

export class Broadcast {
  private readonly provider: JsonRpcProvider;
  private readonly replacements: Replacements;

  /** @param waiting The requests whose nonce the chain has not reached, in order of nonce. */
  constructor(
    private readonly context: BroadcastContext,
    private readonly waiting: readonly WalletRequestRow[],
  ) {
    this.provider = evmProvider(context.view.node);
    this.replacements = new Replacements(context, waiting);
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
        if (await this.leavesGap(row))
          await saveIfUnchanged(this.context.store.db, row, cancelledSince("later transactions waited for it"));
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
    const { store, chain } = this.context;
    const { attempts = [], cancelledFrom } = signedOf(store.keyring, row);
    const last = Transaction.from(attempts.at(-1));
    const cancels = row.cancelling === 1 && (cancelledFrom === undefined || last.nonce !== row.nonce);
    const pause = chain.sending.replaceAfterMs * (row.abandoned === 1 ? ABANDONED_PAUSES : 1);
    if (!cancels && row.tried_ms !== null && Date.now() - row.tried_ms < pause) return;
    if (row.abandoned === 1 && !(await reclaimNonce(store, row))) return;

    let attempt: Attempt | undefined = { row, transaction: last };
    if (cancels) {
      attempt = await this.replacements.cancel(attempt);
    } else if (row.tried_ms !== null) {
      const [market, refusals] = [await this.replacements.currentMarket(), row.refusals ?? 0];
      const isRaised = refusals > 0 && refusals < MOST_REFUSALS;
      attempt =
        (await this.replacements.reprice(attempt, isRaised ? withRaisedTip(market, feesOf(last), refusals) : market)) ??
        attempt;
    }
    if (attempt === undefined) return;
    await this.send(attempt, isNext);
    if (row.tried_ms !== null) await sendToOthers(chain.endpoints, attempt.transaction.serialized);
  }

  private async send(first: Attempt, isNext: boolean): Promise<void> {
    let [attempt, sent] = [first, await this.submit(first)];
    if (sent.kind === "refused" && sent.leastTip !== undefined) {
      const raised = await this.replacements.reprice(attempt, {
        ...(await this.replacements.currentMarket()),
        tip: sent.leastTip,
      });
      if (raised !== undefined) [attempt, sent] = [raised, await this.submit(raised)];
    }
    const { row, transaction } = attempt;
    const progress = { status: "sent", transaction_hash: transaction.hash, problem: null } as const;
    // Below the base fee, a transaction waits for the market to fall, as it would in a pool that had taken it.
    const counts =
      sent.kind !== "accepted" &&
      isNext &&
      feesOf(transaction).maxFeePerGas >= (await this.replacements.currentMarket()).base;
    const changes =
      sent.kind === "accepted"
        ? { refusals: null, ...(row.cancelling === null && progress) }
        : afterRefusal(row, sent, counts);
    if (!(await saveIfUnchanged(this.context.store.db, row, { ...changes, tried_ms: Date.now() }))) return;
    if (
      row.cancelling === 1 &&
      row.broadcast === 1 &&
      (changes.refusals ?? 0) >= MOST_REFUSALS &&
      !(await this.isInPool(row))
    )
      await abandon(this.context.store, row);
  }

  /** If no node answers, the request says so, and the next round tries again. In the end that too is taken for a refusal. */
  private async submit({ row, transaction }: Attempt): Promise<SendResult> {
    try {
      return await sendRawTransaction(this.provider, transaction.serialized);
    } catch (error: unknown) {
      const { cause } = error as Error;
      const isOverdue = unixNow() - (row.signed_at ?? 0) > UNANSWERED_SECONDS;
      if (isOverdue && cause instanceof RpcOutage)
        return { kind: "refused", words: showable(cause.message), leastTip: undefined };
      if (row.cancelling === null && row.problem !== messageOf(error))
        await saveIfUnchanged(this.context.store.db, row, { problem: messageOf(error) });
      throw error;
    }
  }

  private async isInPool(row: WalletRequestRow): Promise<boolean> {
    for (const serialized of signedOf(this.context.store.keyring, row).attempts ?? [])
      if (await hasTransaction(this.provider, serialized)) return true;
    return false;
  }
}

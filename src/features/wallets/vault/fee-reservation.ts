// What one transaction holds of its wallet's fee limit. A replacement with a higher fee has to reserve more.
import type { Chain } from "../../../chains/chain.js";
import { Ledger } from "../../../ledger/ledger.js";
import type { Share } from "../../../ledger/meters.js";
import { feeShare } from "../../../ledger/spending.js";
import { seqOf } from "../../../log/rows.js";
import type { Db, WalletRequestRow } from "../../../store/schema.js";
import { excess, least } from "../../../values/amounts.js";
import { NEVER } from "../allowances/rows.js";
import { defaultBudgetOf, tightest, type WalletLimits } from "../rules/limits.js";

/** It lasts for as long as the tenant's lock is held. */
export class FeeReservation {
  private constructor(
    private readonly ledger: Ledger,
    private readonly seq: number,
    private readonly share: Share,
  ) {}

  static async of(db: Db, row: WalletRequestRow, time: number): Promise<FeeReservation> {
    const [ledger, seq, { meter, totalId }] = [
      new Ledger(db, row.client_id),
      seqOf(row.decision_id as string),
      feeShare(row.client_id, 0n),
    ];
    await ledger.sweep(time);
    await ledger.save();
    await ledger.load([totalId]);
    const [held] = (await ledger.sharesAt(meter, [seq])).values();
    return new FeeReservation(ledger, seq, feeShare(row.client_id, held?.amount ?? 0n));
  }

  /** The most that the transaction may cost within the wallet's limits. It is undefined if the wallet has none. */
  room(limits: WalletLimits, chain: Chain): bigint | undefined {
    const perDay = tightest(limits.fees, "perDay") ?? defaultBudgetOf(limits, chain);
    const leftToday =
      perDay === undefined ? undefined : this.share.amount + excess(perDay, this.ledger.total(this.share.totalId));
    const perTx = tightest(limits.fees, "perTx");
    return perTx === undefined ? leftToday : least(perTx, leftToday ?? perTx);
  }

  /** Any of the transaction's attempts may be the one that is mined, so the reservation never falls. */
  async raiseTo(fee: bigint): Promise<void> {
    if (fee > this.share.amount) await this.ledger.replace(this.seq, NEVER, { ...this.share, amount: fee }, null);
  }
}

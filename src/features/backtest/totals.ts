// The totals of a backtest, in a scratch database, so that memory does not grow with the log.
import { Ledger } from "../../ledger/ledger.js";
import { totalIdsOf, type Share } from "../../ledger/meters.js";
import { releasesAfter, type Release } from "../../log/queries.js";
import type { Db } from "../../store/schema.js";

const RELEASES = 500;

function changeTo(share: Share, sign: bigint): Share {
  const { meter, totalId, amount } = share;
  return {
    ...share,
    ungroupedId: undefined,
    meter: `change ${meter}`,
    totalId: `change ${totalId}`,
    amount: sign * amount,
  };
}

/**
 * Beside each total, this keeps the difference from what the daemon had. A recorded total holds what the log cannot
 * show, such as a peer's attestations. Where a decision recorded a total, the difference is therefore added to it, and
 * an unchanged policy changes nothing.
 */
export class ReplayedTotals {
  private ledger: Ledger;
  private sweptAt = 0;
  /** The releases that are yet to be applied, with the next at the end. */
  private releases: Release[] = [];
  private lastRelease: Release | undefined = { logSize: 0, seq: 0 };

  constructor(
    private readonly scratch: Db,
    private readonly log: Db,
    private readonly tenantId: string,
  ) {
    this.ledger = new Ledger(scratch, tenantId);
  }

  /** Takes out the shares that had aged out, or been released, by the time that this row was decided. */
  async moveTo(seq: number, time: number): Promise<void> {
    for (
      let next = await this.nextRelease();
      next !== undefined && next.logSize < seq;
      next = await this.nextRelease()
    ) {
      await this.flush();
      await this.ledger.setHeld(next.seq, 0);
      this.releases.pop();
    }
    if (time <= this.sweptAt) return;
    await this.flush();
    await this.ledger.sweep((this.sweptAt = time));
  }

  async load(shares: readonly Share[]): Promise<void> {
    await this.ledger.load(
      shares.flatMap((share: Share): string[] => [...totalIdsOf(share), changeTo(share, 1n).totalId]),
    );
  }

  total(share: Share, recorded: bigint | undefined): bigint {
    if (recorded === undefined) return this.ledger.totalFor(share);
    const total = recorded + this.ledger.total(changeTo(share, 1n).totalId);
    return total < 0n ? 0n : total;
  }

  add(seq: number, expiry: number, share: Share, passed: boolean, passes: boolean): void {
    if (passes) this.ledger.add(seq, expiry, share, null);
    if (passes !== passed) this.ledger.add(seq, expiry, changeTo(share, passes ? 1n : -1n), null);
  }

  /** Saves the totals that are in memory, and frees that memory. */
  async flush(): Promise<void> {
    await this.ledger.save();
    this.ledger = new Ledger(this.scratch, this.tenantId);
  }

  private async nextRelease(): Promise<Release | undefined> {
    if (this.releases.length === 0 && this.lastRelease !== undefined) {
      const rows = await releasesAfter(this.log, this.tenantId, this.lastRelease, RELEASES);
      this.lastRelease = rows[RELEASES - 1];
      this.releases = rows.reverse();
    }
    return this.releases.at(-1);
  }
}

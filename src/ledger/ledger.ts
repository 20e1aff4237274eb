// The totals behind `total`, `count` and mandates. Each is kept as a running sum beside the shares in it, so a check
// reads one row however long the log is. All of this runs under the tenant's lock.
import { sql, type Compilable } from "kysely";
import { inChunks } from "../store/queries.js";
import { insertAll, reusable } from "../store/reusable.js";
import type { Db, Flag, TotalRow, UsageRow } from "../store/schema.js";
import type { Hash } from "../values/hex.js";
import { nameOfShare, totalIdsOf, type Share, type Usage } from "./meters.js";

const FOR_EVER = Number.MAX_SAFE_INTEGER;
const SWEEP_SLICE = 1000;

/** The names of the meters of a wallet's spending start with this, and those that count its requests with the next. */
export const WALLET_METERS = "wallet ";
export const REQUEST_METERS = `${WALLET_METERS}requests`;

export type KeptShare = Pick<Share, "totalId" | "amount">;

type Counted = Pick<UsageRow, "meter" | "total_id" | "amount">;

const selectAged = reusable(
  (db: Db, clientId: string, time: number, skipped: number): Compilable<Pick<UsageRow, "counts_until">> =>
    db
      .selectFrom("usage")
      .select("counts_until")
      .where("client_id", "=", clientId)
      .where("counts_until", "<", time)
      .orderBy("counts_until")
      .limit(1)
      .offset(skipped),
);

const selectHeld = reusable((db: Db, totalId: string, time: number): Compilable<Pick<UsageRow, "digest" | "amount">> =>
  db
    .selectFrom("usage")
    .select(["digest", "amount"])
    .where("total_id", "=", totalId)
    .where("counts_until", ">=", time)
    .where("digest", "is not", null)
    .where("held", "=", 1),
);

/** One client's totals during one transaction. Nothing is written until `save`. */
export class Ledger {
  private readonly amounts = new Map<string, bigint>();
  /** The meter of each total that has changed. */
  private readonly changed = new Map<string, string>();
  private added: UsageRow[] = [];

  constructor(
    private readonly db: Db,
    private readonly clientId: string,
  ) {}

  /** Reads the totals that `total` and `add` will be asked for. */
  async load(totalIds: Iterable<string>): Promise<void> {
    const missing = [...new Set(totalIds)].filter((id: string): boolean => !this.amounts.has(id));
    for (const ids of inChunks(missing)) {
      const rows = await this.db.selectFrom("totals").select(["id", "amount"]).where("id", "in", ids).execute();
      for (const id of ids) this.amounts.set(id, 0n);
      for (const { id, amount } of rows) this.amounts.set(id, BigInt(amount));
    }
  }

  total(totalId: string): bigint {
    const amount = this.amounts.get(totalId);
    if (amount === undefined) throw new RangeError("a total was used before it was loaded");
    return amount;
  }

  /** The total that a request with this share is judged on. */
  totalFor({ totalId, ungroupedId }: Share): bigint {
    return ungroupedId === undefined ? this.total(totalId) : this.total(totalId) + this.total(ungroupedId);
  }

  /**
   * Adds an attestation's share. It counts until a whole window after the last second in which the attestation could
   * run: otherwise attestations hoarded from one window could run beside those of the next.
   */
  add(
    seq: number,
    expiry: number,
    { meter, part = "", totalId, amount, window, agesFrom = expiry }: Share,
    digest: Hash | null,
    held: Flag = 1,
  ): void {
    const until = window === undefined ? FOR_EVER : agesFrom + window;
    const row = {
      client_id: this.clientId,
      seq,
      meter,
      part,
      total_id: totalId,
      amount: String(amount),
      counts_until: until,
      held,
      digest,
    };
    this.added.push(row);
    if (held === 1) this.move(row, 1n);
  }

  /**
   * Lists what the totals of these shares are made of at a time. This is the one method that may run without the lock.
   */
  async usage(shares: Iterable<Share>, time: number): Promise<Usage> {
    const usage: Record<string, Record<string, string>> = {};
    for (const share of shares) {
      const amounts: Record<string, string> = (usage[nameOfShare(share)] = {});
      for (const totalId of totalIdsOf(share)) {
        const fresh = this.added.filter(({ total_id }: UsageRow): boolean => total_id === totalId);
        for (const { digest, amount } of [...(await selectHeld(this.db, totalId, time)), ...fresh])
          if (digest !== null) amounts[digest] = String(BigInt(amounts[digest] ?? 0) + BigInt(amount));
      }
    }
    return usage;
  }

  /**
   * Takes out the shares that have aged out. A share is taken out only once, so the cost is constant for each
   * attestation.
   */
  async sweep(time: number): Promise<void> {
    while ((await selectAged(this.db, this.clientId, time, 0)).length > 0) {
      const [last] = await selectAged(this.db, this.clientId, time, SWEEP_SLICE);
      const rows = await this.db
        .deleteFrom("usage")
        .where("client_id", "=", this.clientId)
        .where("counts_until", "<=", last?.counts_until ?? time - 1)
        .returning(["meter", "total_id", "amount", "held"])
        .execute();
      await this.moveAll(
        rows.filter(({ held }: { held: Flag }): boolean => held === 1),
        -1n,
      );
    }
  }

  /** Puts a share in the place of the one that a decision has under the same name, if it has one, and saves the change. */
  async replace(seq: number, runsUntil: number, share: Share, digest: Hash | null): Promise<void> {
    const old = await this.db
      .deleteFrom("usage")
      .where("client_id", "=", this.clientId)
      .where("seq", "=", seq)
      .where("meter", "=", share.meter)
      .where("part", "=", share.part ?? "")
      .returning(["meter", "total_id", "amount", "held"])
      .execute();
    await this.load([share.totalId]);
    await this.moveAll(
      old.filter(({ held }: { held: Flag }): boolean => held === 1),
      -1n,
    );
    // A decision's first share stays even when it is empty, as the sign that the decision has been counted.
    if (share.amount > 0n || share.part === undefined) this.add(seq, runsUntil, share, digest);
    await this.save();
  }

  /** Takes out every share that has this number, and gives them. */
  async remove(seq: number): Promise<KeptShare[]> {
    await this.save();
    const own = this.db.deleteFrom("usage").where("client_id", "=", this.clientId).where("seq", "=", seq);
    const rows = await own.returning(["meter", "total_id", "amount"]).execute();
    await this.moveAll(rows, -1n);
    return rows.map(({ total_id, amount }: Counted): KeptShare => ({ totalId: total_id, amount: BigInt(amount) }));
  }

  /** Gives those of these rows of the log that have a share in a wallet's spending. */
  async seqsWithSpending(seqs: readonly number[]): Promise<Set<number>> {
    const query = this.db
      .selectFrom("usage")
      .select("seq")
      .where("client_id", "=", this.clientId)
      .where("meter", "like", `${WALLET_METERS}%`);
    const rows = seqs.length === 0 ? [] : await query.where("seq", "in", seqs).execute();
    return new Set(rows.map(({ seq }: { seq: number }): number => seq));
  }

  /** Releases the shares of an attestation, or holds them again. A wallet's count of requests is never released. */
  async setHeld(seq: number, held: Flag): Promise<void> {
    const rows = await this.db
      .updateTable("usage")
      .set({ held })
      .where("client_id", "=", this.clientId)
      .where("seq", "=", seq)
      .where("held", "!=", held)
      .where("meter", "not like", `${REQUEST_METERS}%`)
      .returning(["meter", "total_id", "amount"])
      .execute();
    await this.moveAll(rows, held === 1 ? 1n : -1n);
  }

  /** Makes a decision's shares in its policy's meters age out this many seconds sooner, once the time at which its call ran is known. */
  async advance(seq: number, seconds: number): Promise<void> {
    await this.db
      .updateTable("usage")
      .set({ counts_until: sql`counts_until - ${seconds}` })
      .where("client_id", "=", this.clientId)
      .where("meter", "not like", `${WALLET_METERS}%`)
      .where("seq", "=", seq)
      .execute();
  }

  /** Moves a meter's shares under another name and forgets its totals, so that the meter can be filled again. */
  async setAside(meter: string, name: string): Promise<void> {
    await this.db
      .updateTable("usage")
      .set({ meter: name })
      .where("client_id", "=", this.clientId)
      .where("meter", "=", meter)
      .execute();
    await this.drop(meter);
  }

  /** Gives the shares that these rows of the log have in a meter, each under its row's number and its part. */
  async sharesAt(meter: string, seqs: readonly number[]): Promise<Map<string, KeptShare>> {
    const query = this.db
      .selectFrom("usage")
      .select(["seq", "part", "total_id", "amount"])
      .where("client_id", "=", this.clientId);
    const rows = seqs.length === 0 ? [] : await query.where("seq", "in", seqs).where("meter", "=", meter).execute();
    return new Map(
      rows.map(({ seq, part, total_id, amount }: (typeof rows)[number]): [string, KeptShare] => [
        `${seq} ${part || 0}`,
        { totalId: total_id, amount: BigInt(amount) },
      ]),
    );
  }

  /** Forgets a meter. Call this before any total is loaded. */
  async drop(meter: string): Promise<void> {
    for (const table of ["usage", "totals"] as const) {
      await this.db.deleteFrom(table).where("client_id", "=", this.clientId).where("meter", "=", meter).execute();
    }
  }

  async save(): Promise<void> {
    await insertAll(this.db, "usage", this.added);
    const kept: TotalRow[] = [];
    const emptied: string[] = [];
    for (const [id, meter] of this.changed) {
      if (this.total(id) === 0n) emptied.push(id);
      else kept.push({ id, client_id: this.clientId, meter, amount: String(this.total(id)) });
    }
    await insertAll(this.db, "totals", kept, ["id", "amount"]);
    for (const ids of inChunks(emptied)) await this.db.deleteFrom("totals").where("id", "in", ids).execute();
    this.added = [];
    this.changed.clear();
  }

  private async moveAll(rows: readonly Counted[], sign: bigint): Promise<void> {
    await this.load(rows.map(({ total_id }: Counted): string => total_id));
    for (const row of rows) this.move(row, sign);
  }

  private move({ meter, total_id, amount }: Counted, sign: bigint): void {
    this.amounts.set(total_id, this.total(total_id) + sign * BigInt(amount));
    this.changed.set(total_id, meter);
  }
}

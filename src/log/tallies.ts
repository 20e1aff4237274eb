// Counts of decisions, kept as they are logged, so that an overview costs the same however long the log is.
import { sql, type Compilable, type OnConflictBuilder } from "kysely";
import type { DenialCount } from "../api/types.js";
import { unixNow } from "../async/clock.js";
import type { ConstraintResult, Decision, Evaluation, Finding, Outcome } from "../policy/decision.js";
import { reusable } from "../store/reusable.js";
import type { Db, Tables } from "../store/schema.js";
import type { Locked } from "../tenancy/lock.js";
import { isPathWithin, type InputFault } from "../values/input-fault.js";
import { abridge, showable } from "../values/text.js";

export const TALLY_SECONDS = 300;

/** How denials are named in the counts. */
export interface DenialWording {
  /** The name of the policy or the wallet. */
  readonly subject: string;
  /** What it means for a constraint to be false, if there are better words than the constraint's own text. */
  readonly causeOf?: (constraint: number) => string | undefined;
}

const addTally = reusable(
  (
    db: Db,
    tenant_id: string,
    time: number,
    outcome: Outcome,
    subject: string,
    reason: string,
    count: number,
  ): Compilable =>
    db
      .insertInto("tallies")
      .values({ tenant_id, time, outcome, subject, reason, count })
      .onConflict((conflict: OnConflictBuilder<Tables, "tallies">): ReturnType<typeof conflict.doUpdateSet> =>
        conflict
          .columns(["tenant_id", "time", "outcome", "subject", "reason"])
          .doUpdateSet({ count: sql`tallies.count + excluded.count` }),
      ),
);

/** The cause under which a fault is counted, by the input that the fault is in. */
const INPUT_CAUSES: Readonly<Record<string, string>> = {
  mandate: "the mandate is missing, used up or not valid",
  oracle: "the oracle failed",
  oracleArgs: "the oracle failed",
  "call.data": "the calldata is not of a function that the policy declares",
};

function causeOfFault({ path, problem }: InputFault): string {
  // A fault with no path is not about the request's content, so it quotes none of it.
  if (path === "") return problem;
  const input = Object.keys(INPUT_CAUSES).find((prefix: string): boolean => isPathWithin(path, prefix));
  return INPUT_CAUSES[input ?? ""] ?? "the intent or the evidence is not valid";
}

/**
 * The causes are stored unencrypted, so they are made only of the policy's own text and quote nothing from the request.
 */
export function causesOfConstraints({ constraints }: Decision, causeOf?: DenialWording["causeOf"]): string[] {
  return constraints.flatMap(({ status, constraint, findings }: ConstraintResult, index: number): string[] => {
    if (status !== "fail" && status !== "error") return [];
    const ofFinding = ({ text, from }: Finding): string =>
      from === undefined ? text : "a deny message with values in it";
    return findings?.map(ofFinding) ?? [causeOf?.(index) ?? constraint];
  });
}

function causesOf({ decision, faults }: Evaluation, { causeOf }: DenialWording): string[] {
  return [...faults.map(causeOfFault), ...causesOfConstraints(decision, causeOf)];
}

/** Collects the counts of one batch, and saves them together. */
export class Tallies {
  private readonly counts = new Map<string, number>();

  add(evaluation: Evaluation, wording: DenialWording): void {
    const { decision } = evaluation;
    this.count(decision.outcome, "", "");
    if (decision.outcome !== "fail") return;

    for (const cause of new Set(causesOf(evaluation, wording))) this.count("fail", wording.subject, cause);
  }

  async save({ db, tenantId }: Locked): Promise<void> {
    const time = Math.floor(unixNow() / TALLY_SECONDS) * TALLY_SECONDS;
    const clean = (text: string): string => showable(abridge(text, 200).toWellFormed());
    for (const [key, count] of this.counts) {
      const [outcome, subject, reason] = JSON.parse(key) as [Outcome, string, string];
      await addTally(db, tenantId, time, outcome, clean(subject), clean(reason), count);
    }
  }

  private count(...parts: [Outcome, string, string]): void {
    const key = JSON.stringify(parts);
    this.counts.set(key, (this.counts.get(key) ?? 0) + 1);
  }
}

/** PostgreSQL's sum of integers is not an integer until it is cast. */
const SUM = sql<number>`cast(sum(count) as bigint)`;

export interface OutcomeCount {
  /** The start of the period, divided by the period's length. */
  readonly period: number;
  readonly outcome: Outcome;
  readonly count: number;
}

/** Counts the decisions since a time by their outcome, in periods of `seconds` each. */
export function countOutcomes(db: Db, tenantId: string, since: number, seconds: number): Promise<OutcomeCount[]> {
  const recent = db.selectFrom("tallies").where("tenant_id", "=", tenantId).where("time", ">=", since);
  const period = sql<number>`time / ${sql.lit(seconds)}`;
  return recent
    .where("reason", "=", "")
    .select([period.as("period"), "outcome", SUM.as("count")])
    .groupBy(["period", "outcome"])
    .execute();
}

export function commonestDenials(db: Db, tenantId: string, since: number, limit: number): Promise<DenialCount[]> {
  const recent = db.selectFrom("tallies").where("tenant_id", "=", tenantId).where("time", ">=", since);
  const causes = recent.where("reason", "!=", "").select(["subject", "reason", SUM.as("count")]);
  return causes.groupBy(["subject", "reason"]).orderBy(SUM, "desc").orderBy("reason").limit(limit).execute();
}

export async function pruneTallies(db: Db, tenantId: string, before: number): Promise<void> {
  await db.deleteFrom("tallies").where("tenant_id", "=", tenantId).where("time", "<", before).execute();
}

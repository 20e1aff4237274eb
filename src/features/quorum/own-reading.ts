// A member's own oracle reading, and how far from it the quorum's median may be.
import type { ReadingSubject } from "../../attestation/reading.js";
import { PolicyEngineError, UnavailableError } from "../../error.js";
import type { Job } from "../../pipeline/job.js";
import { isSkipped } from "../../policy/all-of.js";
import type { EvidenceField } from "../../policy/evaluator.js";
import { evaluatorOf, type Policy } from "../../policy/policy.js";
import type { Gathered } from "../../sources/gather.js";
import { isWithin, oracleFields, oracleValues } from "../../sources/oracle/median.js";
import type { Hash } from "../../values/hex.js";
import type { JsonObject } from "../../values/json.js";
import type { QuorumConfig } from "./config.js";

/** The calls of a job on which an oracle was asked. A wallet's rule that does not judge a call asks nothing about it. */
export function callsWithOracle({ prepared: { question, gathered = [] } }: Job): Gathered[] {
  const [fields, evaluator] = [oracleFields(question.policy), evaluatorOf(question.policy)];
  return gathered.filter(({ evidence }: Gathered): boolean =>
    fields.some(({ name }: EvidenceField): boolean => !isSkipped(name, evidence, evaluator)),
  );
}

/** Gives undefined if no oracle was asked, or if the job will fail on its inputs anyway. */
export function readingOf(job: Job): JsonObject | undefined {
  const [{ question, gathered = [], errors }, [asked]] = [job.prepared, callsWithOracle(job)];
  if (asked === undefined || errors.length > 0) return undefined;
  if (gathered.length > 1)
    throw new PolicyEngineError(
      "a quorum agrees on one oracle reading for a request, so send these calls one at a time",
    );
  return oracleValues(question.policy, asked.evidence);
}

/** Gives what a job's reading is about. The job must have a reading. */
export function subjectOf({ prepared: { question } }: Job): ReadingSubject {
  const { binding, call, time, intent } = question;
  return { binding, call, time, intentHash: intent.valid?.hash as Hash };
}

export function demandNear(policy: Policy, own: JsonObject, agreed: JsonObject, { tolerance }: QuorumConfig): void {
  if (!isWithin(policy, own, agreed, tolerance))
    throw new UnavailableError(`this member's oracle reading is not within ${tolerance}% of the quorum's`);
}

// The way into the pipeline. Every request that a daemon decides goes through `submit`, from its arrival to its answer.
import { deadlineIn, within } from "../async/deadline.js";
import { chainFor } from "../chains/chain.js";
import { PolicyEngineError } from "../error.js";
import { rowsOfIdempotencyKeys } from "../log/queries.js";
import type { Entry } from "../log/rows.js";
import type { Evaluation } from "../policy/decision.js";
import type { Keyring } from "../store/keyring.js";
import type { DecisionRow } from "../store/schema.js";
import type { Principal } from "../tenancy/access.js";
import { canonicalJson, type Json } from "../values/json.js";
import type { FinishedJob, Idempotency, Job } from "./job.js";
import type { Pipeline } from "./pipeline.js";
import { prepareJob } from "./prepare.js";
import type { ChooseSharedFacts, DecisionRequest, RequestTarget, SubmitOptions } from "./request.js";

const DEFAULT_TIMEOUT = 10;

/** Runs the pipeline. Past the request's timeout it throws, and nothing is reserved. */
export function submit(
  pipeline: Pipeline,
  principal: Principal,
  request: DecisionRequest,
  options: SubmitOptions,
): Promise<FinishedJob> {
  const seconds = request.timeout ?? DEFAULT_TIMEOUT;
  const deadline = deadlineIn(seconds);
  const prepare = (shared?: ChooseSharedFacts): Promise<Job> =>
    within(
      seconds,
      prepareJob(pipeline, principal, request, shared === undefined ? options : { ...options, shared }, deadline),
    );
  return chainFor(pipeline.chains, request.call.chainId, "call.chainId").serving(async (): Promise<FinishedJob> => {
    const job = await prepare();
    const finished =
      job.prepared.question.binding.threshold > 1
        ? await pipeline.coordinator.coordinate(principal.tenant, request, job, prepare)
        : { job, result: await pipeline.recorder.record(principal.tenant, job) };
    const { result } = finished;
    if (result.kind === "logged") pipeline.metrics.decisions.inc({ outcome: result.evaluation.decision.outcome });
    return finished;
  });
}

/** Runs the pipeline, and neither signs nor logs. */
export async function submitSimulation(
  pipeline: Pipeline,
  principal: Principal,
  request: DecisionRequest,
  target?: RequestTarget,
): Promise<{ job: Job; evaluation: Evaluation }> {
  const { job, result } = await submit(pipeline, principal, request, { simulate: true, target });
  if (result.kind !== "simulated") throw new TypeError("a simulation was logged");
  return { job, evaluation: result.evaluation };
}

/** @param request All that a retry must repeat. The log keeps its hash, so its form must not change between releases. */
export function hashOfRequest(keyring: Keyring, request: object): string {
  return keyring.tag("request", canonicalJson({ ...request, timeout: undefined } as unknown as Json));
}

export function idempotencyOf(keyring: Keyring, key: string | undefined, request: object): Idempotency | undefined {
  return key === undefined ? undefined : { key, hash: hashOfRequest(keyring, request) };
}

export function keyReused(): PolicyEngineError {
  return new PolicyEngineError("Idempotency-Key: it was used for another request");
}

/** A new decision, or the row of the earlier request that this one repeats. */
export type Submitted =
  | { readonly kind: "logged"; readonly job: Job; readonly entry: Entry; readonly evaluation: Evaluation }
  | { readonly kind: "repeat"; readonly row: DecisionRow };

/** Runs the pipeline, unless the request repeats one that was made under the same idempotency key. */
export async function submitOnce(
  pipeline: Pipeline,
  principal: Principal,
  request: DecisionRequest,
  options: Pick<SubmitOptions, "idempotency" | "target">,
): Promise<Submitted> {
  const { idempotency } = options;
  let earlier: DecisionRow | undefined;
  try {
    const { job, result } = await submit(pipeline, principal, request, options);
    if (result.kind === "logged") return { kind: "logged", job, entry: result.entry, evaluation: result.evaluation };
    if (result.kind !== "repeat") throw new TypeError("a request was not logged");
    earlier = result.row;
  } catch (error: unknown) {
    // A retry gets the first answer even if the request would now fail, because the policy has changed or the node is
    // down.
    earlier = idempotency && (await rowsOfIdempotencyKeys(pipeline.store.db, principal.key.id, [idempotency.key]))[0];
    if (earlier === undefined) throw error;
  }
  if (earlier.request_hash !== idempotency?.hash) throw keyReused();
  return { kind: "repeat", row: earlier };
}

// Gathers evidence for a policy of any kind. For a policy that is made of several parts, each part is gathered by
// itself.
import { evidenceOfPart, faultsInWhole, joinEvidence, partKey } from "../policy/all-of.js";
import { skipKey, targetsKey } from "../policy/part-scopes.js";
import { evaluatorOf, partsOf } from "../policy/policy.js";
import type { InputFault } from "../values/input-fault.js";
import { isArray, isObject, type JsonObject } from "../values/json.js";
import { revokes } from "./effect/source.js";
import { fetchEvidence, type GatheredRequest } from "./fetch.js";
import { gather, type Facts, type Gathered } from "./gather.js";
import { intentOfPart, type PolicyTerms } from "./provenance.js";
import type { SourceEnvironment } from "./source.js";

function suppliedTo(index: number, supplied: unknown): unknown {
  return isObject(supplied) ? evidenceOfPart(supplied, index) : supplied;
}

/** Whether a part judges a call. A wallet's rule judges no revocation, and may be for some targets only. */
export function judges(
  { policy, intent }: PolicyTerms,
  index: number,
  facts: Pick<Facts, "call" | "request" | "effects">,
): boolean {
  const [scope = "always", { call, request = call, effects }] = [evaluatorOf(policy).scopes?.[index], facts];
  if (scope === "always" || call.whoOnly) return true;
  if (revokes({ call: request, effects })) return false;
  const targets = scope === "targeted" ? intent?.[targetsKey(index)] : undefined;
  return !isArray(targets) || targets.includes(call.to);
}

export function gatherFor(terms: PolicyTerms, facts: Facts, errors: InputFault[]): Gathered | undefined {
  const parts = partsOf(terms.policy);
  if (parts.length === 1) return gather(evaluatorOf(terms.policy), facts, terms.intent, errors);
  const each: (Gathered | undefined)[] = [];
  const skips: Record<string, true | undefined> = {};
  for (const [index, part] of parts.entries()) {
    if (!judges(terms, index, facts)) {
      skips[skipKey(index)] = true;
      each.push(undefined);
      continue;
    }
    // A request cannot have a part skipped by saying so.
    if (isObject(facts.supplied) && skipKey(index) in facts.supplied)
      errors.push({ path: `evidence.${skipKey(index)}`, problem: "that part judges this call" });
    const faults: InputFault[] = [];
    const gathered = gather(
      evaluatorOf(part),
      { ...facts, supplied: suppliedTo(index, facts.supplied) },
      intentOfPart(terms, index),
      faults,
    );
    errors.push(...faultsInWhole(index, faults));
    if (gathered === undefined) return undefined;
    each.push(gathered);
  }

  // A supplied value that belongs to no part is kept, so that validation refuses it.
  return {
    evidence: Object.assign(Object.create(null) as object, facts.supplied, joined(each), skips),
    decoded: undefined,
    parts: each,
  };
}

function joined(parts: readonly (Gathered | undefined)[]): Gathered["evidence"] {
  return joinEvidence(parts.map((part: Gathered | undefined): Gathered["evidence"] => part?.evidence ?? {}));
}

export async function fetchEvidenceFor(
  request: GatheredRequest,
  environment: SourceEnvironment,
  errors: InputFault[],
): Promise<void> {
  const { policy, intent, parts } = request;
  if (parts === undefined) return fetchEvidence(request, environment, errors);
  for (const [index, part] of partsOf(policy).entries()) {
    if (parts[index] === undefined) continue;
    const own = {
      ...intent,
      values: (intent.values as unknown[])[index],
      canonical: intent.canonical[partKey(index)] as JsonObject,
    };
    const faults: InputFault[] = [];
    const supplied = suppliedTo(index, request.supplied);
    const agreed = request.agreed && evidenceOfPart(request.agreed, index);
    await fetchEvidence(
      { ...request, ...parts[index], policy: part, intent: own, supplied, agreed },
      environment,
      faults,
    );
    errors.push(...faultsInWhole(index, faults));
    if (errors.length > 0) return;
  }
  Object.assign(request.evidence, joined(parts));
}

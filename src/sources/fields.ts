// Questions about one field of evidence, answered by its source. Code outside this folder asks these, and names no source.
import { PolicyEngineError } from "../error.js";
import type { EvidenceField } from "../policy/evaluator.js";
import { evaluatorOf, partsOf, type Policy } from "../policy/policy.js";
import { printSource } from "../template/printer.js";
import type { PathSource, Source } from "../template/tree.js";
import { SOURCES } from "./all.js";
import type { EvidenceSource, RequestFacts } from "./source.js";

type Sourced = Pick<EvidenceField, "name" | "source">;

/** Gives undefined for a field that has no source, and so has to be supplied with the request. */
export function sourceOf({ source }: Sourced): EvidenceSource | undefined {
  return source && SOURCES[source.kind];
}

export function isFetched(field: Sourced): boolean {
  return sourceOf(field)?.stage === "fetched";
}

export function isUsage(field: Sourced): boolean {
  return sourceOf(field)?.stage === "counted";
}

/** Whether the field is fetched or supplied. Such a value comes from outside the attester, so it can be missing. */
export function isExternal(field: Sourced): boolean {
  return field.source === undefined || isFetched(field);
}

export function isPersonal(field: Sourced): boolean {
  return sourceOf(field)?.isPersonal === true;
}

/** What identifies a field across policies. A field with no source has only its name. */
export function originOf({ name, source }: Sourced): string {
  return source === undefined ? `evidence.${name}` : SOURCES[source.kind].identify(source);
}

/** A field's value if its source derives it from the request, and otherwise undefined. */
export function deriveField(field: Sourced, facts: RequestFacts, argument?: unknown): unknown {
  const source = sourceOf(field);
  return source?.stage === "derived" ? source.derive((field.source as PathSource).path, facts, argument) : undefined;
}

export function isOfWholeRequest(field: Sourced): boolean {
  const source = sourceOf(field);
  return source?.stage === "derived" && source.isOfWholeRequest === true;
}

/** Whether the ledger gives any of the policy's evidence. */
export function countsUsage(policy: Policy): boolean {
  return evaluatorOf(policy).fields.some(isUsage);
}

/** Whether the policy needs a wallet's request to be simulated, or its spending to be kept. */
export function readsEffects(policy: Policy): boolean {
  return evaluatorOf(policy).fields.some(
    ({ source }: Sourced): boolean => source?.kind === "effect" || source?.kind === "wallet",
  );
}

/** Throws if the policy has a source that the attester lacks. Taking its value from the request would let the requester choose. */
export function demandSources(policy: Policy, { hasDatabase }: { hasDatabase: boolean }): void {
  for (const part of partsOf(policy)) {
    for (const field of evaluatorOf(part).fields) {
      const need = sourceOf(field)?.unmetNeed?.(part, hasDatabase);
      if (need !== undefined)
        throw new PolicyEngineError(
          `evidence.${field.name} comes from ${printSource(field.source as Source)}, which needs ${need}`,
        );
    }
  }
}

// The field that a source takes as its argument, as `effect.sent(intent.token)` does.
import type { EvidenceField } from "../policy/evaluator.js";
import { callsOf, evaluatorOf, type Policy } from "../policy/policy.js";
import { printCall } from "../template/printer.js";
import { argumentOf, type Source } from "../template/tree.js";
import { canonicalJson, member, type Json, type JsonObject } from "../values/json.js";

/** Gives the argument's value, which has not been validated. It is undefined for a source that takes none. */
export function argumentValue(
  source: Source | undefined,
  intent: JsonObject | undefined,
  evidence: Readonly<Record<string, unknown>>,
): unknown {
  const argument = argumentOf(source);
  return argument && member((argument.scope === "intent" ? intent : evidence) ?? {}, argument.name);
}

/** The `scope` of such a source: two parts get the same value only if they give it the same argument. */
export function argumentScope(source: Source, part: Policy, intent: JsonObject | undefined): string | undefined {
  const argument = argumentOf(source);
  if (argument === undefined) return undefined;
  if (argument.scope === "intent") return canonicalJson((argumentValue(source, intent, {}) ?? null) as Json);
  const field = evaluatorOf(part).fields.find(({ name }: EvidenceField): boolean => name === argument.name);
  return JSON.stringify([field?.source, callsOf(part).map(printCall)]);
}

// Which fields of two templates are one fact. That goes by where a field comes from, and not by what it is called.
import { oracleSettings } from "../policy/bundle/bundle.js";
import type { ValidIntent } from "../policy/hashes.js";
import { oracleOf, type Policy } from "../policy/policy.js";
import { findArgument } from "../template/arguments.js";
import { printSource } from "../template/printer.js";
import { argumentOf, type CallDeclaration, type Field, type Template } from "../template/tree.js";
import { canonicalJson, member, type Json } from "../values/json.js";

export interface Subject {
  readonly policy: Policy;
  readonly template: Template;
  /** Without it, every intent is considered. */
  readonly intent: ValidIntent | undefined;
}

/** The intent fields that the oracle is given. */
export function oracleTerms(policy: Policy): string[] {
  return Object.values(oracleOf(policy)?.args ?? {}).flatMap(
    (origin: string): string | [] => /^intent\.(\w+)/.exec(origin)?.[1] ?? [],
  );
}

/** @param signatures The functions that every template in question declares. */
export function originOf(field: Field, subject: Subject, signatures: readonly string[]): string {
  const { policy, template, intent } = subject;
  const { name, source } = field;
  if (source === undefined) return `evidence.${name}`;
  const of = (other: string): string =>
    originOf(template.evidence.find((each: Field): boolean => each.name === other) as Field, subject, signatures);
  if (source.kind === "usage")
    return JSON.stringify([source.sum && of(source.sum), source.by.map(of).sort(), source.window]);
  const argument = argumentOf(source);
  if (argument !== undefined) {
    // The same name can stand for another asset in another template or intent.
    const given =
      argument.scope === "evidence"
        ? of(argument.name)
        : (intent?.canonical[argument.name] ?? { field: argument.name });
    return canonicalJson([source.kind, source.path[0] ?? "", given]);
  }
  if (source.kind === "call" && source.path[0] === "args") {
    // By position, since an edit can give one argument another's name.
    const shared = template.calls.filter(({ signature }: CallDeclaration): boolean => signatures.includes(signature));
    const places = shared.map(
      ({ parameters }: CallDeclaration): unknown => findArgument(parameters, source.path.slice(1))?.indices,
    );
    if (places.length > 0) return `arguments ${JSON.stringify(places)}`;
  }
  const oracle = source.kind === "oracle" ? oracleOf(policy) : undefined;
  if (oracle === undefined) return printSource(source);
  // Another oracle, or the same one asked something else, can say anything.
  const asked = oracleTerms(policy).map(
    (term: string): Json => (member(intent?.canonical ?? {}, term) as Json | undefined) ?? null,
  );
  return printSource(source) + canonicalJson([oracleSettings(oracle), asked]);
}

// The third kind of policy: all of several others. Its intent has a key for each part, `p0`, `p1` and so on, and its
// evidence is theirs side by side, as `p0_amount`. An attester gathers for each part as if it stood alone.
import { PolicyEngineError } from "../error.js";
import { valueReader } from "../template/inputs.js";
import { ByteReader, ByteWriter } from "../values/binary.js";
import type { InputFault } from "../values/input-fault.js";
import { isObject, member, mismatch, type Json, type JsonObject } from "../values/json.js";
import { CURRENT_SEMANTICS, type Semantics } from "../values/semantics.js";
import { abridge, quote } from "../values/text.js";
import type { Compiled } from "./bundle/bundle.js";
import { ALL_OF_KIND, CODE_SECTION, unwrap, wrap, type Container } from "./container.js";
import { worstOutcome, type ConstraintResult, type Decision, type Finding, type SeenValue } from "./decision.js";
import { needsAbi, type Evaluator, type EvidenceField, type InputSchema } from "./evaluator.js";
import { joinParts, scopesSection, skipKey, targetsKey, type PartScope } from "./part-scopes.js";

const MOST_PARTS = 32;

export function partKey(index: number): string {
  return `p${index}`;
}

function fieldName(index: number, name: string): string {
  return `${partKey(index)}_${name}`;
}

/** Splits the name of a field of the whole into its part's index and the part's own name for it. */
export function splitFieldName(name: string): [index: number, own: string] {
  const at = name.indexOf("_");
  return [Number(name.slice(1, at)), name.slice(at + 1)];
}

/** The evidence of one part, under the part's own names. */
export function evidenceOfPart(evidence: Readonly<Record<string, unknown>>, index: number): Record<string, unknown> {
  const prefix = fieldName(index, "");
  const own = Object.create(null) as Record<string, unknown>;
  for (const [name, value] of Object.entries(evidence))
    if (name.startsWith(prefix)) own[name.slice(prefix.length)] = value;
  return own;
}

export function joinEvidence<T>(parts: readonly Readonly<Record<string, T>>[]): Record<string, T> {
  const joined = Object.create(null) as Record<string, T>;
  for (const [index, part] of parts.entries())
    for (const [name, value] of Object.entries(part)) joined[fieldName(index, name)] = value;
  return joined;
}

/** A path in a part's input, as the whole names it. What is hidden from a requester is found by these names. */
function inWhole(index: number, path: string): string {
  return path
    .replace(/^evidence\./, `evidence.${fieldName(index, "")}`)
    .replace(/^intent\b/, `intent.${partKey(index)}`);
}

/** A part's faults, under the names that the whole gives to its input. */
export function faultsInWhole(index: number, faults: readonly InputFault[]): InputFault[] {
  return faults.map((fault: InputFault): InputFault => ({ ...fault, path: inWhole(index, fault.path) }));
}

function fieldsOf({ fields }: Evaluator, index: number): EvidenceField[] {
  const rename = (name: string): string => fieldName(index, name);
  return fields.map((field: EvidenceField): EvidenceField => {
    const { source } = field;
    return {
      name: rename(field.name),
      type: field.type,
      source:
        source?.kind === "usage"
          ? { ...source, sum: source.sum && rename(source.sum), by: source.by.map(rename) }
          : source,
      canonical: (json: unknown): Json | undefined => field.canonical(json),
    };
  });
}

/** The values of each part. A part that is skipped has no evidence. */
type PartValues = readonly unknown[];

/** The values of each part, and after them the addresses of the targeted parts, by their keys. */
type WholeIntent = readonly [...PartValues, JsonObject];

/** Reads an input as an object, and refuses its first key that is not one of the whole's. */
function readWhole(
  scope: string,
  json: unknown,
  isKnown: (key: string) => boolean,
  errors: InputFault[],
): Readonly<Record<string, unknown>> | undefined {
  if (!isObject(json)) return void errors.push({ path: scope, problem: mismatch("a JSON object", json) });
  const stray = Object.keys(json).find((key: string): boolean => !isKnown(key));
  if (stray !== undefined) errors.push({ path: scope, problem: `unknown key ${quote(abridge(stray))}` });
  return json;
}

function readPart(schema: InputSchema<unknown>, index: number, json: unknown, errors: InputFault[]): unknown {
  const faults: InputFault[] = [];
  const values = schema.read(json === undefined ? {} : json, faults);
  errors.push(...faultsInWhole(index, faults));
  return values;
}

function intentSchema(parts: readonly Evaluator[], scopes: readonly PartScope[]): InputSchema<PartValues> {
  const lists = scopes.flatMap((scope: PartScope, index: number): string | [] =>
    scope === "targeted" ? targetsKey(index) : [],
  );
  const keys = [...parts.map((_: Evaluator, index: number): string => partKey(index)), ...lists];
  return {
    read(json: unknown, errors: InputFault[]): PartValues {
      const whole = readWhole("intent", json, (key: string): boolean => keys.includes(key), errors);
      if (whole === undefined) return [];
      const targets = lists.map((key: string): [string, unknown] => [
        key,
        valueReader("set<address>", `intent.${key}`)(member(whole, key), errors),
      ]);
      const own = parts.map((part: Evaluator, index: number): unknown =>
        readPart(part.intent, index, member(whole, partKey(index)), errors),
      );
      return [...own, Object.fromEntries(targets)];
    },
    canonical(values: PartValues): JsonObject {
      const own = parts.map((part: Evaluator, index: number): [string, Json] => [
        partKey(index),
        part.intent.canonical(values[index]),
      ]);
      return { ...Object.fromEntries(own), ...((values as WholeIntent).at(-1) as JsonObject) };
    },
  };
}

function evidenceSchema(parts: readonly Evaluator[], scopes: readonly PartScope[]): InputSchema<PartValues> {
  const isKnown = (key: string): boolean =>
    scopes.some(
      (scope: PartScope, index: number): boolean =>
        key.startsWith(fieldName(index, "")) || (scope !== "always" && key === skipKey(index)),
    );
  return {
    read(json: unknown, errors: InputFault[]): PartValues {
      const whole = readWhole("evidence", json, isKnown, errors);
      if (whole === undefined) return [];
      return parts.map((part: Evaluator, index: number): unknown =>
        member(whole, skipKey(index)) === true
          ? undefined
          : readPart(part.evidence, index, evidenceOfPart(whole, index), errors),
      );
    },
    canonical(values: PartValues): JsonObject {
      const own = parts.map((part: Evaluator, index: number): JsonObject =>
        values[index] === undefined ? {} : part.evidence.canonical(values[index]),
      );
      const skips = values.flatMap((each: unknown, index: number): [string, Json][] =>
        each === undefined ? [[skipKey(index), true]] : [],
      );
      return { ...joinEvidence(own), ...Object.fromEntries(skips) };
    },
  };
}

/** Whether a field of the whole belongs to a part that this evidence has skipped. */
export function isSkipped(name: string, evidence: Readonly<Record<string, unknown>>, { scopes }: Evaluator): boolean {
  return scopes !== undefined && evidence[skipKey(splitFieldName(name)[0])] === true;
}

function skippedDecision(part: Evaluator): Decision {
  const constraints = part
    .constraints()
    .map((constraint: string): ConstraintResult => ({ status: "skipped", constraint }));
  return { outcome: "pass", inputErrors: [], constraints };
}

function tracedValues(values: readonly SeenValue[], index: number): SeenValue[] {
  const whole = (path: string): string => inWhole(index, path);
  return values.map((seen: SeenValue): SeenValue => ({ ...seen, from: (seen.from ?? [seen.field]).map(whole) }));
}

function traced(result: ConstraintResult, index: number): ConstraintResult {
  const whole = (path: string): string => inWhole(index, path);
  const withValues = <T extends Finding | ConstraintResult>(item: T): T =>
    item.values === undefined ? item : { ...item, values: tracedValues(item.values, index) };
  const findings = result.findings?.map((finding: Finding): Finding =>
    withValues(finding.from === undefined ? finding : { ...finding, from: finding.from.map(whole) }),
  );
  return withValues(findings === undefined ? result : { ...result, findings });
}

function evaluatorOfAll(
  parts: readonly Evaluator[],
  scopes: readonly PartScope[],
  semantics: Semantics,
): Evaluator<PartValues> {
  return {
    name: parts.map(({ name }: Evaluator): string => name).join(" and "),
    semantics,
    calls: [],
    decodes: false,
    fields: parts.flatMap(fieldsOf),
    scopes,
    intent: intentSchema(parts, scopes),
    evidence: evidenceSchema(parts, scopes),
    constraints: (): string[] => parts.flatMap((part: Evaluator): string[] => part.constraints()),
    warnings: (): string[] => parts.flatMap((part: Evaluator): string[] => part.warnings?.() ?? []),
    intentWarnings: (intent: PartValues): string[] =>
      parts.flatMap((part: Evaluator, index: number): string[] => part.intentWarnings?.(intent[index]) ?? []),
    seen: (intent: PartValues, evidence: PartValues): SeenValue[][] =>
      parts.flatMap((part: Evaluator, index: number): SeenValue[][] => {
        const seen =
          (evidence[index] === undefined ? undefined : part.seen?.(intent[index], evidence[index])) ??
          part.constraints().map((): SeenValue[] => []);
        return seen.map((values: SeenValue[]): SeenValue[] => tracedValues(values, index));
      }),
    decide(intent: PartValues, evidence: PartValues): Decision {
      const decisions = parts.map((part: Evaluator, index: number): Decision =>
        evidence[index] === undefined ? skippedDecision(part) : part.decide(intent[index], evidence[index]),
      );

      return {
        outcome: worstOutcome(decisions),
        inputErrors: [],
        constraints: decisions.flatMap(({ constraints }: Decision, index: number): ConstraintResult[] =>
          constraints.map((result: ConstraintResult): ConstraintResult => traced(result, index)),
        ),
      };
    },
  };
}

export function compileAllOf(parts: readonly Compiled[], given: readonly PartScope[]): Compiled {
  const scopes = parts.map(
    (_: Compiled, index: number): PartScope => (index === 0 ? undefined : given[index]) ?? "always",
  );
  if (parts.length < 2 || parts.length > MOST_PARTS)
    throw new PolicyEngineError(`a policy that is all of several has 2 to ${MOST_PARTS} parts, not ${parts.length}`);
  const code = new ByteWriter();
  code.list(parts, ({ bytecode }: Compiled): void => code.bytes(bytecode));
  const evaluatorsUnder = (semantics: Semantics): Evaluator[] =>
    parts.map((part: Compiled): Evaluator => part.evaluatorUnder(semantics));
  const undecodable = evaluatorsUnder(CURRENT_SEMANTICS).find(needsAbi);
  if (undecodable !== undefined)
    throw new PolicyEngineError(`${undecodable.name} reads decoded calldata, so as a part it needs its own abi.json`);
  return {
    bytecode: wrap({ kind: ALL_OF_KIND, sections: new Map([[CODE_SECTION, code.finish()], ...scopesSection(scopes)]) }),
    evaluatorUnder: (semantics: Semantics): Evaluator => evaluatorOfAll(evaluatorsUnder(semantics), scopes, semantics),
    oracle: undefined,
    listing: (): string =>
      joinParts(
        parts.map((part: Compiled): string => part.listing()),
        scopes,
      ),
  };
}

/** The bytecode of each part. The caller checks that the parts give the same bytes again. */
export function partsIn({ sections }: Container): Uint8Array[] {
  const input = new ByteReader(sections.get(CODE_SECTION) ?? new Uint8Array());
  return input.list((): Uint8Array => refuseNesting(input.bytes()));
}

export function refuseNesting(bytecode: Uint8Array): Uint8Array {
  if (unwrap(bytecode).kind !== ALL_OF_KIND) return bytecode;
  throw new PolicyEngineError("a part is a template or a Rego policy, and not itself all of several");
}

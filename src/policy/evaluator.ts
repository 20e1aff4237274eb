import type { CallDeclaration, Source, Template } from "../template/tree.js";
import type { Type } from "../template/types.js";
import type { InputFault } from "../values/input-fault.js";
import type { Json, JsonObject } from "../values/json.js";
import type { Semantics } from "../values/semantics.js";
import type { Decision, SeenValue } from "./decision.js";
import type { PartScope } from "./part-scopes.js";

/** One field of evidence that a policy reads. */
export interface EvidenceField {
  readonly name: string;
  /** Absent in Rego, where a field is any JSON. */
  readonly type?: Type | undefined;
  /** Where an attester gets it. Without one, it has to be supplied. */
  readonly source: Source | undefined;
  /** The canonical form of `json` as this field, or undefined if it is not of the field's type. */
  canonical(json: unknown): Json | undefined;
}

/** The intent or the evidence of a policy. `Values` is the evaluator's own form of it. */
export interface InputSchema<Values> {
  /** Validates `json`. Every fault is added to `errors`, and the result counts only if there is none. */
  read(json: unknown, errors: InputFault[]): Values;
  /** The JSON that is hashed and recorded. Reading it gives the same values. */
  canonical(values: Values): JsonObject;
}

/** Whether a private list has a member. It is given only in a trial run, which finds what the evidence must say. */
export type AskList = (list: string, member: string) => boolean | undefined;

/** All that the pipeline knows of a policy language. Nothing behind it does I/O or reads a clock. */
export interface Evaluator<Intent = unknown, Evidence = Intent> {
  readonly name: string;
  /** The rules by which it reads its inputs and decides. */
  readonly semantics: Semantics;
  /** Only for a policy that is one template. */
  readonly template?: Template;
  /** For Rego: `package.rule`. */
  readonly entrypoint?: string;
  /** The functions by which calldata is decoded. A Rego policy that has none may be given them by the attester. */
  readonly calls: readonly CallDeclaration[];
  /** Whether calldata must be the exact encoding of a call to one of them. */
  readonly decodes: boolean;
  /** For a policy that is all of several: which calls each part judges. */
  readonly scopes?: readonly PartScope[];
  readonly fields: readonly EvidenceField[];
  readonly intent: InputSchema<Intent>;
  readonly evidence: InputSchema<Evidence>;
  decide(intent: Intent, evidence: Evidence, askList?: AskList): Decision;
  /** The fields that each constraint reads, whether or not it passes. Rego has none to give. */
  seen?(intent: Intent, evidence: Evidence): SeenValue[][];
  /** What it demands, a line for each result in a decision. */
  constraints(): string[];
  /** Says where an input that is missing, or of another type, would get a call past the policy. Templates have no such gaps. */
  warnings?(): string[];
  /** The same for the params that one intent lacks. */
  intentWarnings?(intent: Intent): string[];
}

/** Whether it reads decoded calldata and has no ABI of its own, so that the attester has to give one. */
export function needsAbi({ decodes, calls }: Evaluator): boolean {
  return decodes && calls.length === 0;
}

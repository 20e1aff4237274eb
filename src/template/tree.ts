// The checked tree: well typed, and in the one form that each policy has. Everything after the checker trusts it.
import type { Hex } from "../values/hex.js";
import type { JsonObject } from "../values/json.js";
import type { Arithmetic, Comparison } from "./operators.js";
import { takesArguments } from "./source-types.js";
import type { PathSyntax, Scope } from "./syntax.js";
import type { Element, Scalar, ScalarType, SetType, Type } from "./types.js";

export interface Template {
  readonly name: string;
  /** In order of signature. */
  readonly calls: readonly CallDeclaration[];
  /** In order of name, as is `evidence`. */
  readonly intent: readonly Field[];
  readonly evidence: readonly Field[];
  readonly constraints: readonly Constraint[];
}

export interface CallDeclaration {
  readonly name: string;
  readonly parameters: readonly Parameter[];
  /** As Solidity hashes it: `transfer(address,uint256)`. */
  readonly signature: string;
  /** Four bytes, or none for `receive()`. */
  readonly selector: Hex;
  /** Its entry in a JSON ABI, if it came from one. */
  readonly entry?: JsonObject;
}

export interface Parameter {
  readonly name: string;
  readonly base: string;
  readonly components: readonly Parameter[];
  readonly dimensions: readonly (number | null)[];
  /** As it stands in a signature: `(address,uint256)[]`. */
  readonly type: string;
}

export interface Field {
  readonly name: string;
  readonly type: Type;
  readonly optional: boolean;
  readonly source: Source | undefined;
}

export type Source = PathSource | UsageSource;

export interface PathSource {
  /** Only Rego reads a private list, or a whole record or output, whose path is empty. */
  readonly kind: PathSyntax["kind"] | "list";
  readonly path: readonly string[];
}

export interface UsageSource {
  readonly kind: "usage";
  /** The evidence field that `total` adds up; undefined for `count`. */
  readonly sum: string | undefined;
  /** In seconds. */
  readonly window: number;
  /** Evidence fields, in order of name. */
  readonly by: readonly string[];
}

export interface Constraint {
  readonly optional: boolean;
  readonly review: boolean;
  readonly condition: Expression;
  /** Each field that it reads, once, in the order that they first appear. */
  readonly reads: readonly FieldReference[];
}

export interface FieldReference {
  readonly kind: "field";
  readonly type: Type;
  readonly scope: Scope;
  readonly index: number;
  readonly field: Field;
}

export interface Step<Operator> {
  readonly operator: Operator;
  readonly operand: Expression;
  /** The type of the chain up to and including this step. */
  readonly type: Type;
}

/** Chains are flat, so that a thousand terms do not make a tree a thousand deep. */
export type Expression =
  | FieldReference
  | { readonly kind: "literal"; readonly type: ScalarType; readonly value: Scalar }
  | { readonly kind: "set"; readonly type: SetType; readonly items: readonly Element[] }
  | { readonly kind: "not" | "negate"; readonly type: ScalarType; readonly operand: Expression }
  | { readonly kind: "and" | "or"; readonly type: "bool"; readonly operands: readonly Expression[] }
  | {
      readonly kind: "compare";
      readonly type: "bool";
      readonly first: Expression;
      readonly steps: readonly Step<Comparison>[];
    }
  | {
      readonly kind: "sum" | "product";
      readonly type: Type;
      readonly first: Expression;
      readonly steps: readonly Step<Arithmetic>[];
    };

export function operandsOf(expression: Expression): readonly Expression[] {
  if ("operand" in expression) return [expression.operand];
  if ("operands" in expression) return expression.operands;
  if ("steps" in expression)
    return [expression.first, ...expression.steps.map((step: Step<string>): Expression => step.operand)];
  return [];
}

/** The field that a source takes as its argument, as `effect.sent(intent.token)` does. */
export function argumentOf(source: Source | undefined): { readonly scope: Scope; readonly name: string } | undefined {
  if (source === undefined || source.kind === "usage" || !takesArguments(source.kind)) return undefined;
  const [, scope, name] = source.path;
  return name === undefined ? undefined : { scope: scope as Scope, name };
}

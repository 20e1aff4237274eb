import { SourceFault } from "../values/diagnostic.js";
import type { Span } from "../values/position.js";
import { suggest } from "../values/suggestion.js";
import { abridge, compareText } from "../values/text.js";
import { checkCalls } from "./check-call.js";
import { checkCondition } from "./check-expression.js";
import { checkSource } from "./check-source.js";
import { isPrefix, needsParentheses } from "./operators.js";
import { deeper } from "./parse-expression.js";
import type { ConstraintSyntax, ExpressionSyntax, FieldSyntax, Scope, TemplateSyntax } from "./syntax.js";
import {
  operandsOf,
  type CallDeclaration,
  type Constraint,
  type Expression,
  type Field,
  type FieldReference,
  type Template,
} from "./tree.js";
import type { Type } from "./types.js";

type References = Readonly<Record<Scope, ReadonlyMap<string, FieldReference>>>;

/** The one place where a template is judged, whether it came from source or from bytecode. */
export function check(syntax: TemplateSyntax): Template {
  const calls = checkCalls(syntax.calls);
  const intent = checkFields("intent", syntax, calls);
  const evidence = checkFields("evidence", syntax, calls);
  const references = { intent: referencesTo("intent", intent), evidence: referencesTo("evidence", evidence) };
  const constraints = syntax.constraints.map((each: ConstraintSyntax): Constraint => checkConstraint(each, references));
  return { name: syntax.name.text, calls, intent, evidence, constraints };
}

function fieldsByName(scope: Scope, fields: readonly FieldSyntax[]): Map<string, FieldSyntax> {
  const byName = new Map<string, FieldSyntax>();
  for (const field of fields) {
    if (byName.has(field.name.text))
      throw new SourceFault(`\`${scope}.${abridge(field.name.text)}\` is declared twice`, field.name);
    byName.set(field.name.text, field);
  }
  return byName;
}

function checkFields(scope: Scope, syntax: TemplateSyntax, calls: readonly CallDeclaration[]): Field[] {
  const intent = fieldsByName("intent", syntax.intent);
  const evidence = fieldsByName("evidence", scope === "evidence" ? syntax.evidence : []);
  const context = { calls, intent, evidence, argumentTypes: new Map<string, Type>() };
  const checked = syntax[scope].map(({ name, type, optional, source }: FieldSyntax): Field => {
    if (optional !== undefined && scope === "evidence")
      throw new SourceFault("only intent fields can be optional", optional);
    if (source !== undefined && scope === "intent") throw new SourceFault("only evidence fields have a source", source);
    return {
      name: name.text,
      type,
      optional: optional !== undefined,
      source: source && checkSource(source, type, context),
    };
  });
  return checked.sort((a: Field, b: Field): number => compareText(a.name, b.name));
}

function referencesTo(scope: Scope, fields: readonly Field[]): Map<string, FieldReference> {
  const references = new Map<string, FieldReference>();
  for (const [index, field] of fields.entries())
    references.set(field.name, { kind: "field", type: field.type, scope, index, field });
  return references;
}

function checkConstraint(syntax: ConstraintSyntax, references: References): Constraint {
  const read = new Set<FieldReference>();
  const condition = checkCondition(syntax.condition, (use: ExpressionSyntax & { kind: "field" }): FieldReference => {
    const { scope, name } = use;
    const reference = references[scope].get(name.text);
    if (reference === undefined) {
      const other = scope === "intent" ? "evidence" : "intent";
      const hint = references[other].has(name.text)
        ? `did you mean \`${other}.${abridge(name.text)}\`?`
        : suggest(name.text, references[scope].keys());
      throw new SourceFault(
        `unknown ${scope} field \`${abridge(name.text)}\``,
        name,
        hint ?? `declare it in the \`${scope}\` block`,
      );
    }
    if (reference.field.optional && syntax.optional === undefined) {
      throw new SourceFault(
        `\`intent.${abridge(name.text)}\` is optional, but this constraint is not`,
        use,
        "start the constraint with `optional:`",
      );
    }
    read.add(reference);
    return reference;
  });
  const reads = [...read];
  if (syntax.optional !== undefined && !reads.some((each: FieldReference): boolean => each.field.optional)) {
    throw new SourceFault(
      "this constraint has no optional field",
      syntax.optional,
      "remove `optional:`, or make an intent field optional",
    );
  }
  checkNesting(condition, 0, syntax.condition);
  return { optional: syntax.optional !== undefined, review: syntax.review, condition, reads };
}

/** Holds bytecode to the parser's limit, so that whatever decodes also prints as source that compiles. */
function checkNesting(expression: Expression, outer: number, at: Span): void {
  const depth = isPrefix(expression.kind) ? deeper(outer, at) : outer;
  for (const operand of operandsOf(expression)) {
    checkNesting(operand, needsParentheses(operand.kind, expression.kind) ? deeper(depth, at) : depth, at);
  }
}

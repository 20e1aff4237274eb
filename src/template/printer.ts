import { checksummed, type Address } from "../values/address.js";
import { formatDate } from "../values/date.js";
import { formatDuration } from "../values/duration.js";
import { quote } from "../values/text.js";
import { needsParentheses } from "./operators.js";
import { isIdentifier } from "./syntax.js";
import {
  argumentOf,
  type CallDeclaration,
  type Constraint,
  type Expression,
  type Field,
  type Parameter,
  type Source,
  type Step,
  type Template,
} from "./tree.js";
import { elementType, type Element, type Scalar, type ScalarType } from "./types.js";

/** Source that compiles to the same bytecode. */
export function print(template: Template): string {
  const block = (keyword: string, lines: readonly string[]): string =>
    lines.length === 0 ? "" : `${keyword} {\n  ${lines.join("\n  ")}\n}`;
  const parts = [
    `name ${template.name}`,
    template.calls.map((call: CallDeclaration): string => `call ${printCall(call)}`).join("\n"),
    block("intent", template.intent.map(printField)),
    block("evidence", template.evidence.map(printField)),
    block(
      "requires",
      template.constraints.map((constraint: Constraint): string => `${printConstraint(constraint)};`),
    ),
  ];
  return `${parts.filter((part: string): boolean => part !== "").join("\n\n")}\n`;
}

export function printCall(call: CallDeclaration): string {
  return call.name + printParameters(call.parameters);
}

function printParameters(parameters: readonly Parameter[]): string {
  const texts = parameters.map(({ name, base, components, dimensions }: Parameter): string => {
    const suffix = dimensions.map((length: number | null): string => `[${length ?? ""}]`).join("");
    return `${base === "tuple" ? printParameters(components) : base}${suffix} ${name}`.trimEnd();
  });
  return `(${texts.join(", ")})`;
}

function printField({ name, type, optional, source }: Field): string {
  return `${name}: ${optional ? "optional " : ""}${type}${source === undefined ? "" : ` from ${printSource(source)}`}`;
}

export function printSource(source: Source): string {
  if (source.kind !== "usage") {
    const argument = argumentOf(source);
    if (argument !== undefined) return `${source.kind}.${String(source.path[0])}(${argument.scope}.${argument.name})`;
    const path = source.path.map((name: string): string =>
      isIdentifier(name) || /^\d+$/.test(name) ? name : quote(name),
    );
    return [source.kind, ...path].join(".");
  }
  const window = formatDuration(source.window) + (source.by.length === 0 ? "" : ` by ${source.by.join(", ")}`);
  return source.sum === undefined ? `count(${window})` : `total(${source.sum}, ${window})`;
}

export function printConstraint({ optional, review, condition }: Constraint): string {
  return `${optional ? "optional: " : ""}${review ? "review: " : ""}${printExpression(condition)}`;
}

function printExpression(expression: Expression): string {
  const operand = (inner: Expression): string =>
    needsParentheses(inner.kind, expression.kind) ? `(${printExpression(inner)})` : printExpression(inner);
  switch (expression.kind) {
    case "literal":
      return printScalar(expression.type, expression.value);
    case "set":
      return `{${expression.items.map((item: Element): string => printScalar(elementType(expression.type), item)).join(", ")}}`;
    case "field":
      return `${expression.scope}.${expression.field.name}`;
    case "not":
      return `not ${operand(expression.operand)}`;
    case "negate":
      return `-${operand(expression.operand)}`;
    case "and":
    case "or":
      return expression.operands.map(operand).join(` ${expression.kind} `);
    case "compare":
    case "sum":
    case "product":
      return (
        operand(expression.first) +
        expression.steps.map((step: Step<string>): string => ` ${step.operator} ${operand(step.operand)}`).join("")
      );
  }
}

export function printScalar(type: ScalarType, value: Scalar): string {
  if (typeof value === "number") return `date(${formatDate(value)})`;
  if (typeof value !== "string") return String(value);
  return type === "address" ? checksummed(value as Address) : quote(value);
}

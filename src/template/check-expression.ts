// Types an expression and puts it in canonical form, so that layout and redundant parentheses leave no trace.
import { FIRST_DAY, LAST_DAY } from "../values/date.js";
import { SourceFault } from "../values/diagnostic.js";
import { INT_MAX, INT_MIN, UINT_MAX } from "../values/limits.js";
import type { Span } from "../values/position.js";
import { arithmeticType, checkChain, checkComparison } from "./check-operator.js";
import type { Arithmetic, Comparison } from "./operators.js";
import type { ExpressionSyntax, LiteralSyntax } from "./syntax.js";
import type { Expression, FieldReference, Step } from "./tree.js";
import {
  comparable,
  isNumeric,
  isSetType,
  toSet,
  type Element,
  type ElementType,
  type SetType,
  type Type,
} from "./types.js";

type Syntax<Kind> = ExpressionSyntax & { kind: Kind };

/** Gives the field that a name refers to, or throws. */
export type Resolve = (syntax: Syntax<"field">) => FieldReference;

export function checkCondition(syntax: ExpressionSyntax, resolve: Resolve): Expression {
  const expression = checkExpression(syntax, resolve);
  if (expression.type === "bool") return expression;
  throw new SourceFault(
    `expected a condition, found a value of type ${expression.type}`,
    syntax,
    "compare it with something",
  );
}

function checkExpression(syntax: ExpressionSyntax, resolve: Resolve): Expression {
  switch (syntax.kind) {
    case "literal":
      return checkLiteral(syntax);
    case "set":
      return checkSet(syntax, resolve);
    case "field":
      return resolve(syntax);
    case "not":
      return { kind: "not", type: "bool", operand: checkCondition(syntax.operand, resolve) };
    case "negate":
      return checkNegation(checkExpression(syntax.operand, resolve), syntax);
    case "and":
    case "or": {
      const { kind } = syntax;
      const operands = syntax.operands.flatMap((each: ExpressionSyntax): readonly Expression[] => {
        const operand = checkCondition(each, resolve);
        return operand.kind === kind ? operand.operands : [operand];
      });
      return { kind, type: "bool", operands };
    }
    case "compare":
      return checkCompare(syntax, resolve);
    case "sum":
    case "product":
      return checkArithmetic(syntax, resolve);
  }
}

function checkLiteral(syntax: LiteralSyntax): Expression {
  const { type, value } = syntax;
  if (typeof value === "bigint") return checkInteger(value, syntax);
  if (typeof value === "number" && (value < FIRST_DAY || value > LAST_DAY))
    throw new SourceFault("a date is out of range", syntax);
  return { kind: "literal", type, value };
}

function checkInteger(value: bigint, at: Span): Expression {
  if (value < INT_MIN) throw new SourceFault("this number is below the smallest int, -2^63", at);
  if (value > UINT_MAX) throw new SourceFault("this number is above the largest uint, 2^256-1", at);
  return { kind: "literal", type: value > INT_MAX ? "uint" : "int", value };
}

function checkNegation(operand: Expression, at: Span): Expression {
  // `-(5)` is the literal `-5`.
  if (operand.kind === "literal" && typeof operand.value === "bigint" && operand.value >= 0n)
    return checkInteger(-operand.value, at);
  if (!isNumeric(operand.type))
    throw new SourceFault(
      `cannot negate a value of type ${operand.type}`,
      at,
      "`-` takes a number, and `not` a condition",
    );
  return { kind: "negate", type: operand.type, operand };
}

function checkSet(syntax: Syntax<"set">, resolve: Resolve): Expression {
  let type: ElementType | undefined;
  const items: Element[] = [];
  for (const itemSyntax of syntax.items) {
    const item = checkExpression(itemSyntax, resolve);
    if (item.kind !== "literal")
      throw new SourceFault(
        "a set in braces holds only literals",
        itemSyntax,
        "compare with each value, and join with `or`",
      );
    if (item.type === "bool") throw new SourceFault("a set cannot hold a bool", itemSyntax);
    if (type !== undefined && !comparable(type, item.type)) {
      throw new SourceFault(
        `this element is ${item.type}, but the first is ${type}`,
        itemSyntax,
        "the elements of a set have one type",
      );
    }
    if (type !== "uint") type = item.type;
    items.push(item.value as Element);
  }
  if (type === undefined)
    throw new SourceFault(
      "the type of this empty set is not known",
      syntax,
      "use `{}` beside a value or set that has a type",
    );
  if (type === "uint" && items.some((item: Element): boolean => (item as bigint) < 0n)) {
    throw new SourceFault("no type holds both a negative number and one above 2^63-1", syntax);
  }
  return { kind: "set", type: `set<${type}>`, items: toSet(items) };
}

function isEmptySet(syntax: ExpressionSyntax): boolean {
  return syntax.kind === "set" && syntax.items.length === 0;
}

/** `{}` takes its type from what it is compared with. */
function emptySetBeside(other: Type, at: Span): Expression {
  if (other === "bool") throw new SourceFault("a set cannot hold a bool", at);
  const type: SetType = isSetType(other) ? other : `set<${other}>`;
  return { kind: "set", type, items: [] };
}

function checkCompare(syntax: Syntax<"compare">, resolve: Resolve): Expression {
  const second = syntax.steps[0]?.operand;
  // Checked ahead of its turn only to give `{}` a type, and kept so that nested comparisons are not checked twice.
  const early = isEmptySet(syntax.first) && second !== undefined ? checkExpression(second, resolve) : undefined;
  const first = early === undefined ? checkExpression(syntax.first, resolve) : emptySetBeside(early.type, syntax.first);
  const steps: Step<Comparison>[] = [];
  for (const { operator, at, operand: operandSyntax } of syntax.steps) {
    const previous = steps.at(-1);
    if (previous !== undefined) checkChain(previous.operator, operator, at);
    const left = (previous?.operand ?? first).type;
    const operand =
      (previous === undefined ? early : undefined) ??
      (isEmptySet(operandSyntax) ? emptySetBeside(left, operandSyntax) : checkExpression(operandSyntax, resolve));
    checkComparison(left, operator, operand.type, at);
    steps.push({ operator, operand, type: "bool" });
  }
  return { kind: "compare", type: "bool", first, steps };
}

function checkArithmetic(syntax: Syntax<"sum" | "product">, resolve: Resolve): Expression {
  const { kind } = syntax;
  const left = checkExpression(syntax.first, resolve);
  // `(a + b) + c` is `a + b + c`. `a + (b + c)` is not, since it overflows at another point.
  const first = left.kind === kind ? left.first : left;
  const steps: Step<Arithmetic>[] = left.kind === kind ? [...left.steps] : [];
  let { type } = left;
  for (const { operator, at, operand: operandSyntax } of syntax.steps) {
    const operand = checkExpression(operandSyntax, resolve);
    type = arithmeticType(type, operator, operand.type, at);
    steps.push({ operator, operand, type });
  }
  return { kind, type, first, steps };
}

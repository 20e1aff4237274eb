// Which types each operator takes, and what it gives.
import { SourceFault } from "../values/diagnostic.js";
import type { Span } from "../values/position.js";
import type { Arithmetic, Comparison } from "./operators.js";
import { comparable, elementType, isNumeric, isSetType, type Type } from "./types.js";

export function arithmeticType(left: Type, operator: Arithmetic, right: Type, at: Span): Type {
  if (isNumeric(left) && isNumeric(right)) return left === "int" && right === "int" ? "int" : "uint";
  if (left === "date" && operator === "-" && right === "date") return "int";
  if (left === "date" && (operator === "+" || operator === "-") && right === "int") return "date";
  const hint =
    left === "date" || right === "date"
      ? "dates allow `date + int`, `date - int` and `date - date`"
      : "arithmetic takes numbers";
  throw new SourceFault(`cannot compute ${left} ${operator} ${right}`, at, hint);
}

export function checkComparison(left: Type, operator: Comparison, right: Type, at: Span): void {
  const hint = comparisonFault(left, operator, right);
  if (hint !== undefined) throw new SourceFault(`cannot test ${left} ${operator} ${right}`, at, hint);
}

function comparisonFault(left: Type, operator: Comparison, right: Type): string | undefined {
  switch (operator) {
    case "==":
    case "!=":
      if (comparable(left, right)) return undefined;
      return isSetType(right) && !isSetType(left) ? "use `in` to look for a value in a set" : sameTypeHint(left, right);
    case "in":
    case "not in":
      if (!isSetType(right)) return `the right side of \`${operator}\` is a set`;
      if (isSetType(left)) return "use `subset of` between two sets";
      return comparable(left, elementType(right)) ? undefined : sameTypeHint(left, elementType(right));
    case "subset of":
    case "superset of":
      if (!isSetType(left) || !isSetType(right))
        return `\`${operator}\` takes two sets; \`in\` takes a value and a set`;
      return comparable(left, right) ? undefined : sameTypeHint(elementType(left), elementType(right));
    case "<":
    case "<=":
    case ">":
    case ">=":
      if (!comparable(left, right)) return sameTypeHint(left, right);
      return isNumeric(left) || left === "date" ? undefined : "only numbers and dates have an order";
  }
}

function sameTypeHint(left: Type, right: Type): string {
  const types = [left, right];
  if (types.includes("date")) return "write a date as date(2026-01-31)";
  if (types.includes("string") && types.includes("address")) return "write an address without quotes";
  return "both sides must have the same type";
}

/** A chain such as `8 <= x < 32` runs one way. */
export function checkChain(previous: Comparison, operator: Comparison, at: Span): void {
  const direction = operator.charAt(0);
  if ("<>".includes(direction) && previous.startsWith(direction)) return;
  throw new SourceFault(
    `\`${operator}\` cannot follow \`${previous}\` in a chain`,
    at,
    "a chain uses `<` and `<=`, or `>` and `>=`; join anything else with `and`",
  );
}

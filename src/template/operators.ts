// The position of an operator in its list is its code in bytecode.
export const COMPARISONS = ["==", "!=", "<", "<=", ">", ">=", "in", "not in", "subset of", "superset of"] as const;
export const SUM_OPERATORS = ["+", "-"] as const;
export const PRODUCT_OPERATORS = ["*", "/", "%"] as const;

export type Comparison = (typeof COMPARISONS)[number];
export type Arithmetic = (typeof SUM_OPERATORS)[number] | (typeof PRODUCT_OPERATORS)[number];

/** How tightly each kind of expression binds. */
const PRECEDENCE = {
  or: 1,
  and: 2,
  not: 3,
  compare: 4,
  sum: 5,
  product: 6,
  negate: 7,
  literal: 8,
  set: 8,
  field: 8,
} as const;

type Kind = keyof typeof PRECEDENCE;

export function isPrefix(kind: Kind): boolean {
  return kind === "not" || kind === "negate";
}

/** Whether an operand must be put in parentheses to be read back as that operand. */
export function needsParentheses(operand: Kind, parent: Kind): boolean {
  return isPrefix(parent) ? PRECEDENCE[operand] < PRECEDENCE[parent] : PRECEDENCE[operand] <= PRECEDENCE[parent];
}

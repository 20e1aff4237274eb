// A template as a formula. It mirrors template/codegen.ts: the order of evaluation decides which errors are reached.
import type { Outcome } from "../policy/decision.js";
import type { Arithmetic, Comparison } from "../template/operators.js";
import type { Constraint, Expression, FieldReference, Step } from "../template/tree.js";
import { elementType, type ScalarType } from "../template/types.js";
import { all, any, isOfType, not, type Formula, type SetTerm, type Term } from "./formula.js";

/** A field as a formula sees it. */
export interface Slot {
  readonly value: Term | SetTerm;
  readonly isPresent: Term;
}

/** When evaluating something ends in each kind of error. They never both hold. */
export interface Errors {
  readonly overflows: Term;
  readonly dividesByZero: Term;
}

interface Encoded extends Errors {
  readonly value: Term | SetTerm;
}

export interface EncodedConstraint extends Errors {
  readonly isSkipped: Term;
  /** It is false and hard, or ends in an error. */
  readonly denies: Term;
  readonly needsReview: Term;
}

const SOUND: Errors = { overflows: "false", dividesByZero: "false" };

export class Encoder {
  constructor(
    private readonly formula: Formula,
    private readonly slotOf: (field: FieldReference) => Slot,
  ) {}

  constraint({ condition, review, reads }: Constraint): EncodedConstraint {
    const runs = all(reads.map((read: FieldReference): Term => this.slotOf(read).isPresent));
    const { value, ...errors } = this.expression(condition);
    const { overflows, dividesByZero } = this.after(SOUND, errors, runs);
    const isFalse = all([runs, not(value as Term)]);
    return {
      overflows,
      dividesByZero,
      isSkipped: not(runs),
      denies: this.formula.name("Bool", any([overflows, dividesByZero, review ? "false" : isFalse])),
      needsReview: review ? this.formula.name("Bool", isFalse) : "false",
    };
  }

  /** The errors of `first`, and then of `second`, which runs only if `reached` holds and there has been none. */
  private after(first: Errors, second: Errors, reached: Term = "true"): Errors {
    const goesOn = [reached, not(first.overflows), not(first.dividesByZero)];
    const either = (kind: keyof Errors): Term =>
      second[kind] === "false"
        ? first[kind]
        : this.formula.name("Bool", any([first[kind], all([...goesOn, second[kind]])]));
    return { overflows: either("overflows"), dividesByZero: either("dividesByZero") };
  }

  private expression(node: Expression): Encoded {
    switch (node.kind) {
      case "literal":
        return { ...SOUND, value: this.formula.literal(node.type, node.value) };
      case "set":
        return { ...SOUND, value: this.formula.literalSet(elementType(node.type), node.items) };
      case "field":
        return { ...SOUND, value: this.slotOf(node).value };
      case "not": {
        const operand = this.expression(node.operand);
        return { ...operand, value: not(operand.value as Term) };
      }
      case "negate": {
        const operand = this.expression(node.operand);
        return this.checked(operand, node.type, `(- 0 ${operand.value as Term})`);
      }
      case "and":
      case "or":
        return this.junction(node.kind, node.operands);
      case "compare":
        return this.comparisons(node.first, node.steps);
      case "sum":
      case "product":
        return node.steps.reduce(
          (left: Encoded, step: Step<Arithmetic>): Encoded => this.arithmetic(left, step),
          this.expression(node.first),
        );
    }
  }

  private junction(kind: "and" | "or", operands: readonly Expression[]): Encoded {
    let [errors, value] = [SOUND, String(kind === "and")];
    for (const operand of operands) {
      const next = this.expression(operand);
      errors = this.after(errors, next, kind === "and" ? value : not(value));
      value = this.formula.name("Bool", (kind === "and" ? all : any)([value, next.value as Term]));
    }
    return { ...errors, value };
  }

  private comparisons(first: Expression, steps: readonly Step<Comparison>[]): Encoded {
    let left = this.expression(first);
    let [errors, value]: [Errors, Term] = [left, "true"];
    for (const { operator, operand } of steps) {
      const right = this.expression(operand);
      errors = this.after(errors, right, value);
      value = this.formula.name("Bool", all([value, this.comparison(left.value, operator, right.value)]));
      left = right;
    }
    return { ...errors, value };
  }

  private comparison(left: Term | SetTerm, operator: Comparison, right: Term | SetTerm): Term {
    const { formula } = this;
    if (operator === "!=") return not(this.comparison(left, "==", right));
    if (operator === "not in") return not(this.comparison(left, "in", right));
    if (typeof right === "string") return `(${operator === "==" ? "=" : operator} ${left as Term} ${right})`;
    if (typeof left === "string") return formula.member(left, right);
    return all([
      operator === "superset of" ? "true" : formula.subset(left, right),
      operator === "subset of" ? "true" : formula.subset(right, left),
    ]);
  }

  private arithmetic(left: Encoded, { operator, operand, type }: Step<Arithmetic>): Encoded {
    const right = this.expression(operand);
    const [a, b, errors] = [left.value as Term, right.value as Term, this.after(left, right)];
    if (operator !== "/" && operator !== "%")
      return this.checked(errors, type as ScalarType, `(${operator} ${a} ${b})`);
    // SMT-LIB's remainder is never negative, and ours has the sign of its left side.
    const euclid = operator === "/" ? "div" : "mod";
    const truncated = `(ite (= ${b} 0) 0 (ite (>= ${a} 0) (${euclid} ${a} ${b}) (- (${euclid} (- ${a}) ${b}))))`;
    return this.checked(this.after(errors, { ...SOUND, dividesByZero: `(= ${b} 0)` }), type as ScalarType, truncated);
  }

  private checked(errors: Errors, type: ScalarType, term: Term): Encoded {
    const value = this.formula.name("Int", term);
    return { ...this.after(errors, { ...SOUND, overflows: not(isOfType(type, value)) }), value };
  }
}

/** When these constraints give each outcome. Input that is not valid fails. */
export function outcomesOf(constraints: readonly EncodedConstraint[], isValid: Term): Record<Outcome, Term> {
  const fail = any([not(isValid), ...constraints.map(({ denies }: EncodedConstraint): Term => denies)]);
  const soft = any(constraints.map(({ needsReview }: EncodedConstraint): Term => needsReview));
  return { fail, review: all([not(fail), soft]), pass: all([not(fail), not(soft)]) };
}

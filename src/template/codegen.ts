// Turns a checked tree into one JavaScript function. No text of the template enters the generated code: fields are
// indices, and strings and sets are looked up in a table of constants.
import type { Values } from "./inputs.js";
import type { Arithmetic, Comparison } from "./operators.js";
import { ERROR, FAILED, PASSED, REVIEW, RUNTIME, SKIPPED } from "./runtime.js";
import type { Constraint, Expression, FieldReference, Step, Template } from "./tree.js";
import { isSetType, type Type, type Value } from "./types.js";

export interface Verdict {
  readonly outcome: "pass" | "fail" | "review";
  /** The result of each constraint, as the codes in runtime.ts. */
  readonly codes: readonly number[];
}

/** Runs every constraint on validated values. */
export type Program = (intent: Values, evidence: Values) => Verdict;

export function generate(template: Template): Program {
  const generator = new Generator();
  const statements = template.constraints.map((constraint: Constraint, index: number): string =>
    generator.constraint(constraint, index),
  );
  const temporaries = Array.from(
    { length: generator.temporaries },
    (_: unknown, depth: number): string => `, t${depth}`,
  );
  const source = `"use strict";
    const { ${Object.keys(RUNTIME).join(", ")} } = runtime;
    return (intent, evidence) => {
      const codes = new Array(${statements.length});
      let all = 0${temporaries.join("")};
      ${statements.join("\n")}
      return { outcome: all & ${FAILED | ERROR} ? "fail" : all & ${REVIEW} ? "review" : "pass", codes };
    };`;
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- compiling to a function is this file's job
  const link = new Function("runtime", "constants", source) as (runtime: typeof RUNTIME, constants: Value[]) => Program;
  return link(RUNTIME, generator.constants);
}

class Generator {
  readonly constants: Value[] = [];
  /** A chain at depth d keeps its running value in `td`, so that a long chain does not become deep code. */
  temporaries = 0;
  private mayThrow = false;

  constraint({ review, condition, reads }: Constraint, index: number): string {
    const absent = reads
      .filter((read: FieldReference): boolean => read.field.optional)
      .map((read: FieldReference): string => `${this.expression(read, 0)} === undefined`);
    const skip = absent.length === 0 ? "" : `${absent.join(" || ")} ? ${SKIPPED} : `;
    this.mayThrow = false;
    const statement = `all |= codes[${index}] = ${skip}${this.expression(condition, 0)} ? ${PASSED} : ${review ? REVIEW : FAILED};`;
    return this.guarded(statement, index);
  }

  private guarded(statement: string, index: number): string {
    return this.mayThrow ? `try { ${statement} } catch (error) { all |= codes[${index}] = caught(error); }` : statement;
  }

  /** Code that needs no further parentheses. */
  private expression(node: Expression, depth: number): string {
    switch (node.kind) {
      case "literal":
        if (typeof node.value === "string") return this.constant(node.value);
        return `(${node.value}${typeof node.value === "bigint" ? "n" : ""})`;
      case "set":
        return this.constant(node.items);
      case "field":
        return `${node.scope}[${node.index}]`;
      case "not":
        return `(!${this.expression(node.operand, depth)})`;
      case "negate":
        return this.checked(node.type, `-${this.expression(node.operand, depth)}`);
      case "and":
      case "or":
        return `(${node.operands.map((operand: Expression): string => this.expression(operand, depth)).join(node.kind === "and" ? " && " : " || ")})`;
      case "compare":
        return this.comparisons(node.first, node.steps, depth);
      case "sum":
      case "product":
        return this.arithmetic(node.first, node.steps, depth);
    }
  }

  private comparisons(first: Expression, steps: readonly Step<Comparison>[], depth: number): string {
    const kept = this.temporary(depth);
    let left = this.expression(first, depth + 1);
    const tests = steps.map(({ operator, operand }: Step<Comparison>, index: number): string => {
      const right = this.expression(operand, depth + 1);
      const test = comparison(
        left,
        operator,
        index === steps.length - 1 ? right : `(${kept} = ${right})`,
        operand.type,
      );
      left = kept;
      return test;
    });
    return `(${tests.join(" && ")})`;
  }

  private arithmetic(first: Expression, steps: readonly Step<Arithmetic>[], depth: number): string {
    const total = this.temporary(depth);
    const parts = [`${total} = ${this.expression(first, depth + 1)}`];
    for (const { operator, operand, type } of steps) {
      const right = this.expression(operand, depth + 1);
      let result = `${total} ${operator} ${right}`;
      // A date is a number and an int is a bigint. An int too large to convert exactly is far outside every date.
      if (type === "date") result = `${total} ${operator} Number(${right})`;
      else if (operand.type === "date") result = `BigInt(${result})`;
      else if (operator === "/" || operator === "%") result = `${total} ${operator} divisor(${right})`;
      parts.push(`${total} = ${this.checked(type, result)}`);
    }
    return `(${parts.join(", ")})`;
  }

  /** The runtime has a range check named after each type that arithmetic gives. */
  private checked(type: Type, code: string): string {
    this.mayThrow = true;
    return `${type}(${code})`;
  }

  private constant(value: Value): string {
    return `constants[${this.constants.push(value) - 1}]`;
  }

  private temporary(depth: number): string {
    this.temporaries = Math.max(this.temporaries, depth + 1);
    return `t${depth}`;
  }
}

function comparison(left: string, operator: Comparison, right: string, type: Type): string {
  switch (operator) {
    case "==":
      return isSetType(type) ? `same(${left}, ${right})` : `${left} === ${right}`;
    case "!=":
      return isSetType(type) ? `!same(${left}, ${right})` : `${left} !== ${right}`;
    case "in":
      return `has(${left}, ${right})`;
    case "not in":
      return `!has(${left}, ${right})`;
    case "subset of":
      return `subset(${left}, ${right})`;
    case "superset of":
      return `superset(${left}, ${right})`;
    case "<":
    case "<=":
    case ">":
    case ">=":
      return `${left} ${operator} ${right}`;
  }
}

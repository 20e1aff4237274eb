// Terms in SMT-LIB. Every scalar but a bool is an integer: a day, an address's number, or a code that stands for a string.
import { comparable, type Element, type ElementType, type Scalar, type ScalarType } from "../template/types.js";
import { FIRST_DAY, LAST_DAY } from "../values/date.js";
import { fixedWidth } from "../values/hex.js";
import { INT_MAX, INT_MIN, UINT_MAX } from "../values/limits.js";

export type Term = string;

export function integer(value: bigint | number): Term {
  return value < 0 ? `(- ${-value})` : String(value);
}

export function all(terms: readonly Term[]): Term {
  const kept = terms.filter((term: Term): boolean => term !== "true");
  return kept.length < 2 ? (kept[0] ?? "true") : `(and ${kept.join(" ")})`;
}

export function any(terms: readonly Term[]): Term {
  const kept = terms.filter((term: Term): boolean => term !== "false");
  return kept.length < 2 ? (kept[0] ?? "false") : `(or ${kept.join(" ")})`;
}

export function not(term: Term): Term {
  return term === "true" ? "false" : term === "false" ? "true" : `(not ${term})`;
}

export function between(least: bigint | number, term: Term, most: bigint | number): Term {
  return `(<= ${integer(least)} ${term} ${integer(most)})`;
}

export function isOfType(type: ScalarType, term: Term): Term {
  if (type === "int") return between(INT_MIN, term, INT_MAX);
  if (type === "uint") return between(0, term, UINT_MAX);
  if (type === "date") return between(FIRST_DAY, term, LAST_DAY);
  return type === "address" ? between(0, term, 2n ** 160n - 1n) : "true";
}

export interface SetTerm {
  readonly type: ElementType;
  has(item: Term): Term;
  /** For a set that is written out. */
  readonly items?: ReadonlySet<Term>;
}

/**
 * A set that is not written out is a predicate, which counts only at certain points: each term that is looked for in a set,
 * and one more for each comparison of two sets, to be the element that tells them apart. No constraint can see any other
 * element, so this loses no input and needs no quantifier.
 */
export class Formula {
  private readonly lines: string[] = [];
  private readonly names = new Map<string, Term>();
  private readonly codes = new Map<string, number>();
  private readonly points = new Map<Term, ElementType[]>();
  private readonly inclusions: { name: Term; part: SetTerm; whole: SetTerm }[] = [];

  /** @param sort Such as `() Int`. */
  declare(sort: string): Term {
    const name = `v${this.lines.length}`;
    this.lines.push(`(declare-fun ${name} ${sort})`);
    return name;
  }

  assume(term: Term): void {
    this.lines.push(`(assert ${term})`);
  }

  /** One name for each term, so that a term which is used twice is written once, and what two templates share is seen to be equal. */
  name(sort: "Int" | "Bool", term: Term, parameters = ""): Term {
    if (!term.includes(" ") && parameters === "") return term;
    const key = parameters + term;
    let name = this.names.get(key);
    if (name === undefined) {
      this.names.set(key, (name = `t${this.lines.length}`));
      this.lines.push(`(define-fun ${name} (${parameters}) ${sort} ${term})`);
    }
    return name;
  }

  literal(type: ScalarType, value: Scalar): Term {
    if (typeof value === "boolean") return String(value);
    if (typeof value !== "string") return integer(value);
    if (type === "address") return integer(BigInt(value));
    if (!this.codes.has(value)) this.codes.set(value, this.codes.size);
    return String(this.codes.get(value));
  }

  /** The value that an integer of a model stands for. */
  valueOf(type: ScalarType, code: bigint): Scalar {
    if (type === "bool") return code !== 0n;
    if (type === "date") return Number(code);
    if (type === "address") return `0x${fixedWidth(code, 20)}`;
    if (type !== "string") return code;
    let text = [...this.codes.keys()][Number(code)];
    if (text !== undefined) return text;
    for (text = `other ${code}`; this.codes.has(text);) text += "'";
    return text;
  }

  literalSet(type: ElementType, values: readonly Element[]): SetTerm {
    const items = new Set(values.map((value: Element): Term => this.literal(type, value)));
    const test = this.name("Bool", any([...items].map((item: Term): Term => `(= x ${item})`)), "(x Int)");
    const has = (item: Term): Term =>
      /^(?:\d+|\(- \d+\))$/.test(item) ? String(items.has(item)) : `(${test} ${item})`;
    return { type, items, has };
  }

  pointsOf(type: ElementType): Term[] {
    const isOf = ([, types]: [Term, ElementType[]]): boolean =>
      types.some((other: ElementType): boolean => comparable(type, other));
    return [...this.points].filter(isOf).map(([point]: [Term, ElementType[]]): Term => point);
  }

  member(item: Term, set: SetTerm): Term {
    if (set.items === undefined) this.points.set(item, [...(this.points.get(item) ?? []), set.type]);
    return set.has(item);
  }

  subset(part: SetTerm, whole: SetTerm): Term {
    if (part.items !== undefined)
      return this.name("Bool", all([...part.items].map((item: Term): Term => this.member(item, whole))));
    const known = this.inclusions.find(
      (each: (typeof this.inclusions)[number]): boolean =>
        each.part.has("x") === part.has("x") && each.whole.has("x") === whole.has("x"),
    );
    if (known !== undefined) return known.name;
    const name = this.declare("() Bool");
    this.member(this.declare("() Int"), part);
    this.inclusions.push({ name, part, whole });
    return name;
  }

  /** All that has been declared and assumed, and then `goal`. */
  script(goal: Term): string {
    const meanings = this.inclusions.map(({ name, part, whole }: (typeof this.inclusions)[number]): string => {
      const each = this.pointsOf(part.type).map((point: Term): Term => `(=> ${part.has(point)} ${whole.has(point)})`);
      return `(assert (= ${name} ${all(each)}))`;
    });
    return [...this.lines, ...meanings, `(assert ${goal})`].join("\n");
  }
}

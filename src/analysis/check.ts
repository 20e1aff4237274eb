// What is likely a mistake in one template.
import type { Outcome } from "../policy/decision.js";
import { isExternal } from "../sources/fields.js";
import { findArgument } from "../template/arguments.js";
import { printConstraint } from "../template/printer.js";
import { CAUSES_OF } from "../template/runtime.js";
import {
  argumentOf,
  type CallDeclaration,
  type Constraint,
  type Field,
  type FieldReference,
  type Template,
} from "../template/tree.js";
import type { JsonObject } from "../values/json.js";
import { outcomesOf, type EncodedConstraint } from "./encode.js";
import { any, between, type Formula, type Term } from "./formula.js";
import { oracleTerms, type Subject } from "./origins.js";
import { Problem, type Example, type Side, type Witness } from "./problem.js";
import type { Solver } from "./solver.js";

const SEVERITIES = {
  "nothing-passes": "problem",
  "always-true": "problem",
  unknown: "problem",
  "always-review": "warning",
  "always-skipped": "warning",
  implied: "warning",
  overflow: "warning",
  "division-by-zero": "warning",
  "no-source": "warning",
  unused: "warning",
} as const;

export interface CheckFinding {
  readonly kind: keyof typeof SEVERITIES;
  readonly severity: "problem" | "warning";
  readonly message: string;
  readonly constraint?: number;
  readonly field?: string;
  /** One that shows it. */
  readonly input?: { readonly intent: JsonObject; readonly evidence: JsonObject };
}

function finding(kind: CheckFinding["kind"], message: string, more: Partial<CheckFinding> = {}): CheckFinding {
  return { kind, severity: SEVERITIES[kind], message, ...more };
}

/** What an attester can derive for a field, where that is less than its type holds. */
function domainOf(formula: Formula, { calls }: Template, { source, type }: Field, term: Term): Term {
  if (source?.kind === "usage") return `(>= ${term} 0)`;
  const [name, ...path] = source?.path ?? [];
  if (source?.kind === "now" && type !== "date")
    return between(0, term, name === "hour" ? 23 : name === "weekday" ? 6 : 2 ** 40 - 1);
  if (source?.kind !== "call") return "true";
  if (name === "function")
    return any(calls.map((call: CallDeclaration): Term => `(= ${term} ${formula.literal("string", call.name)})`));
  if (name === "value" || name === "chain_id") return `(>= ${term} 0)`;
  const declared = name === "args" ? findArgument(calls[0]?.parameters ?? [], path)?.parameter.type : undefined;
  const [, unsigned, bits] = /^(u?)int(\d+)$/.exec(declared ?? "") ?? [];
  if (bits === undefined) return "true";
  const size = 2n ** BigInt(bits);
  return unsigned === "u" ? between(0, term, size - 1n) : between(-size / 2n, term, size / 2n - 1n);
}

function aboutFields({ policy, template }: Subject): CheckFinding[] {
  const used = new Set([
    ...template.constraints.flatMap(({ reads }: Constraint): string[] =>
      reads.map(({ scope, field }: FieldReference): string => `${scope}.${field.name}`),
    ),
    ...template.evidence.flatMap(({ source }: Field): string[] => {
      const argument = argumentOf(source);
      if (argument !== undefined) return [`${argument.scope}.${argument.name}`];
      return source?.kind === "usage"
        ? [source.sum ?? [], source.by].flat().map((name: string): string => `evidence.${name}`)
        : [];
    }),
    ...oracleTerms(policy).map((name: string): string => `intent.${name}`),
  ]);
  const findings: CheckFinding[] = [];
  for (const scope of ["intent", "evidence"] as const) {
    for (const { name, source } of template[scope]) {
      const field = `${scope}.${name}`;
      if (!used.has(field))
        findings.push(
          finding(
            "unused",
            `${field} is never used${scope === "evidence" && isExternal({ name, source }) ? ", though a call that lacks it is denied" : ""}`,
            { field },
          ),
        );
      if (scope === "evidence" && source === undefined)
        findings.push(
          finding("no-source", `${field} has no source, so it is the word of whoever supplies it`, { field }),
        );
    }
  }
  return findings;
}

class Inspection {
  readonly findings: CheckFinding[] = [];
  private readonly problem: Problem;
  private readonly side: Side;

  constructor(
    private readonly solver: Solver,
    private readonly subject: Subject,
  ) {
    this.problem = new Problem([subject]);
    this.side = this.problem.sides[0] as Side;
    const { formula } = this.problem;
    for (const [index, field] of subject.template.evidence.entries()) {
      const term = this.side.slots.evidence[index]?.value;
      if (typeof term === "string") formula.assume(domainOf(formula, subject.template, field, term));
    }
  }

  /** Whether any input can get through, with a person's approval if need be. */
  async reach(): Promise<boolean> {
    const gives = (outcome: Outcome): ReturnType<Inspection["find"]> =>
      this.find(
        `whether anything gives ${outcome}`,
        this.side.outcomes[outcome],
        ({ decision }: Example): boolean => decision.outcome === outcome,
      );
    if ((await gives("pass")) !== "unsat") return true;
    const review = await gives("review");
    const under = this.subject.intent === undefined ? "" : " under this intent";
    this.findings.push(
      review === "unsat"
        ? finding("nothing-passes", `nothing can pass${under}`)
        : finding("always-review", `nothing can pass without a person's approval${under}`),
    );
    return review !== "unsat";
  }

  /** From the last to the first, so that of two like constraints only the later is called implied. */
  async constraints(isPassable: boolean): Promise<void> {
    let kept = this.side.constraints;
    const at = this.findings.length;
    for (const [constraint, own] of [...kept.entries()].reverse()) {
      const name = `constraint[${constraint}]`;
      const text = printConstraint(this.subject.template.constraints[constraint] as Constraint);
      const found: CheckFinding[] = [];
      const report = (kind: CheckFinding["kind"], words: string, more?: Partial<CheckFinding>): void =>
        void found.push(finding(kind, `${name} ${words}: ${text}`, { constraint, ...more }));

      const others = kept.filter((each: EncodedConstraint): boolean => each !== own);
      const [whole, without] = [outcomesOf(kept, "true"), outcomesOf(others, "true")];
      const matters = any([`(distinct ${whole.fail} ${without.fail})`, `(distinct ${whole.pass} ${without.pass})`]);
      if (own.isSkipped === "true") report("always-skipped", "is always skipped under this intent");
      else if ((await this.find(`whether ${name} is always true`, any([own.denies, own.needsReview]))) === "unsat")
        report("always-true", "is always true");
      else if (isPassable && (await this.find(`whether ${name} is implied`, matters)) === "unsat") {
        report("implied", "is implied by the others");
        kept = others;
      }

      for (const [kind, goal, words] of [
        ["overflow", own.overflows, "overflow"],
        ["division-by-zero", own.dividesByZero, "divide by zero"],
      ] as const) {
        const confirms = ({ decision }: Example): boolean =>
          CAUSES_OF[kind].some((cause: string): boolean => cause === decision.constraints[constraint]?.cause);
        const example = await this.find(`whether ${name} can ${words}`, goal, confirms);
        if (typeof example !== "string")
          report(kind, `can ${words}, which denies`, { input: { intent: example.intent, evidence: example.evidence } });
      }
      this.findings.splice(at, 0, ...found);
    }
  }

  private async find(
    question: string,
    goal: Term,
    confirms: (example: Example) => boolean = (): boolean => true,
  ): Promise<Example | "unsat" | "unknown"> {
    if (goal === "false") return "unsat";
    const found = await this.problem.find(this.solver, goal, ({ examples }: Witness): boolean =>
      confirms(examples[0] as Example),
    );
    if (found === "unknown") this.findings.push(finding("unknown", `it is unknown ${question}: the solver gave up`));
    return typeof found === "string" ? found : (found.examples[0] as Example);
  }
}

export async function check(solver: Solver, subject: Subject): Promise<CheckFinding[]> {
  const inspection = new Inspection(solver, subject);
  await inspection.constraints(await inspection.reach());
  return [...inspection.findings, ...aboutFields(subject)];
}

// Mistakes that OPA accepts, and that could let a call through here.
import { clausesOf, documentOf, rulesAlong } from "../../rego/compiler/dependencies.js";
import { valueIfConstant, type Clause, type Expr, type Uses } from "../../rego/compiler/ir.js";
import { RuleNode } from "../../rego/compiler/rule-tree.js";
import { lineOf, refuseAt, type Site } from "../../rego/errors.js";
import type { Module } from "../../rego/syntax/tree.js";
import { Collection, typeOf, type Value } from "../../rego/values/value.js";
import { suggest } from "../../values/suggestion.js";
import { abridge, showable } from "../../values/text.js";
import { INPUT_FIELDS } from "./evidence.js";
import type { RegoPolicy } from "./policy.js";

const DOCUMENTS = ["params", "data", "wasm", "identity"];

/** The rules that these can come to use, and themselves. */
function reachedFrom(starts: readonly RuleNode[], root: RuleNode): Set<RuleNode> {
  const reached = new Set(starts);
  for (const node of reached) {
    for (const { uses } of clausesOf(node)) {
      for (const { callee } of uses.callees) if (callee instanceof RuleNode) reached.add(callee);
      for (const { ref } of uses.documents)
        for (const rule of ref.kind === "data" ? rulesAlong(root, ref.path) : []) reached.add(rule);
    }
  }
  return reached;
}

/** What a name was given by `:=` or by a rule with no body, a few steps back. */
function meaningOf(term: Expr, root: RuleNode, steps = 4): Expr {
  let earlier = term.kind === "variable" ? term.assigned : undefined;
  if (term.kind === "data" && term.path.every(({ kind }: Expr): boolean => kind === "constant")) {
    const node = root.find(term.path.map(valueIfConstant) as Value[]);
    const only =
      node?.kind === "value" && node.definitions.length === 1 && node.fallback === undefined
        ? node.definitions[0]?.clauses
        : undefined;
    const block = only?.length === 1 ? only[0]?.block : undefined;
    const [goal, other] = block?.goals ?? [];
    if (goal === undefined) earlier = block?.head[0];
    else if (other === undefined && goal.literal === undefined && goal.demand.kind === "unify")
      earlier = goal.demand.right;
  }
  return earlier === undefined || steps === 0 ? term : meaningOf(earlier, root, steps - 1);
}

function checkComparison(
  { operator, left, right, site }: Uses["comparisons"][number],
  { tree, numbersAsStrings }: RegoPolicy,
): void {
  const [a, b] = [meaningOf(left, tree.root), meaningOf(right, tree.root)];
  const [field, literal] = a.kind === "input" ? [a, valueIfConstant(b)] : [b, valueIfConstant(a)];
  const name = field.kind === "input" && field.path.length === 1 ? valueIfConstant(field.path[0]) : undefined;
  if (literal === undefined || (name !== "value" && name !== "chain_id")) return;
  const literals = operator === "internal.member_2" && literal instanceof Collection ? literal.values() : [literal];
  const types = new Set(literals.map(typeOf));
  const [own, other] = numbersAsStrings ? (["string", "number"] as const) : (["number", "string"] as const);
  // A list that has both spellings was written for either.
  if (!types.has(other) || types.has(own)) return;
  const fix = numbersAsStrings ? `write to_number(input.${name})` : "write a number";
  const option = `"numbersAsStrings": ${String(!numbersAsStrings)} in bundle.json`;
  refuseAt(
    site,
    "rego_type_error",
    `input.${name} is a ${own}, and this compares it with a ${other}`,
    `${fix}, or set ${option}`,
  );
}

function checkDocuments({ uses }: Clause, root: RuleNode, warn: (site: Site, warning: string) => void): void {
  for (const { ref, site } of uses.documents) {
    const document = documentOf(root, ref) ?? "";
    const name = document.slice(ref.kind.length + 1);
    const shown = showable(abridge(document));
    if (name === "") continue;
    if (ref.kind === "input" && !INPUT_FIELDS.includes(name)) {
      warn(
        site,
        `a call has no ${shown}, so it is always undefined; ${suggest(name, INPUT_FIELDS) ?? "docs/rego.md lists its fields"}`,
      );
    } else if (ref.kind === "data" && !DOCUMENTS.includes(name)) {
      const packages = root.children.sortedKeys() as string[];
      const hint =
        suggest(name, [...DOCUMENTS, ...packages]) ?? "a bundle has no data files; put it in a rule, or in data.params";
      refuseAt(site, "rego_compile_error", `${shown} would always be undefined`, hint);
    }
  }
}

export function checkPolicy(
  policy: RegoPolicy,
  modules: readonly Module[],
  onWarning?: (warning: string) => void,
): void {
  const { tree, allow, deny } = policy;
  const warn = (site: Site, warning: string): void =>
    onWarning?.(`${site.source.file}:${lineOf(site)}: warning: ${warning}`);
  for (const { package: name, source } of modules) {
    const [first = ""] = name.path;
    if (![...DOCUMENTS, "confidential"].includes(first)) continue;
    refuseAt(
      { ...name, source },
      "rego_compile_error",
      `a package cannot be named \`${first}\``,
      `the attester fills data.${first}`,
    );
  }
  const deciding = reachedFrom([allow], tree.root);
  const denial = deny?.allDefinitions()[0];
  if (deny !== undefined && denial !== undefined && !deciding.has(deny)) {
    warn(denial.site, `${allow.name} does not read \`deny\`, which therefore gives reasons but stops nothing`);
  }
  for (const node of new Set([...deciding, ...reachedFrom(deny === undefined ? [] : [deny], tree.root)])) {
    for (const clause of clausesOf(node)) {
      checkDocuments(clause, tree.root, warn);
      for (const comparison of clause.uses.comparisons) checkComparison(comparison, policy);
    }
  }
}

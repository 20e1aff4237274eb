// The clothing rule in each engine, and the inputs that they all get.
import { preparsePolicySet, statefulIsAuthorized, type Context } from "@cedar-policy/cedar-wasm/nodejs";
import { parse } from "@marcbachmann/cel-js";
import { LogicEngine } from "json-logic-engine";

export interface Purchase {
  readonly intent: {
    readonly size: string;
    readonly audience: string;
    readonly max_price_cents: number;
    readonly acceptable_categories: string[];
    readonly acceptable_colors?: string[];
    readonly acceptable_brands?: string[];
  };
  readonly evidence: Readonly<Record<"category" | "size" | "audience" | "color" | "brand", string>> & {
    readonly price_cents: number;
  };
}

/** Whether the purchase at an index passes. Each engine has turned the purchases into its own form beforehand. */
export type Engine = (index: number) => boolean;

const CATEGORIES = ["jacket", "coat", "shirt", "trousers", "dress", "shoes", "scarf", "jumper"];
const COLORS = ["navy", "olive", "black", "white", "red", "grey", "ochre", "teal"];
const BRANDS = ["Alder", "Birch", "Cedar", "Dogwood", "Elm", "Fir"];
const SIZES = ["XS", "S", "M", "L", "XL"];
const AUDIENCES = ["men", "women", "unisex", "children"];

/** The same every time. About half pass, and the rest fail at each of the constraints. */
export function purchases(count: number): Purchase[] {
  let state = 1;
  const below = (limit: number): number => (state = (state * 48_271) % 2_147_483_647) % limit;
  const pick = (items: readonly string[]): string => items[below(items.length)] ?? "";
  const some = (items: readonly string[]): string[] => [
    ...new Set(Array.from({ length: 2 + below(4) }, (): string => pick(items))),
  ];
  const mostly = (fitting: readonly string[] | undefined, any: readonly string[]): string =>
    pick(fitting !== undefined && below(7) > 0 ? fitting : any);

  const list = Array.from({ length: count }, (): Purchase => {
    const intent = {
      size: pick(SIZES),
      audience: mostly(AUDIENCES.slice(0, 3), AUDIENCES),
      max_price_cents: 5000 + below(20_000),
      acceptable_categories: some(CATEGORIES),
      ...(below(3) > 0 && { acceptable_colors: some(COLORS) }),
      ...(below(2) > 0 && { acceptable_brands: some(BRANDS) }),
    };
    const evidence = {
      category: mostly(intent.acceptable_categories, CATEGORIES),
      size: mostly([intent.size], SIZES),
      audience: mostly([intent.audience], AUDIENCES),
      price_cents: below(Math.floor(intent.max_price_cents * 1.1)),
      color: mostly(intent.acceptable_colors, COLORS),
      brand: mostly(intent.acceptable_brands, BRANDS),
    };
    return { intent, evidence };
  });
  // As they would come from a request.
  return JSON.parse(JSON.stringify(list)) as Purchase[];
}

export function handWritten(inputs: readonly Purchase[]): Engine {
  const audiences = ["men", "unisex", "women"];
  return (index: number): boolean => {
    const { intent, evidence } = inputs[index] as Purchase;
    return (
      intent.acceptable_categories.includes(evidence.category) &&
      evidence.size === intent.size &&
      audiences.includes(evidence.audience) &&
      evidence.audience === intent.audience &&
      evidence.price_cents <= intent.max_price_cents &&
      (intent.acceptable_colors?.includes(evidence.color) ?? true) &&
      (intent.acceptable_brands?.includes(evidence.brand) ?? true)
    );
  };
}

export function jsonLogic(inputs: readonly Purchase[]): Engine {
  const intent = (name: string): object => ({ var: `intent.${name}` });
  const evidence = (name: string): object => ({ var: `evidence.${name}` });
  const rule = new LogicEngine().build({
    and: [
      { in: [evidence("category"), intent("acceptable_categories")] },
      { "===": [evidence("size"), intent("size")] },
      { in: [evidence("audience"), ["men", "unisex", "women"]] },
      { "===": [evidence("audience"), intent("audience")] },
      { "<=": [evidence("price_cents"), intent("max_price_cents")] },
      { or: [{ "!": intent("acceptable_colors") }, { in: [evidence("color"), intent("acceptable_colors")] }] },
      { or: [{ "!": intent("acceptable_brands") }, { in: [evidence("brand"), intent("acceptable_brands")] }] },
    ],
  }) as (data: unknown) => unknown;
  return (index: number): boolean => rule(inputs[index]) === true;
}

export function cel(inputs: readonly Purchase[]): Engine {
  const rule = parse(`
    evidence.category in intent.acceptable_categories && evidence.size == intent.size &&
    evidence.audience in ["men", "unisex", "women"] && evidence.audience == intent.audience &&
    evidence.price_cents <= intent.max_price_cents &&
    (!has(intent.acceptable_colors) || evidence.color in intent.acceptable_colors) &&
    (!has(intent.acceptable_brands) || evidence.brand in intent.acceptable_brands)`);
  return (index: number): boolean => rule(inputs[index]) === true;
}

export function cedar(inputs: readonly Purchase[]): Engine {
  const parsed = preparsePolicySet("clothing", {
    staticPolicies: `permit (principal, action, resource) when {
      context.intent.acceptable_categories.contains(context.evidence.category) &&
      context.evidence.size == context.intent.size &&
      ["men", "unisex", "women"].contains(context.evidence.audience) &&
      context.evidence.audience == context.intent.audience &&
      context.evidence.price_cents <= context.intent.max_price_cents &&
      (!(context.intent has acceptable_colors) || context.intent.acceptable_colors.contains(context.evidence.color)) &&
      (!(context.intent has acceptable_brands) || context.intent.acceptable_brands.contains(context.evidence.brand))
    };`,
  });
  if (parsed.type !== "success") throw new Error(`Cedar refused the rule: ${JSON.stringify(parsed)}`);
  const request = {
    principal: { type: "Agent", id: "a" },
    action: { type: "Action", id: "buy" },
    resource: { type: "Shop", id: "s" },
    preparsedPolicySetId: "clothing",
    entities: [],
  };
  return (index: number): boolean => {
    const answer = statefulIsAuthorized({ ...request, context: inputs[index] as unknown as Context });
    return answer.type === "success" && answer.response.decision === "allow";
  };
}

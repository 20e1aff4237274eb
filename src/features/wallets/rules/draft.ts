// A template that is being written from rules. Every value that a user gave goes into the intent, never into the text.
import type { WalletRule } from "../../../api/wallets.js";
import type { Json, JsonObject } from "../../../values/json.js";

/** What one constraint of the lowered template stands for. */
export interface Check {
  /** It is undefined for a check that no rule asked for. */
  readonly ruleId: string | undefined;
  /** What to say when the constraint is false. If this is undefined, the constraint's own text is used. */
  readonly fault: string | undefined;
  /** Whether it judges the fee. A person's approval waives it only for a fee near the one that they saw. */
  readonly isOfFee?: true | undefined;
}

export const TEMPLATE_NAME = "wallet_rules";

/** The fields that any rule may read. Each is declared only if a constraint reads it. */
const EVIDENCE = {
  kind: "string from movement.kind",
  asset: "address from movement.asset",
  amount: "uint from movement.amount",
  recipient: "address from movement.recipient",
  to: "address from call.to",
  value: "uint from call.value",
  chain: "uint from call.chain_id",
  hour: "int from now.hour",
  weekday: "int from now.weekday",
  typed_data: "string from movement.typed_data",
  sign_in: "string from movement.sign_in",
  tokens: "set<address> from effect.tokens",
  nfts: "set<address> from effect.nfts",
  payees: "set<address> from effect.payees",
  simulated: "bool from effect.simulated",
  may_draw: "bool from effect.may_draw",
  revokes: "bool from effect.revokes",
  fee: "uint from effect.fee",
  fee_budget: "uint from effect.fee_budget",
  fees_day: "uint from wallet.fees_day",
  count_hour: "uint from wallet.requests_hour",
  count_day: "uint from wallet.requests_day",
} as const;

export class Draft {
  readonly checks: Check[] = [];
  private readonly terms = new Map<string, { type: string; value: Json }>();
  private readonly fields = new Map<string, string>(Object.entries(EVIDENCE));
  private readonly constraints: string[] = [];

  /** @param rules The rules that are enabled. A rule's place among them goes into the names of its fields. */
  constructor(readonly rules: readonly WalletRule[]) {}

  /** Declares a field of the intent for a rule, and gives the expression that reads it. */
  term(rule: WalletRule, name: string, type: string, value: Json): string {
    this.terms.set(this.nameOf(rule, name), { type, value });
    return `intent.${this.nameOf(rule, name)}`;
  }

  /** Declares a field of evidence for a rule, and gives the expression that reads it. */
  field(rule: WalletRule, name: string, declaration: string): string {
    this.fields.set(this.nameOf(rule, name), declaration);
    return `evidence.${this.nameOf(rule, name)}`;
  }

  /** Gives the comparison of the request's chain with the rule's, or none if the rule is for every chain. */
  chain(rule: WalletRule, operator: "==" | "!="): string[] {
    const chainId = "chainId" in rule.config ? rule.config.chainId : undefined;
    return chainId === undefined ? [] : [`evidence.chain ${operator} ${this.term(rule, "chain", "uint", chainId)}`];
  }

  /** Adds a constraint that holds if any of the alternatives does. A revocation passes it. */
  demand(ruleId: string | undefined, fault: string, alternatives: readonly string[]): void {
    this.add({ ruleId, fault }, "", ["evidence.revokes", ...alternatives]);
  }

  /** Adds a constraint that sends the request to a person, unless one of the alternatives holds. A revocation passes it. */
  review(ruleId: string | undefined, fault: string, alternatives: readonly string[]): void {
    this.add({ ruleId, fault }, "review: ", ["evidence.revokes", ...alternatives]);
  }

  /** Adds a constraint as it is given. One that always holds is left out. */
  add(check: Check, marker: "" | "review: ", alternatives: readonly string[]): void {
    if (alternatives.includes("true")) return;
    this.constraints.push(`${marker}${alternatives.join(" or ")};`);
    this.checks.push(check);
  }

  get intent(): JsonObject {
    return Object.fromEntries(
      [...this.terms].map(([name, { value }]: [string, { value: Json }]): [string, Json] => [name, value]),
    );
  }

  get source(): string {
    const requires = this.constraints.join("\n");
    const intent = [...this.terms].map(([name, { type }]: [string, { type: string }]): string => `${name}: ${type}`);
    const evidence = [...this.fields].flatMap(([name, declared]: [string, string]): string[] =>
      new RegExp(`evidence\\.${name}\\b`).test(requires) ? [`${name}: ${declared}`] : [],
    );
    return `name ${TEMPLATE_NAME} intent { ${intent.join("\n")} } evidence { effects: string from effect.hash ${evidence.join("\n")} } requires { ${requires} }`;
  }

  private nameOf(rule: WalletRule, name: string): string {
    return `r${this.rules.indexOf(rule)}_${name}`;
  }
}

/** Joins conditions that must all hold. With none, it always holds. */
export function allOfConditions(conditions: readonly string[]): string {
  return conditions.join(" and ") || "true";
}

// The format of a rule's reason. The first release fixed it as text, both in stored rules and in the API: a rule's faults
// stand one after another, and a fault that has a bound ends with it. Only this module writes and reads that format.
import type { LIMIT_NAMES } from "./wallets.js";

export interface RuleFault {
  /** What is wrong, without any amount. */
  readonly problem: string;
  /** The cap or threshold that the request would pass, in decimal. */
  readonly bound?: string | undefined;
}

export function exceeds(limit: (typeof LIMIT_NAMES)[number]): string {
  return `it would exceed ${limit}`;
}

export function feeExceeds(limit: "maxPerTx" | "maxPerDay"): string {
  return `its fee would exceed ${limit}`;
}

export function encodeRuleFault({ problem, bound }: RuleFault): string {
  return bound === undefined ? problem : `${problem}, ${bound}`;
}

export function decodeRuleFault(text: string): RuleFault {
  const [, problem = text, bound] = /^(.*), (\d+)$/.exec(text) ?? [];
  return { problem, bound };
}

export function joinRuleFaults(faults: readonly string[]): string {
  return faults.join("; ");
}

/** It is not for a `template` rule, whose reason quotes a constraint and so can hold any text. */
export function splitRuleFaults(reason: string): string[] {
  return reason.split("; ");
}

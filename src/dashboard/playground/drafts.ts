// What is typed in the playground. It is kept for as long as the tab is, and never leaves the browser.
export type Language = "template" | "rego";

export interface Draft {
  readonly source: string;
  readonly intent: string;
  readonly evidence: string;
}

export interface Drafts extends Readonly<Record<Language, Draft>> {
  readonly language: Language;
}

export const SAMPLES: Readonly<Record<Language, Draft>> = {
  template: {
    source: `# A daily cap. A person approves each large transfer.
name payout_guard

call transfer(address to, uint256 amount)

intent {
  daily_cap: uint
  review_above: optional uint
}

evidence {
  sender: address  from call.from
  amount: uint     from call.args.amount
  sent_today: uint from total(amount, 24h by sender)
}

requires {
  evidence.sent_today + evidence.amount <= intent.daily_cap;
  optional: review: evidence.amount <= intent.review_above;
}
`,
    intent: `{\n  "daily_cap": 10000,\n  "review_above": 1000\n}\n`,
    evidence: `{\n  "sender": "0x70997970C51812dc3A010C7d01b50e0d17dc79C8",\n  "amount": 250,\n  "sent_today": 4000\n}\n`,
  },
  rego: {
    source: `# A cap on each payment, and a list of senders to refuse.
package payments

default allow := false

allow if count(deny) == 0

deny contains "over the cap" if input.value > data.params.max_value

deny contains "the sender is blocked" if input.from in data.params.blocked
`,
    intent: `{\n  "max_value": 1000,\n  "blocked": []\n}\n`,
    evidence: `{\n  "from": "0x70997970C51812dc3A010C7d01b50e0d17dc79C8",\n  "value": 250\n}\n`,
  },
};

const KEY = "playground";

export function loadDrafts(): Drafts {
  return { language: "template", ...SAMPLES, ...(JSON.parse(sessionStorage.getItem(KEY) ?? "{}") as Partial<Drafts>) };
}

export function keepDrafts(drafts: Drafts): void {
  try {
    sessionStorage.setItem(KEY, JSON.stringify(drafts));
  } catch {
    // A draft too large to keep can still be worked on.
  }
}

/** @param source As `print` writes it. */
export function openInPlayground(source: string, intent: string): void {
  const language = source.startsWith("package ") ? "rego" : "template";
  keepDrafts({ ...loadDrafts(), language, [language]: { source, intent, evidence: "{}\n" } });
}

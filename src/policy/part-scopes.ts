// Which calls each part judges, in a policy that is all of several. A wallet's `template` rules are such parts.
import { ByteReader } from "../values/binary.js";
import { SCOPES_SECTION, type Container } from "./container.js";

/**
 * A part judges every call, or it is a wallet's `rule`, which judges all but revocations. A `targeted` rule also judges
 * only calls to the addresses that the intent lists for it. A scope's place in this list is its byte in bytecode.
 */
export const PART_SCOPES = ["always", "rule", "targeted"] as const;

export type PartScope = (typeof PART_SCOPES)[number];

const HEADINGS: Readonly<Record<PartScope, string>> = {
  always: "--- and",
  rule: "--- and, as a rule",
  targeted: "--- and, as a rule for some targets",
};

const HEADING = new RegExp(`^(${Object.values(HEADINGS).join("|")})(?:\\r\\n|\\r|\\n)`, "m");

/** Splits a listing into its parts' sources and their scopes. The first part judges every call. */
export function splitParts(listing: string): { sources: string[]; scopes: PartScope[] } {
  const pieces = [HEADINGS.always, ...listing.split(HEADING)];
  const every = (start: number): string[] => pieces.filter((_: string, index: number): boolean => index % 2 === start);
  const scopeOf = (heading: string): PartScope => PART_SCOPES[Object.values(HEADINGS).indexOf(heading)] as PartScope;
  return { sources: every(1), scopes: every(0).map(scopeOf) };
}

export function joinParts(sources: readonly string[], scopes: readonly PartScope[]): string {
  return sources
    .map((source: string, index: number): string =>
      index === 0 ? source : `${HEADINGS[scopes[index] as PartScope]}\n${source}`,
    )
    .join("\n");
}

/** Gives the scopes of all the parts. The section has a byte for each part after the first. */
export function scopesIn({ sections }: Container): PartScope[] {
  const input = new ByteReader(sections.get(SCOPES_SECTION) ?? new Uint8Array());
  const scopes: PartScope[] = ["always"];
  while (!input.done) scopes.push(input.choice(PART_SCOPES, "a part's scope"));
  return scopes;
}

export function scopesSection(scopes: readonly PartScope[]): [number, Uint8Array][] {
  const bytes = Uint8Array.from(scopes.slice(1), (scope: PartScope): number => PART_SCOPES.indexOf(scope));
  return bytes.some(Boolean) ? [[SCOPES_SECTION, bytes]] : [];
}

/** The key of the intent that lists a targeted part's addresses. */
export function targetsKey(index: number): string {
  return `to${index}`;
}

/** The key of the evidence that is true if the part does not judge the call. The part then has no other evidence. */
export function skipKey(index: number): string {
  return `skip${index}`;
}

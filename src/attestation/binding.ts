import { readTemplateId, type TemplateId } from "../policy/template-id.js";
import { checksummed, ZERO_ADDRESS, type Address } from "../values/address.js";
import type { Hash } from "../values/hex.js";
import { listOf, optional, readAddress, readHash, record, refuse, smallUnsigned } from "../values/shape.js";

/** What a client demands at one moment: its entry in the registry, and the attester set that the entry names. */
export interface Binding {
  readonly registry: Address;
  readonly templateId: TemplateId;
  /** The pinned intent. A binding has this or `intentSigner`. */
  readonly intentHash?: Hash | undefined;
  readonly intentSigner?: Address | undefined;
  readonly epoch: number;
  /** In seconds. */
  readonly maxLifetime: number;
  readonly setId: number;
  readonly setVersion: number;
  readonly threshold: number;
  /** In ascending order. */
  readonly members: readonly Address[];
}

/** A binding as a program gives it: the same, with any spelling of an address and the members in any order. */
export interface BindingInput extends Omit<
  Binding,
  "registry" | "templateId" | "intentHash" | "intentSigner" | "members"
> {
  readonly registry: string;
  readonly templateId: string;
  readonly intentHash?: string | undefined;
  readonly intentSigner?: string | undefined;
  readonly members: readonly string[];
}

const MAX_MEMBERS = 32;

export const readSetId = smallUnsigned(40, 1);
/** An epoch, a set's version or a lifetime. */
export const readUint24 = smallUnsigned(24, 1);

/** Members in the order that the registry wants. */
export function readMembers(value: unknown, name: string): Address[] {
  const members = listOf(readAddress)(value, name).sort();
  if (members.length === 0 || members.length > MAX_MEMBERS)
    refuse(name, `a set has 1 to ${MAX_MEMBERS} members, not ${members.length}`);
  for (const [index, member] of members.entries()) {
    if (member === ZERO_ADDRESS) refuse(name, "the zero address cannot be a member");
    if (member === members[index - 1]) refuse(name, `${checksummed(member)} is listed twice`);
  }
  return members;
}

export function readThreshold(value: unknown, name: string, members: readonly Address[]): number {
  const threshold = smallUnsigned(8, 1)(value, name);
  return threshold <= members.length
    ? threshold
    : refuse(name, `${threshold} is more than the number of members, ${members.length}`);
}

const readFields = record<Binding>({
  registry: readAddress,
  templateId: readTemplateId,
  intentHash: optional(readHash),
  intentSigner: optional(readAddress),
  epoch: readUint24,
  maxLifetime: readUint24,
  setId: readSetId,
  setVersion: readUint24,
  threshold: smallUnsigned(8, 1),
  members: readMembers,
});

export function readBinding(value: unknown, name: string): Binding {
  const binding = readFields(value, name);
  readThreshold(binding.threshold, `${name}.threshold`, binding.members);
  if ((binding.intentHash === undefined) === (binding.intentSigner === undefined)) {
    refuse(name, "it needs `intentHash` or `intentSigner`, and not both");
  }
  return binding;
}

const VAULT_LIFETIME = 300;

/** No chain holds a vault wallet's terms. Its decisions are signed for the zero registry, so nothing can spend them. */
export function vaultBinding(templateId: TemplateId, intentHash: Hash, attester: Address): Binding {
  const set = { setId: 1, setVersion: 1, threshold: 1, members: [attester] };
  return { registry: ZERO_ADDRESS, templateId, intentHash, epoch: 1, maxLifetime: VAULT_LIFETIME, ...set };
}

export function isVaultBinding({ registry }: Binding): boolean {
  return registry === ZERO_ADDRESS;
}

/**
 * How many members may be dishonest while usage caps hold. Any two quorums have to share an honest member, so 2k > n + f.
 * Undefined if they need share none at all.
 */
export function dishonestTolerated({ threshold, members }: Pick<Binding, "threshold" | "members">): number | undefined {
  return 2 * threshold > members.length ? 2 * threshold - members.length - 1 : undefined;
}

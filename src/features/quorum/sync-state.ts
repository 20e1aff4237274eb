// Decides whether a member has copied enough ledgers to count usage under an attester set.
import { dishonestTolerated, readMembers, readSetId, readUint24, type Binding } from "../../attestation/binding.js";
import { metersOf, type Meter } from "../../ledger/meters.js";
import type { Policy } from "../../policy/policy.js";
import { readsEffects } from "../../sources/fields.js";
import { checksummed, type Address } from "../../values/address.js";
import { listOf, readAddress, readString, record, smallUnsigned } from "../../values/shape.js";

/** The set and the meters for which a member has copied its peers' ledgers. */
export interface LedgerSyncState extends Pick<Binding, "registry" | "setId" | "setVersion" | "threshold" | "members"> {
  readonly meters: readonly string[];
}

export const readSyncState = record<LedgerSyncState>({
  registry: readAddress,
  setId: readSetId,
  setVersion: readUint24,
  threshold: smallUnsigned(8, 1),
  members: Object.assign((value: unknown, name: string): Address[] => readMembers(value, name), listOf(readAddress)),
  meters: listOf(readString),
});

export function syncStateOf(
  { registry, setId, setVersion, threshold, members }: Binding,
  policy: Policy,
): LedgerSyncState {
  return {
    registry,
    setId,
    setVersion,
    threshold,
    members,
    meters: [...metersOf(policy).map(({ id }: Meter): string => id), ...(readsEffects(policy) ? ["spending"] : [])],
  };
}

/** A daemon whose whole ledger has been copied here. */
export interface CopiedLedger {
  readonly attesters: readonly Address[];
  readonly step: LedgerSyncState | null;
}

/** Gives the members whose ledgers have not been copied. Each copied ledger stands for one member at most. */
function unheard({ members }: Pick<LedgerSyncState, "members">, copies: readonly CopiedLedger[]): Address[] {
  const missing = new Set(members);
  for (const { attesters } of copies) attesters.some((address: Address): boolean => missing.delete(address));
  return [...missing];
}

/**
 * Says why these ledgers may lack an attestation that still counts, or gives undefined if they are complete. `own` is
 * this daemon's ledger.
 */
export function whyIncomplete(binding: Binding, own: CopiedLedger, peers: readonly CopiedLedger[]): string | undefined {
  const { members, threshold } = binding;
  const isCurrent = ({ step }: CopiedLedger): boolean =>
    step?.registry === binding.registry && step.setId === binding.setId && step.setVersion === binding.setVersion;
  // One honest member that has synced for this set holds everything that was signed before the set.
  const inStep = members.length - unheard(binding, peers.filter(isCurrent)).length;
  if (isCurrent(own) || inStep > (dishonestTolerated(binding) ?? 0)) return undefined;

  const copies = [own, ...peers];
  const earlier = copies.flatMap((each: CopiedLedger): LedgerSyncState[] =>
    each.step === null || isCurrent(each) ? [] : [each.step],
  );
  for (const step of earlier) {
    const missing = unheard(step, copies);
    if (missing.length >= step.threshold)
      return `${missing.map(checksummed).join(", ")} could sign without the others in version ${step.setVersion} of set ${step.setId}`;
  }
  // Any member that has not answered could be the only one that remembers an earlier set, unless there was no earlier
  // set.
  const missing = unheard(binding, copies);
  const isFirst = binding.epoch === 1 && binding.setVersion === 1 && earlier.length === 0;
  if (missing.length <= (isFirst ? members.length - threshold : 0)) return undefined;
  return `it has not heard from ${missing.map(checksummed).join(", ")}`;
}

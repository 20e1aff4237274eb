// One recorded decision, made again under another policy.
import { lifetimeUnder } from "../../attester/attest.js";
import { conclude, recall, type Prepared } from "../../attester/decide.js";
import { recordedAbi } from "../../attester/verify.js";
import { abiOf } from "../../catalog/clients.js";
import { PolicyEngineError } from "../../error.js";
import {
  distinctShares,
  sharesOfCalls,
  spendingTotalsRead,
  usageReader,
  type CallShares,
  type MeteredCall,
} from "../../ledger/call-shares.js";
import { meterInputsOf, metersOf, type Meter, type Share } from "../../ledger/meters.js";
import { meteredPastCalls, pastCalls, recordedValue, type PastRequest } from "../../ledger/past-evidence.js";
import { isSpendingShare, spendingOf } from "../../ledger/spending.js";
import { faultsOf, type Entry, type PersonalData } from "../../log/rows.js";
import type { AbiFunction } from "../../policy/abi.js";
import { reasons, refusedInput, waive, type Decision, type Outcome } from "../../policy/decision.js";
import { joinCallEvidence } from "../../policy/each-call.js";
import { needsAbi, type EvidenceField } from "../../policy/evaluator.js";
import type { Intent } from "../../policy/hashes.js";
import { callsOf, evaluatorOf, partsOf, type Policy } from "../../policy/policy.js";
import { isExternal, originOf, readsEffects } from "../../sources/fields.js";
import type { PolicyTerms } from "../../sources/provenance.js";
import type { Keyring } from "../../store/keyring.js";
import type { ClientRow, DecisionRow } from "../../store/schema.js";
import { printCall } from "../../template/printer.js";
import { ZERO_HASH } from "../../values/hex.js";
import type { InputFault } from "../../values/input-fault.js";
import { spelledInteger, type Json, type JsonObject } from "../../values/json.js";
import type { ReplayedTotals } from "./totals.js";

export interface RecordedDecision {
  readonly row: DecisionRow;
  readonly entry: Entry;
  readonly personal: PersonalData | undefined;
  readonly client: ClientRow;
  /** The request, with the policy that it was decided under. */
  readonly past: PastRequest;
}

/** If `outcome` is undefined, the decision cannot be replayed, and the only reason says why. */
export interface Replayed {
  readonly outcome: Outcome | undefined;
  readonly reasons: readonly string[];
}

export class Replay {
  private readonly past: PastRequest;
  private readonly policy: Policy;
  private readonly calls: readonly MeteredCall[];
  private readonly shares: CallShares;
  /** What the request adds to the totals if it passes. */
  private readonly reserved: readonly Share[];

  constructor(
    keyring: Keyring,
    private readonly terms: PolicyTerms,
    private readonly recorded: RecordedDecision,
    private readonly totals: ReplayedTotals,
  ) {
    this.past = recorded.past;
    this.policy = terms.policy;
    // A request whose input was refused has no evidence, and that is no erasure.
    const past = recorded.entry.hashes === undefined ? { ...this.past, evidence: {} } : this.past;
    const clientId = recorded.client.id;
    this.calls = meteredPastCalls(keyring, clientId, terms, past);
    this.shares = sharesOfCalls(clientId, terms, this.calls);
    this.reserved = [
      ...distinctShares(this.shares).filter((share: Share): boolean => !isSpendingShare(share)),
      ...(readsEffects(this.policy) ? spendingOf(clientId, past.call, past.effects, past.time) : []),
    ];
  }

  async decide(intent: Intent): Promise<Replayed> {
    const { entry, personal } = this.recorded;
    if (entry.isAbridged === true) return { outcome: undefined, reasons: ["it was denied, and was too large to keep"] };
    // Calldata that the earlier policy could not decode is the one fault that another policy may not find.
    const isCalldataFault = ({ path }: InputFault): boolean => path === "call.data";
    if (entry.hashes === undefined && (personal === undefined || !faultsOf(personal).every(isCalldataFault)))
      return this.refusedAgain();
    if (entry.effects === undefined && readsEffects(this.policy))
      return { outcome: undefined, reasons: ["its effects were not recorded"] };
    await this.totals.load(distinctShares(this.shares));

    let prepared: Prepared;
    try {
      prepared = this.prepare(intent);
    } catch (error: unknown) {
      if (error instanceof PolicyEngineError) return { outcome: undefined, reasons: [error.message] };
      throw error;
    }
    const { fields } = evaluatorOf(this.policy);
    const isLost = (field: EvidenceField): boolean =>
      pastCalls(this.past).some(
        (call: PastRequest, index: number): boolean =>
          this.calls[index]?.judges(field.name) === true && recordedValue(call, this.terms, field) === undefined,
      );
    const lost = fields.filter(isExternal).find(isLost);
    if (lost !== undefined && prepared.gathered !== undefined)
      return {
        outcome: undefined,
        reasons: [`${originOf(lost)} was ${personal === undefined ? "erased" : "not recorded"}`],
      };
    const decision = this.waived(conclude(prepared, usageReader(this.shares, this.total.bind(this))).decision);
    return { outcome: decision.outcome, reasons: reasons(decision) };
  }

  /**
   * Adds the call's shares to the totals. A call that passes only in the backtest is taken to have been sent, with the
   * usual lifetime.
   */
  async count(passes: boolean): Promise<void> {
    const { row, entry, client } = this.recorded;
    const life = client.in_vault === 1 ? 0 : lifetimeUnder(entry.binding, entry.lifetime);
    await this.totals.load(this.reserved);
    for (const share of this.reserved)
      this.totals.add(
        row.seq,
        row.runs_until ?? row.expiry ?? entry.time + life,
        share,
        entry.outcome === "pass",
        passes,
      );
  }

  /**
   * Replays a request whose input was refused. A bad mandate or a frozen wallet denies under any policy, and bad
   * evidence denies under any policy that still asks for it.
   */
  private refusedAgain(): Replayed {
    const [earlier, { personal }] = [this.past.policy, this.recorded];
    const keyOf = (field: EvidenceField): string => `${String(field.type)} ${originOf(field)}`;
    const asked = evaluatorOf(this.policy).fields.map(keyOf);
    const dropped = evaluatorOf(earlier).fields.find(
      (field: EvidenceField): boolean => isExternal(field) && !asked.includes(keyOf(field)),
    );
    return dropped === undefined
      ? { outcome: "fail", reasons: reasons(refusedInput(personal === undefined ? [] : faultsOf(personal))) }
      : {
          outcome: undefined,
          reasons: [`its input was refused, and the new policy does not ask for ${originOf(dropped)}`],
        };
  }

  private prepare(intent: Intent): Prepared {
    const { policy, past } = this;
    const calls = pastCalls(past);
    const read = (field: EvidenceField, index: number): unknown =>
      recordedValue(calls[index] as PastRequest, this.terms, field)?.value;
    const unsourced = evaluatorOf(policy).fields.filter(({ source }: EvidenceField): boolean => source === undefined);
    const suppliedTo = (_: PastRequest, index: number): JsonObject =>
      Object.fromEntries(
        unsourced.map((field: EvidenceField): [string, Json] => [field.name, read(field, index) as Json]),
      );
    const supplied = joinCallEvidence(calls.map(suppliedTo));
    const binding = {
      ...this.recorded.entry.binding,
      templateId: policy.id,
      intentHash: undefined,
      intentSigner: undefined,
    };
    const abi = needsAbi(evaluatorOf(policy)) ? this.abi() : undefined;
    return recall(
      {
        policy,
        binding,
        intent,
        call: past.call,
        effects: past.effects,
        time: past.time,
        salt: ZERO_HASH,
        supplied,
        abi,
      },
      read,
    );
  }

  /** Gives the ABI that the call was decoded by at the time, or else the ABI that the client was enrolled with. */
  private abi(): AbiFunction[] | undefined {
    const [earlier, { client, personal }] = [this.past.policy, this.recorded];
    const recorded = personal?.evidence && recordedAbi(earlier, personal.evidence);
    if (recorded !== undefined) return recorded;
    const signatures = client.abi ?? JSON.stringify(callsOf(earlier).map(printCall));
    return signatures === "[]" ? undefined : abiOf(signatures);
  }

  private total(share: Share): bigint {
    const meter = metersOf(this.policy).find(({ id }: Meter): boolean => id === share.meter);
    return this.totals.total(share, meter === undefined ? this.recordedSpending(share) : this.recordedTotal(meter));
  }

  /** The total of a wallet's spending that the daemon had, if the earlier policy read it. The chain's corrections are in it. */
  private recordedSpending({ totalId }: Share): bigint | undefined {
    const [first] = pastCalls(this.past) as [PastRequest];
    const valueOf = ({ name }: EvidenceField): unknown => first.evidence?.[name];
    const read = [...spendingTotalsRead(this.recorded.client.id, this.past, valueOf)];
    const [name] = read.find(([, share]: [string, Share]): boolean => share.totalId === totalId) ?? [""];
    return spelledInteger(first.evidence?.[name]);
  }

  /** The total that the daemon had, if it kept this very meter. What the first release recorded for twins was mixed up. */
  private recordedTotal(meter: Meter): bigint | undefined {
    const { past, terms } = this;
    const before = metersOf(past.policy).find(({ id }: Meter): boolean => id === meter.id);
    if (before === undefined || before.hasTwin || meter.hasTwin) return undefined;
    const [then, now] = [meterInputsOf(past, before), meterInputsOf(terms, meter)];
    const isEdited =
      partsOf(terms.policy).length > 1 &&
      (then.sum !== now.sum || (meter.targetedPart !== undefined && then.by !== now.by));
    return isEdited ? undefined : spelledInteger(past.evidence?.[before.names[0] as string]);
  }

  /**
   * Waives the constraints that a person approved. They are matched by their text, since their numbers may have
   * changed.
   */
  private waived(decision: Decision): Decision {
    const [earlier, { entry }] = [this.past.policy, this.recorded];
    if (entry.approval === undefined) return decision;
    const before = evaluatorOf(earlier).constraints();
    const texts = entry.approval.waived.map((index: number): string | undefined => before[index]);
    const now = evaluatorOf(this.policy).constraints();
    return waive(
      decision,
      now.flatMap((text: string, index: number): number | [] => (texts.includes(text) ? index : [])),
    );
  }
}

// What the pipeline knows of a source of evidence. A source gives its fields at one of three stages: it derives them from
// the request, fetches them from outside, or has them counted in the ledger.
import type { Call } from "../attestation/call.js";
import type { Effects } from "../attestation/effects.js";
import type { ChainView } from "../chains/chain.js";
import type { DecodedCalldata } from "../chains/family.js";
import type { PolicyEngineError } from "../error.js";
import type { EvidenceField } from "../policy/evaluator.js";
import type { ValidIntent } from "../policy/hashes.js";
import type { Policy } from "../policy/policy.js";
import type { Store } from "../store/store.js";
import type { PathSource, Source } from "../template/tree.js";
import type { InputFault } from "../values/input-fault.js";
import { memberAt, type JsonObject } from "../values/json.js";
import type { Semantics } from "../values/semantics.js";

/** What follows from a request alone, so that the reader of a receipt has it too. */
export interface RequestFacts {
  /** The call that is judged. For a batch, it is one of the batch's calls. */
  readonly call: Call;
  /** The call as it was asked for, which may be a batch. */
  readonly request: Call;
  /** What a wallet's request does, as the attester recorded it. It is undefined for any other client's call. */
  readonly effects?: Effects | undefined;
  readonly semantics: Semantics;
  /** The attester's clock, in Unix time. */
  readonly time: number;
  /** It is undefined if the policy does not decode calldata. */
  readonly decoded: DecodedCalldata | undefined;
}

/** A request as a source sees it when it fetches. For a policy that is all of several, it is about one part. */
export interface SourceRequest extends Pick<RequestFacts, "call" | "time" | "decoded"> {
  readonly policy: Policy;
  readonly intent: ValidIntent;
  /** The evidence so far, which has not been validated. */
  readonly evidence: Readonly<Record<string, unknown>>;
  /** The oracle's fields as a quorum agreed on them. */
  readonly agreed?: Readonly<Record<string, unknown>> | undefined;
}

/** A tenant's part of a daemon's database. */
export interface TenantStore {
  readonly store: Store;
  readonly tenantId: string;
}

/** A check to make under the tenant's lock, through the given store. An error refuses the request. */
export type Recheck = (inside: Store) => Promise<PolicyEngineError | undefined>;

/** What a daemon lends to sources for one request. */
export interface DaemonAccess extends TenantStore {
  /** The call's chain, as of the head at which the binding was read. */
  readonly view: ChainView;
  /** Has a check made just before the decision is recorded, for evidence that must not outlive what it was read from. */
  recheck(check: Recheck): void;
}

/** Where sources fetch from. The library's `attest` has neither `daemon` nor `standIns`. */
export interface SourceEnvironment {
  readonly daemon?: DaemonAccess;
  /** In the `simulate` command: the values that the user gives in place of what a daemon would fetch. */
  readonly standIns?: Readonly<Record<string, unknown>>;
  /** The oracle's arguments that the bundle does not bind. They never come from a mere requester. */
  readonly oracleArgs?: Readonly<Record<string, unknown>> | undefined;
  runOracle?(policy: Policy, input: string): Promise<unknown>;
}

/** A field of a policy that a path source gives. */
export interface PathField extends EvidenceField {
  readonly source: PathSource;
}

/** A value that was recorded. The wrapper tells a value that was absent from one that was not recorded at all. */
export interface RecordedValue {
  readonly value: unknown;
}

interface SourceTraits {
  /** Whether its values are hidden from requesters, and erased along with the caller's identity. */
  readonly isPersonal: boolean;
  /**
   * Names what a field reads, whatever the field is called. Fields of two policies with the same identity hold the same
   * value, so an edited template keeps its totals. It goes into the IDs of stored meters, so it must never change.
   */
  identify(source: Source): string;
  /**
   * Says what else settles a field's value, where two parts of one policy can read the same source and get different
   * values. `intent` is the part's own, if it is known.
   */
  scope?(source: Source, part: Policy, intent: JsonObject | undefined): string | undefined;
  /** What an attester lacks in order to serve this source, in words. It is undefined if the attester lacks nothing. */
  unmetNeed?(policy: Policy, hasDatabase: boolean): string | undefined;
}

/** A source that is a pure function of the request and of the facts that are recorded with it. It replays by being derived again. */
export interface DerivedSource extends SourceTraits {
  readonly stage: "derived";
  /** Whether its values describe a batch as a whole, so that a total adds them once and not for each call. */
  readonly isOfWholeRequest?: true;
  /** `argument` is the value of the field that the source takes as its argument, if it takes one. */
  derive(path: readonly string[], facts: RequestFacts, argument: unknown): unknown;
  /** Says why it gave no value, where that is not the fault of another field. */
  whyMissing?(facts: RequestFacts): string | undefined;
  /** Whether it reads the call's value or data, which a who-only attestation does not cover. */
  readsWholeCall(path: readonly string[]): boolean;
}

/** A source that does I/O, before the tenant's lock is taken. Its values are recorded, and a replay uses the record. */
export interface FetchedSource extends SourceTraits {
  readonly stage: "fetched";
  /** The keys of `simulate --evidence` that it takes as `standIns`. */
  readonly standInKeys: readonly string[];
  /**
   * The paths under which a personal source's faults are passed on as they are. Any other fault of such a source is filed
   * under one of its fields, and so is hidden from requesters.
   */
  readonly ownFaultPaths?: readonly string[];
  /** Throws if the tenant has yet to set up what the policy needs of this source. */
  checkReady?(policy: Policy, tenant: TenantStore): Promise<void>;
  /**
   * Gives a value for each field, in order. A fault that is added to `faults` denies the request, and so does a missing
   * value. Undefined stops all further fetching. An error that is thrown means that no decision is made.
   */
  fetch(
    fields: readonly PathField[],
    request: SourceRequest,
    environment: SourceEnvironment,
    faults: InputFault[],
  ): Promise<readonly unknown[] | undefined>;
  /** Finds a field's value in a decision that another policy made. `recorded` looks a source up in that decision. */
  replay(source: PathSource, recorded: (source: PathSource) => RecordedValue | undefined): RecordedValue | undefined;
}

/** A source that the ledger gives under the tenant's lock, after all others. Its values are recorded. */
export interface CountedSource extends SourceTraits {
  readonly stage: "counted";
}

export type EvidenceSource = DerivedSource | FetchedSource | CountedSource;

/** The `unmetNeed` of a source that only a daemon can serve. */
export function needsDaemon(_policy: Policy, hasDatabase: boolean): string | undefined {
  return hasDatabase ? undefined : "an attester with a database: `policy-engine serve`";
}

/** The `replay` of a source that is one document. Rego records the whole of it, and a template's field is a part of that. */
export const replayFromDocument: FetchedSource["replay"] = (
  source: PathSource,
  recorded: (source: PathSource) => RecordedValue | undefined,
): RecordedValue | undefined => {
  const whole = recorded({ ...source, path: [] });
  return recorded(source) ?? (whole && { value: memberAt(whole.value, source.path) });
};

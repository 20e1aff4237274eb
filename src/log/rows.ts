// A decision as a row of the log. A row's hash covers the hash of the row before it, and a salted commitment to the
// personal data. That data is sealed in a column of its own, so it can be erased without breaking the hash chain.
// docs/formats.md has the layout.
import { hash as hashOnce } from "node:crypto";
import type { DecisionEvent } from "../api/types.js";
import type { Approval } from "../attestation/approval.js";
import type { Attestation } from "../attestation/attestation.js";
import type { Binding } from "../attestation/binding.js";
import { callJson, readRecordedCall, type Call, type CallJson } from "../attestation/call.js";
import { readEffects, withDecimals, type Effects, type EffectsJson } from "../attestation/effects.js";
import { mandateJson, readCheckedMandate, type AsJson, type CheckedMandate } from "../attestation/mandate.js";
import { pack } from "../attestation/packing.js";
import type { Reading } from "../attestation/reading.js";
import type { MemberSignature } from "../attestation/signer.js";
import type { Outcome, Status } from "../policy/decision.js";
import { DamagedError, type Keyring } from "../store/keyring.js";
import type { DecisionRow, LoggedColumns } from "../store/schema.js";
import { randomDigits, type Hash } from "../values/hex.js";
import type { InputFault } from "../values/input-fault.js";
import { canonicalJson, type Json, type JsonObject } from "../values/json.js";
import { parseJson } from "../values/json-parser.js";
import type { Semantics } from "../values/semantics.js";

/** The part of a decision that is not personal. */
export interface Entry {
  readonly id: string;
  readonly time: number;
  readonly requester: string;
  readonly call: Call;
  /** What a wallet's request was foreseen to do. */
  readonly effects?: Effects | undefined;
  /** It is true for a denial that was too large to keep. Such a row has its reasons, and no evidence. */
  readonly isAbridged?: true | undefined;
  readonly binding: Binding;
  readonly privateIntent: boolean;
  /** The rules of evaluation that decided it. It is undefined where the first release's do. */
  readonly semantics?: Semantics | undefined;
  /** The lifetime that the request asked for. It is kept for when a person approves the request. */
  readonly lifetime: number | undefined;
  readonly outcome: Outcome;
  readonly constraints: readonly Status[];
  /** It is undefined if the input was refused before any constraint ran. */
  readonly hashes: { readonly intentHash: Hash; readonly evidenceHash: Hash } | undefined;
  readonly mandateId: Hash | undefined;
  readonly mandate: CheckedMandate | undefined;
  readonly approvalId: string | undefined;
  readonly approval: Approval | undefined;
  readonly attestation: Omit<Attestation, "typedData"> | undefined;
}

export interface PersonalData {
  readonly salt: Hash;
  /** The evidence in canonical form. If it is absent, `inputErrors` says why. */
  readonly evidence?: JsonObject | undefined;
  readonly inputErrors: readonly string[];
  /** The same errors as data. It is absent if there are none, and in the rows of the first release. */
  readonly inputFaults?: readonly InputFault[] | undefined;
  /** The oracle arguments that the request gave. They are kept for when a person approves the request. */
  readonly oracleArgs?: Readonly<Record<string, unknown>> | undefined;
  readonly readings?: readonly Reading[] | undefined;
}

interface Details extends Omit<Entry, "id" | "time" | "outcome" | "call" | "effects" | "mandate" | "attestation"> {
  readonly call: CallJson;
  readonly effects: EffectsJson | undefined;
  readonly mandate: AsJson<CheckedMandate> | undefined;
  readonly digest: Hash | undefined;
}

/**
 * A decision's ID holds its row's number, so no index is needed to find it. The random digits keep the ID from naming a
 * row of another tenant.
 */
export function newDecisionId(seq: number): string {
  return `dec_${seq.toString(16).padStart(12, "0")}${randomDigits(6)}`;
}

/** Gives the row number in a decision's ID, or 0 if the text is not such an ID. */
export function seqOf(id: string): number {
  return Number.parseInt(/^dec_([0-9a-f]{12})[0-9a-f]{12}$/.exec(id)?.[1] ?? "0", 16);
}

function sha256(text: string): Hash {
  return `0x${hashOnce("sha256", text)}` as Hash;
}

export function hashOfRow(row: LoggedColumns): Hash {
  const { previous, tenant_id, seq, id, time, key_id, chain_id, client_id, caller, outcome, nonce, expiry } = row;
  const columns = [previous, tenant_id, seq, id, time, key_id, chain_id, client_id, caller, outcome, nonce, expiry];
  return sha256(
    `policy-engine/log/v1:${JSON.stringify([...columns, row.idempotency_key, row.request_hash, row.commitment])}${row.details}`,
  );
}

export type Placement = Pick<
  LoggedColumns,
  "tenant_id" | "seq" | "previous" | "key_id" | "client_id" | "idempotency_key" | "request_hash"
>;

/**
 * The hash chain covers an attestation's digest and not its signatures, so a row can be made while the signing is still
 * going on.
 */
export interface UnsignedEntry extends Omit<Entry, "attestation"> {
  readonly attestation: Pick<Attestation, "digest" | "expiry" | "nonce"> | undefined;
}

/** Makes the row of a decision. The caller fills in `signatures` once they are ready. */
export function rowOf(
  keyring: Keyring,
  placement: Placement,
  entry: UnsignedEntry,
  personal: PersonalData,
): DecisionRow {
  const { call, attestation } = entry;
  const details: Details = {
    requester: entry.requester,
    call: callJson(call),
    effects: entry.effects && withDecimals(entry.effects),
    isAbridged: entry.isAbridged,
    binding: entry.binding,
    privateIntent: entry.privateIntent,
    semantics: entry.semantics,
    lifetime: entry.lifetime,
    constraints: entry.constraints,
    hashes: entry.hashes,
    mandateId: entry.mandateId,
    mandate: entry.mandate && mandateJson(entry.mandate),
    approvalId: entry.approvalId,
    approval: entry.approval,
    digest: attestation?.digest,
  };
  const plain = canonicalJson(personal as unknown as Json);
  const row: DecisionRow = {
    tenant_id: placement.tenant_id,
    seq: placement.seq,
    previous: placement.previous,
    key_id: placement.key_id,
    client_id: placement.client_id,
    idempotency_key: placement.idempotency_key,
    request_hash: placement.request_hash,
    id: entry.id,
    time: entry.time,
    chain_id: String(call.chainId),
    caller: call.from,
    outcome: entry.outcome,
    nonce: attestation?.nonce.toString() ?? null,
    expiry: attestation?.expiry ?? null,
    details: JSON.stringify(details),
    commitment: sha256(plain),
    hash: placement.previous,
    sealed: "",
    signatures: null,
    state: attestation === undefined ? null : "outstanding",
    due: attestation?.expiry ?? null,
    settled_block: null,
    transaction_hash: null,
    runs_until: null,
    released_after: null,
  };
  row.hash = hashOfRow(row);
  // The data is sealed under the row's own hash. Whoever edits a row and mends the hash chain, without the master
  // secret, is then found out.
  row.sealed = keyring.seal(`row ${row.hash}`, plain);
  return row;
}

/** Reads the `details` column alone. Unlike `entryOf`, it does not depend on the row's signatures. */
export function detailsOf({ details }: DecisionRow): Details {
  return JSON.parse(details) as Details;
}

export function entryOf(row: DecisionRow): Entry {
  const { digest, ...details } = detailsOf(row);
  const call = readRecordedCall(details.call, "call");
  const { binding, hashes } = details;
  let attestation: Entry["attestation"];
  if (digest !== undefined && hashes !== undefined) {
    const terms = { expiry: row.expiry as number, nonce: BigInt(row.nonce as string) };
    const signatures = JSON.parse(row.signatures as string) as MemberSignature[];
    attestation = { ...terms, digest, signatures, packed: pack({ binding, call, ...hashes, ...terms }, signatures) };
  }
  const mandate = details.mandate && readCheckedMandate(details.mandate, "mandate");
  return {
    ...details,
    id: row.id,
    time: row.time,
    outcome: row.outcome,
    call,
    effects: details.effects && readEffects(details.effects, "effects"),
    mandate,
    attestation,
  };
}

const ERASED = "erased:";

/**
 * Gives the tombstone that replaces a row's sealed data. The tombstone is sealed too, so that damage cannot pass for an
 * erasure.
 */
export function tombstoneOf(keyring: Keyring, { hash }: DecisionRow): string {
  return ERASED + keyring.seal(`erasure ${hash}`, "");
}

export function isErased({ sealed }: DecisionRow): boolean {
  return sealed.startsWith(ERASED);
}

/** Opens a row's personal data, or gives undefined if the data was erased. */
export function personalOf(keyring: Keyring, row: DecisionRow): PersonalData | undefined {
  if (isErased(row)) return void keyring.open(`erasure ${row.hash}`, row.sealed.slice(ERASED.length));
  const plain = keyring.open(`row ${row.hash}`, row.sealed);
  if (sha256(plain) !== row.commitment)
    throw new DamagedError(`the sealed data of ${row.id} is not what it committed to`);
  return parseJson(plain) as PersonalData;
}

/** Why a row's input was refused. The first release stored only lines of the form `PATH: problem`, which are split here. */
export function faultsOf({ inputFaults, inputErrors }: PersonalData): readonly InputFault[] {
  const split = (line: string): InputFault => {
    const [, path = "", problem = line] = /^(.+?): ([^]*)$/.exec(line) ?? [];
    return { path, problem };
  };
  return inputFaults ?? inputErrors.map(split);
}

export function decisionEvent({ id, call }: Pick<Entry, "id" | "call">): DecisionEvent {
  return { decisionId: id, chainId: String(call.chainId), client: call.client, from: call.from };
}

import type { Provider } from "ethers";
import { approvalTypedData, type Approval } from "../attestation/approval.js";
import type { Binding } from "../attestation/binding.js";
import type { Call } from "../attestation/call.js";
import { withDecimals, type EffectsJson } from "../attestation/effects.js";
import { digestOf } from "../attestation/eip712.js";
import { mandateIdOf, type CheckedMandate } from "../attestation/mandate.js";
import { pack } from "../attestation/packing.js";
import { readReceipt, type Receipt } from "../attestation/receipt.js";
import { isSignedBy, recoverSigner } from "../attestation/signature.js";
import { typedDataOf } from "../attestation/statement.js";
import { PolicyEngineError, withContext } from "../error.js";
import { readFunction, type AbiFunction } from "../policy/abi.js";
import { reasons, statusesOf, type Decision } from "../policy/decision.js";
import { evidenceOfCalls } from "../policy/each-call.js";
import { needsAbi, type EvidenceField } from "../policy/evaluator.js";
import { readIntent, type Intent } from "../policy/hashes.js";
import { evaluatorOf, load, recordedSemantics, underSemantics, type Policy } from "../policy/policy.js";
import { medianOf, oracleValues } from "../sources/oracle/median.js";
import { checksummed, type Address } from "../values/address.js";
import { canonicalJson, isObject, member, type JsonObject } from "../values/json.js";
import { parseJson } from "../values/json-parser.js";
import { FIRST_SEMANTICS, type Semantics } from "../values/semantics.js";
import { listOf, readAddress, readObject } from "../values/shape.js";
import { decideAgain, type Answer } from "./decide.js";
import { checkOnChain, type ChainStanding } from "./verify-on-chain.js";

export interface VerifyOptions {
  /** Also checks the binding and the attester set against the chain, and finds what became of the attestation. */
  readonly provider?: Provider | undefined;
  /** Addresses that must each have signed. Offline, the members of the set are only the receipt's own claim. */
  readonly attesters?: readonly string[] | undefined;
}

export interface VerifiedReceipt {
  readonly valid: true;
  /** Made again from the receipt's inputs. A denial can be valid too, though nobody signs one. */
  readonly decision: Decision;
  /** The rules of evaluation under which it was decided, and made again. */
  readonly semantics: Semantics;
  /** What today's rules decide on the same inputs. It is undefined unless that outcome differs. */
  readonly today: Decision | undefined;
  readonly call: Call;
  readonly binding: Binding;
  readonly signers: readonly Address[];
  /** If it has `erc1271`, its signature was checked only if there was a provider. */
  readonly mandate: CheckedMandate | undefined;
  readonly approval: Approval | undefined;
  /** For a wallet: what the attester foresaw that the call would do. It is undefined unless the signature covers that. */
  readonly effects: EffectsJson | undefined;
  /** Undefined without a provider. */
  readonly chain: ChainStanding | undefined;
}

export interface RejectedReceipt {
  readonly valid: false;
  /** The first thing that does not hold. */
  readonly problem: string;
}

export type Verification = VerifiedReceipt | RejectedReceipt;

/**
 * Makes a receipt's decision again and checks every hash and signature in it. It takes the JSON text, or the parsed
 * object. It throws if that is not a receipt, or if the chain cannot be read.
 *
 * @example
 * const checked = await verify(receiptText, { attesters: [attesterAddress] });
 * console.log(checked.valid ? checked.decision.outcome : checked.problem);
 */
export async function verify(
  receiptJson: unknown,
  { provider, attesters = [] }: VerifyOptions = {},
): Promise<Verification> {
  const json =
    typeof receiptJson === "string"
      ? withContext("failed to parse receipt JSON", (): unknown => parseJson(receiptJson))
      : receiptJson;
  const receipt = readReceipt(json);
  const required = listOf(readAddress)(attesters, "attesters");

  let decision: Decision;
  let signers: Address[];
  let today: Decision | undefined;
  try {
    const current = load(receipt.bytecode);
    const policy = underSemantics(current, receipt.semantics);
    const intent = readIntent(policy, receipt.intent);
    ({ decision, signers } = checkReceipt(receipt, policy, intent));
    today = differenceToday(receipt, current, policy === current ? intent : readIntent(current, receipt.intent));
    for (const attester of required) demand(signers.includes(attester), `${checksummed(attester)} did not sign it`);
  } catch (error: unknown) {
    if (error instanceof PolicyEngineError) return { valid: false, problem: error.message };
    throw error;
  }
  const chain = provider && (await checkOnChain(provider, receipt));
  if (chain !== undefined && "problem" in chain) return { valid: false, problem: chain.problem };
  const { semantics = FIRST_SEMANTICS, call, binding, mandate, approval } = receipt;
  const effects =
    signsEffects(load(receipt.bytecode)) && receipt.effects !== undefined ? withDecimals(receipt.effects) : undefined;
  return { valid: true, decision, semantics, today, call, binding, signers, mandate, approval, effects, chain };
}

/**
 * All that can be checked offline, given the receipt's own policy and intent under its own semantics. It throws at the first
 * thing that is false.
 * @param fewest Signatures. The log of a member that was asked by another holds only its own.
 */
export function checkReceipt(
  receipt: Receipt,
  policy: Policy,
  intent: Intent,
  fewest = receipt.binding.threshold,
): { decision: Decision; signers: Address[] } {
  const decision = replay(receipt, policy, intent);
  checkMandate(receipt);
  checkApproval(receipt);
  checkReadings(receipt, policy);
  return { decision, signers: checkAttestation(receipt, fewest) };
}

/** Only a policy that reads their hash has all of the effects signed. */
function signsEffects(policy: Policy): boolean {
  return evaluatorOf(policy).fields.some(
    ({ source }: EvidenceField): boolean => source?.kind === "effect" && source.path[0] === "hash",
  );
}

function demand(holds: boolean, problem: string): asserts holds {
  if (!holds) throw new PolicyEngineError(problem);
}

/** Where the attester chose the ABI, the evidence says which function it took the call for. */
export function recordedAbi(policy: Policy, evidence: unknown): AbiFunction[] | undefined {
  if (!needsAbi(evaluatorOf(policy))) return undefined;
  return [readFunction(evidenceOfCalls(readObject(evidence, "evidence"))[0]?.function, "evidence.function")];
}

function decideOn(receipt: Receipt, policy: Policy, intent: Intent): Answer {
  const { evidence } = receipt;
  const each = isObject(evidence) ? evidenceOfCalls(evidence) : [];
  // The call, the clock and the effects are derived again. What came from elsewhere is the attester's word, under its signature.
  const outside = ({ name }: EvidenceField, index: number): unknown => member(each[index] ?? {}, name);
  return decideAgain(
    {
      ...receipt,
      policy,
      intent,
      waived: receipt.approval?.waived,
      supplied: evidence,
      abi: recordedAbi(policy, evidence),
    },
    outside,
  );
}

/** Gives today's decision on the inputs of a valid receipt, if its outcome is not the recorded one. */
export function differenceToday(receipt: Receipt, policy: Policy, intent: Intent): Decision | undefined {
  // A template whose intent is still accepted decides as it did.
  if (receipt.semantics === recordedSemantics(policy) && intent.valid !== undefined) return undefined;
  const { decision } = decideOn(receipt, policy, intent);
  return decision.outcome === receipt.decision.outcome ? undefined : decision;
}

function replay(receipt: Receipt, policy: Policy, intent: Intent): Decision {
  const { evidence } = receipt;
  const { decision, grounds } = decideOn(receipt, policy, intent);
  demand(grounds !== undefined, `its inputs do not hold: ${reasons(decision).join("; ")}`);
  const sizes = (all: JsonObject): string =>
    evidenceOfCalls(all)
      .map((each: JsonObject): number => Object.keys(each).length)
      .join();
  demand(sizes(grounds.evidence) === sizes(evidence as JsonObject), "its evidence is incomplete");
  demand(grounds.intentHash === receipt.intentHash, "its intent does not hash to its intentHash");
  demand(grounds.evidenceHash === receipt.evidenceHash, "its evidence and salt do not hash to its evidenceHash");
  demand(
    decision.outcome === receipt.decision.outcome,
    `it records ${receipt.decision.outcome}, but the policy decides ${decision.outcome}`,
  );
  demand(
    statusesOf(decision).join() === receipt.decision.constraints.join(),
    "the results that it records for the constraints are not the policy's",
  );
  return decision;
}

function checkMandate({ mandate, attestation }: Receipt): void {
  if (mandate === undefined) return;
  demand(
    mandate.erc1271 === true || isSignedBy(mandate.signer, mandateIdOf(mandate), mandate.signature),
    `its mandate is not signed by ${checksummed(mandate.signer)}`,
  );
  demand(attestation === null || attestation.expiry <= mandate.expiry, "its attestation outlives its mandate");
}

function checkApproval(receipt: Receipt): void {
  const { approval, binding, time } = receipt;
  if (approval === undefined) return;
  // Which wallets may approve is each member's own setting, so under a quorum the reader judges the signer.
  demand(
    binding.threshold > 1 || binding.members.includes(approval.signer),
    "its approval is not from a member of the attester set",
  );
  demand(
    isSignedBy(approval.signer, digestOf(approvalTypedData(approval, receipt)), approval.signature),
    "its approval is not signed for this call and these constraints",
  );
  demand(time <= approval.expiry, "its approval had expired");
}

function checkReadings(receipt: Receipt, policy: Policy): void {
  if (receipt.readings === undefined) return;
  const used = oracleValues(policy, readObject(receipt.evidence, "evidence")) ?? {};
  demand(
    canonicalJson(medianOf(policy, receipt.readings, receipt)) === canonicalJson(used),
    "its evidence is not the median of its readings",
  );
}

/** It needs the hashes, and not the intent or the evidence behind them. */
export function checkAttestation(
  receipt: Omit<Receipt, "bytecode" | "intent" | "evidence" | "salt">,
  fewest: number,
): Address[] {
  const { attestation, binding, decision, time } = receipt;
  if (attestation === null) {
    demand(decision.outcome !== "pass", "it records a pass but has no attestation");
    return [];
  }
  demand(decision.outcome === "pass", `it has an attestation, but the decision is ${decision.outcome}`);
  const { expiry, nonce, signatures } = attestation;
  demand(
    expiry > time && expiry - time <= binding.maxLifetime,
    "its expiry is not within the binding's longest life of its time",
  );
  const statement = { ...receipt, expiry, nonce };
  const digest = digestOf(typedDataOf(statement));
  demand(
    digest === attestation.digest,
    "its call, binding, hashes, expiry and nonce do not hash to the digest that was signed",
  );

  const signers: Address[] = [];
  for (const { signer, signature } of signatures) {
    const name = checksummed(signer);
    demand(recoverSigner(digest, signature) === signer, `the signature of ${name} is not that key's`);
    demand(binding.members.includes(signer), `${name} is not a member of the attester set`);
    demand(!signers.includes(signer), `${name} is counted twice`);
    signers.push(signer);
  }
  demand(
    signers.length >= fewest && signers.length <= binding.threshold,
    `it has ${signers.length} signatures, and the set takes ${binding.threshold}`,
  );
  demand(
    pack(statement, signatures) === attestation.packed,
    "its packed attestation is not made of these fields and signatures",
  );
  return signers;
}

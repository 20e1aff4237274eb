// The first half of the pipeline, which needs no lock: who may ask, the binding, the intent, and all evidence but usage.
import { forbid } from "../api/refusal.js";
import { UNLIMITED_USES } from "../attestation/mandate.js";
import { lifetimeUnder } from "../attester/attest.js";
import { fetchSources, prepare, type Prepared } from "../attester/decide.js";
import { keepMandate, type GoodMandate } from "../catalog/mandates.js";
import { chainFor, timeAt } from "../chains/chain.js";
import { sharesOfCalls, type CallShares, type MeteredCall } from "../ledger/call-shares.js";
import { mandateShare, shareOf, type Meter, type Share } from "../ledger/meters.js";
import { spendingOf } from "../ledger/spending.js";
import { isSkipped } from "../policy/all-of.js";
import type { EvidenceField } from "../policy/evaluator.js";
import { evaluatorOf, type Policy } from "../policy/policy.js";
import { countsUsage } from "../sources/fields.js";
import type { Gathered } from "../sources/gather.js";
import { runStoredOracle } from "../sources/oracle/storage.js";
import type { Recheck, SourceEnvironment } from "../sources/source.js";
import type { Keyring } from "../store/keyring.js";
import type { Principal } from "../tenancy/access.js";
import { covers } from "../tenancy/keys.js";
import { checksummed } from "../values/address.js";
import { randomHash } from "../values/hex.js";
import { demandMajority } from "./bindings.js";
import type { Job } from "./job.js";
import { checkMandate } from "./mandates.js";
import { checkCallerSignature, checkOracleArgs, checkSuppliedEvidence } from "./permissions.js";
import type { Pipeline } from "./pipeline.js";
import type { DecisionRequest, SubmitOptions } from "./request.js";
import { SOLE_SIGNER } from "./signers.js";

export async function prepareJob(
  pipeline: Pipeline,
  principal: Principal,
  request: DecisionRequest,
  options: SubmitOptions,
  deadline: number,
): Promise<Job> {
  const { store } = pipeline;
  const { tenant, key } = principal;
  const { call, callerSignature, oracleArgs, evidence: supplied = {} } = request;
  const { simulate = false, target = pipeline.enrolledClients } = options;

  // The binding, and with it the policy and the attester set.
  if (!covers(key.clients, call.client)) forbid(`this key is not for the client ${checksummed(call.client)}`);
  const chain = chainFor(pipeline.chains, call.chainId, "call.chainId");
  const served = await target.serve(tenant, chain, call.client);
  const { client, view, binding, policy, pinned } = served;
  const shared = options.shared?.(served, timeAt(view));

  // Whether this key may make this request.
  if (!covers(key.callers, call.from) && (callerSignature ?? options.approval ?? shared?.approval) === undefined) {
    forbid(`this key does not speak for ${checksummed(call.from)}, so the request needs that caller's callerSignature`);
  }
  if (key.role !== "evidence") checkSuppliedEvidence(policy, supplied);
  checkOracleArgs(policy, Object.keys(oracleArgs ?? {}), key.role);
  const lifetime = lifetimeUnder(binding, request.lifetime);
  const consent = callerSignature && (await checkCallerSignature(view, call, callerSignature));

  // The intent, which the binding pins or a mandate brings.
  const checked = request.mandate && (await checkMandate(pipeline, tenant.id, served, call, request.mandate));
  const mandate = typeof checked === "object" ? checked : undefined;
  const isCounted = mandate !== undefined && mandate.checked.uses !== UNLIMITED_USES;
  if (isCounted) demandMajority(binding, "a mandate with a use count");
  if (isCounted || countsUsage(policy)) await pipeline.peerLedgers.sync(tenant, served, call);
  if (mandate !== undefined && !simulate) await keepMandate(store, tenant.id, client.id, mandate);

  // The evidence.
  const time = shared?.time ?? timeAt(view);
  const approval = options.approval?.(served, time);
  const intent = mandate?.intent ?? pinned?.intent ?? { valid: undefined, errors: [] };
  const plan = await target.plan({ principal, chain, served, intent, call, time, block: shared?.block, simulate });
  const { effects, issuer } = plan;
  const waived = (approval ?? shared?.approval)?.waived;
  const question = {
    policy,
    binding,
    intent,
    mandate: mandate?.checked,
    waived: waived && (issuer.stillWaived?.(waived) ?? waived),
    agreed: shared?.agreed,
    call: plan.call,
    effects,
    time,
    salt: randomHash(),
    supplied,
    abi: request.function === undefined ? served.abi : [request.function],
  };
  const rechecks: Recheck[] = [];
  const environment: SourceEnvironment = {
    daemon: { store, tenantId: tenant.id, view, recheck: (check: Recheck): void => void rechecks.push(check) },
    oracleArgs,
    runOracle: (part: Policy, input: string): Promise<unknown> =>
      runStoredOracle(pipeline, tenant.id, part, input, deadline),
  };
  const prepared =
    typeof checked === "string"
      ? { question, gathered: undefined, errors: [{ path: "mandate", problem: checked }] }
      : await fetchSources(prepare(question), environment);

  return {
    clientId: client.id,
    attester: served.attester,
    keyId: key.id,
    requester: key.owner,
    prepared,
    privateIntent: pinned?.isPrivate ?? false,
    oracleArgs,
    rechecks,
    shares: sharesOfRequest(store.keyring, client.id, prepared),
    spending:
      effects !== undefined || client.keeps_spending === 1 ? spendingOf(client.id, plan.call, effects, time) : [],
    mandate: mandate && countedUse(client.id, mandate),
    consent,
    approval,
    signers: SOLE_SIGNER,
    issuer,
    lifetime: request.lifetime,
    expiry: Math.min(time + lifetime, mandate?.checked.expiry ?? Infinity),
    simulate,
    deadline,
    idempotency: options.idempotency,
  };
}

function countedUse(clientId: string, { id, checked }: GoodMandate): Job["mandate"] {
  return { id, checked, share: checked.uses === UNLIMITED_USES ? undefined : mandateShare(clientId, id) };
}

function sharesOfRequest(keyring: Keyring, clientId: string, { question, gathered = [] }: Prepared): CallShares {
  const { policy, intent } = question;
  const calls = gathered.map(({ evidence }: Gathered): MeteredCall => {
    const valueOf = ({ name }: EvidenceField): unknown => evidence[name];
    return {
      valueOf,
      judges: (field: string): boolean => !isSkipped(field, evidence, evaluatorOf(policy)),
      shareIn: (meter: Meter): Share | undefined => shareOf(keyring, clientId, meter, valueOf),
    };
  });
  return sharesOfCalls(clientId, { policy, intent: intent.valid?.canonical }, calls);
}

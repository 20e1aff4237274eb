// What the issuers of both kinds of wallet share: each decision becomes a row of the wallet's history, in its rules' words.
import { decodeRuleFault } from "../../api/rule-faults.js";
import type { RequestStatus, RuleResult } from "../../api/wallets.js";
import { unixNow } from "../../async/clock.js";
import { abridgedCall, callJson } from "../../attestation/call.js";
import { withDecimals } from "../../attestation/effects.js";
import type { PolicyEngineError } from "../../error.js";
import type { DenialWording } from "../../log/tallies.js";
import type { Issued, Issuer, Logged, Pass } from "../../pipeline/issuer.js";
import type { PlanContext } from "../../pipeline/request.js";
import type { Evaluation, Outcome } from "../../policy/decision.js";
import type { EvidenceField } from "../../policy/evaluator.js";
import { evaluatorOf } from "../../policy/policy.js";
import type { ForeseenCall } from "../../sources/effect/amounts.js";
import { assetsOf, isOpaque } from "../../sources/effect/declared.js";
import { revokes } from "../../sources/effect/source.js";
import { batchOf } from "../../sources/movement/call-batch.js";
import { redact } from "../../sources/privacy.js";
import { newId } from "../../store/queries.js";
import type { WalletRequestRow, WalletRow } from "../../store/schema.js";
import type { Store } from "../../store/store.js";
import type { Locked } from "../../tenancy/lock.js";
import { ZERO_ADDRESS } from "../../values/address.js";
import type { InputFault } from "../../values/input-fault.js";
import type { Wanted } from "./calls.js";
import type { CannotSendError } from "./errors.js";
import { isWithinShown, stillWaived } from "./forecast/approved.js";
import type { Forecast } from "./forecast/forecast.js";
import { announce, wantedAfterReview } from "./request-rows.js";
import { isChosen, keepRetry, repetitionOf, type RetryMarks } from "./retries.js";
import { hasCap, type AssetLimit, type WalletLimits } from "./rules/limits.js";
import { resultsOf, type RuleSet, type RuleTerms } from "./rules/rule-sets.js";

/** What a wallet is asked to do with a call, beside judging it. */
export interface WalletRequestOptions extends RetryMarks {
  readonly broadcast: boolean;
  readonly wanted?: Wanted | undefined;
  /** Whether the wallet may put the call in a batch with bounds. A request for a plain attestation gets just what it asks. */
  readonly addsBounds?: boolean;
  /** The ID of the request that waited for a person, when it is approved. */
  readonly requestId?: string | undefined;
  /** What that person was shown. */
  readonly shown?: ForeseenCall | undefined;
  /** Terms to judge by in place of the wallet's own rules. A guardian's pause brings them. */
  readonly under?: RuleTerms | undefined;
}

export interface WalletContext extends Omit<PlanContext, "call">, Forecast {
  readonly limits: WalletLimits;
  readonly store: Store;
  readonly wallet: WalletRow;
  readonly options: WalletRequestOptions;
  readonly ruleSet: RuleSet;
}

export interface WalletIssued extends Issued {
  /** The columns of the request's row that hold what the wallet signed. */
  readonly columns?: Partial<WalletRequestRow>;
}

const STATUS_OF: Readonly<Record<Outcome, RequestStatus>> = { pass: "signed", review: "pending", fail: "rejected" };

/** A transaction that cannot run has no effects. A policy that lacks them for that reason has not refused it. */
function isStoppedOnlyByObstacle({ decision, faults }: Evaluation, { effects, served }: WalletContext): boolean {
  const isMissingEffect = ({ path }: InputFault): boolean =>
    evaluatorOf(served.policy).fields.some(
      ({ name, source }: EvidenceField): boolean => source?.kind === "effect" && path === `evidence.${name}`,
    );
  const lacksEffects = effects.notSimulated === "cannot-run" && faults.length > 0 && faults.every(isMissingEffect);
  return decision.outcome === "pass" || lacksEffects;
}

export abstract class WalletIssuer implements Issuer<WalletIssued> {
  readonly requestId: string;
  readonly wording: DenialWording;
  readonly passesSuspension: boolean;

  constructor(readonly context: WalletContext) {
    const { wallet, options, ruleSet, principal } = context;
    this.passesSuspension = principal.key.role === "admin" && revokes(context);
    this.requestId = options.requestId ?? newId("req");
    this.wording = {
      subject: wallet.name,
      causeOf(constraint: number): string | undefined {
        const fault = ruleSet.checks[constraint]?.fault;
        // The counts are stored unencrypted and the rules' amounts are secret, so the amount is left out.
        return fault && decodeRuleFault(fault).problem;
      },
    };
  }

  stillWaived(waived: readonly number[]): readonly number[] {
    const { options, ruleSet, obstacle } = this.context;
    // A request that cannot run is refused for that, and stays in the queue.
    return options.shown === undefined || obstacle !== undefined
      ? waived
      : stillWaived(waived, ruleSet.checks, this.context, options.shown);
  }

  async check(locked: Locked, evaluation: Evaluation): Promise<PolicyEngineError | undefined> {
    const { wallet, options, served, principal, obstacle } = this.context;
    const [{ outcome }, asker] = [evaluation.decision, { clientId: served.client.id, keyId: principal.key.id }];
    const repetition =
      options.requestId === undefined ? await repetitionOf(locked.db, wallet, asker, options, outcome) : undefined;
    return (
      repetition ??
      (await this.staleness(locked)) ??
      (obstacle !== undefined && isStoppedOnlyByObstacle(evaluation, this.context)
        ? this.fail(locked, evaluation, obstacle)
        : undefined)
    );
  }

  /** Gives an error if something that the request was planned on has changed while it waited for the lock. */
  protected abstract staleness(locked: Locked): Promise<PolicyEngineError | undefined>;

  abstract issue(locked: Locked, pass: Pass): Promise<WalletIssued | PolicyEngineError>;

  async record(locked: Locked, { row, entry, evaluation }: Logged, issued: WalletIssued | undefined): Promise<void> {
    const { wallet, options, served } = this.context;
    // The log itself knows a retry by the same API key, which is all that a key that the SDK made up can see.
    if (options.idempotency !== undefined && isChosen(options.idempotency.key))
      await keepRetry(locked.db, wallet, options.idempotency, this.requestId);
    const waits = entry.outcome === "review";
    const wanted = waits ? await wantedAfterReview(locked.db, served.client.id, options.wanted ?? {}) : undefined;
    await this.write(locked, row.seq, evaluation, {
      status: STATUS_OF[entry.outcome],
      decision_id: entry.id,
      approval_id: entry.approvalId ?? null,
      fingerprint: waits ? options.fingerprint : null,
      problem: waits ? this.caution() : null,
      ...(wanted && { wanted: JSON.stringify(withDecimals(wanted)) }),
      ...(issued && { signed_at: unixNow(), ...issued.columns }),
    });
  }

  /** Says what a person should know of a request that waits for them, beside its rules' reasons. */
  private caution(): string | null {
    const { obstacle, options } = this.context;
    if (obstacle !== undefined) return obstacle.message;
    const hasGrown = options.shown !== undefined && !isWithinShown(this.context, options.shown);
    return hasGrown ? "it would now do more than was approved" : null;
  }

  /** Gives a decision's result for each rule, without what a requester may not read. */
  results(evaluation: Evaluation): RuleResult[] {
    const { ruleSet, served } = this.context;
    return resultsOf(ruleSet, redact(evaluation, served.policy, served.pinned?.isPrivate ?? false));
  }

  /** The columns of a transaction that is followed until the chain has settled it. */
  protected followed(): Partial<WalletRequestRow> {
    const { call, limits } = this.context;
    const bounded = assetsOf(batchOf(call)?.bounds ?? []);
    const isExposed = (limit: AssetLimit): boolean =>
      limit.asset !== ZERO_ADDRESS && hasCap(limit) && !bounded.includes(limit.asset);
    return { open_on: String(call.chainId), uninspected: isOpaque(call) && limits.spending.some(isExposed) ? 1 : null };
  }

  /** Notes in the history that a request passed the rules and yet cannot run, and gives the error back. */
  protected async fail(locked: Locked, evaluation: Evaluation, error: CannotSendError): Promise<CannotSendError> {
    // A request that is being approved stays in the queue, to be approved again once the cause is gone.
    if (this.context.options.requestId === undefined)
      await this.write(locked, null, evaluation, { status: "failed", problem: error.message });
    return error;
  }

  private async write(
    locked: Locked,
    seq: number | null,
    evaluation: Evaluation,
    given: Partial<WalletRequestRow> & Pick<WalletRequestRow, "status">,
  ): Promise<void> {
    const { wallet, options, served, call, effects, principal } = this.context;
    const isRefused = given.status === "rejected" || given.status === "failed";
    const changes = {
      ...given,
      call: JSON.stringify(callJson(isRefused ? abridgedCall(call) : call)),
      effects: JSON.stringify(withDecimals(effects)),
      results: JSON.stringify(this.results(evaluation)),
    };
    const query =
      options.requestId === undefined
        ? locked.db
            .insertInto("wallet_requests")
            .values({
              id: this.requestId,
              tenant_id: wallet.tenant_id,
              wallet_id: wallet.id,
              client_id: served.client.id,
              key_id: principal.key.id,
              seq,

              broadcast: options.broadcast ? 1 : 0,
              created_at: unixNow(),
              ...changes,
            })
            .returningAll()
        : locked.db.updateTable("wallet_requests").set(changes).where("id", "=", options.requestId).returningAll();
    announce(locked, await query.executeTakeFirstOrThrow());
  }
}

// A vault wallet's pass is a signature or a signed transaction. It is made in the transaction that logs the decision.
import { allowanceId, type GrantedAllowance } from "../../../attestation/effects.js";
import { PolicyEngineError, UnavailableError } from "../../../error.js";
import { signAttestation, type Pass } from "../../../pipeline/issuer.js";
import { batchOf } from "../../../sources/movement/call-batch.js";
import { permitOf } from "../../../sources/movement/permits.js";
import type { WalletRequestRow } from "../../../store/schema.js";
import type { Locked } from "../../../tenancy/lock.js";
import type { Hex } from "../../../values/hex.js";
import { changingAllowances } from "../allowances/claims.js";
import { NEVER } from "../allowances/rows.js";
import { CannotSendError, ShortOfFundsError } from "../errors.js";
import { WalletIssuer, type WalletContext, type WalletIssued } from "../issuer.js";
import { openRequests, sealSigned } from "../request-rows.js";
import { isSameTerms, termsOf } from "../rules/rule-sets.js";
import { walletRow } from "../wallets.js";
import { signData, signDelegation, signTransaction } from "./keys.js";
import { nextNonce } from "./nonces.js";
import { fetchQuote, valueSentBy, type Quote } from "./quote.js";

export class VaultIssuer extends WalletIssuer {
  private constructor(
    context: WalletContext,
    /**
     * A failure to get the quote is held back until the rules have been evaluated, so that a refusal names the rule and
     * not the balance.
     */
    private readonly quote: Quote | PolicyEngineError | undefined,
  ) {
    super(context);
  }

  static async prepare(context: WalletContext): Promise<VaultIssuer> {
    const { chain, served, call, effects, options, limits } = context;
    if (call.signs !== undefined) return new VaultIssuer(context, undefined);
    try {
      const quote = await fetchQuote({
        chain,
        view: served.view,
        call,
        gas: options.wanted?.gas,
        mayDelegate: limits.isEnforced,
      });
      return new VaultIssuer(
        { ...context, effects: { ...effects, fee: quote.fee, feeBudget: chain.sending.feeBudget } },
        quote,
      );
    } catch (error: unknown) {
      if (!(error instanceof PolicyEngineError)) throw error;
      // A simulation says which call of a batch fails, and a quote says how much gas or coin is lacking.
      const isClearer =
        context.obstacle === undefined || batchOf(call) === undefined || error instanceof ShortOfFundsError;
      return new VaultIssuer(
        error instanceof CannotSendError && isClearer ? { ...context, obstacle: error } : context,
        error,
      );
    }
  }

  /** No chain holds a vault wallet's terms, so only this check keeps a request from being signed under replaced rules. */
  protected async staleness({ db }: Locked): Promise<PolicyEngineError | undefined> {
    const { wallet, options, served, effects } = this.context;
    const current = options.under ?? termsOf(await walletRow(db, wallet.tenant_id, wallet.id));
    if (!isSameTerms(current, served.binding))
      return new UnavailableError("the wallet's rules changed while the request was under way; ask again");
    const lowered = effects.allowances.find(({ exempt }: GrantedAllowance): boolean => exempt === "lowered");
    const isRaced =
      lowered !== undefined && changingAllowances(await openRequests(db, served.client)).has(allowanceId(lowered));
    return isRaced
      ? new UnavailableError("another request changed the allowance while this one was under way; ask again")
      : undefined;
  }

  async issue(locked: Locked, pass: Pass): Promise<WalletIssued | PolicyEngineError> {
    const signed = this.quote === undefined ? this.signData() : await this.signTransaction(locked, this.quote);
    if (signed instanceof CannotSendError) return this.fail(locked, pass.evaluation, signed);
    return signed instanceof Error ? signed : { ...signAttestation(pass), ...signed };
  }

  /** A permit is followed until it is used or expires. Any other signature is done with once it is handed over. */
  private signData(): Omit<WalletIssued, "attestation"> {
    const { store, wallet, call, time } = this.context;
    const sealed = sealSigned(store.keyring, this.requestId, { signature: signData(store.keyring, wallet, call) });
    const permit = permitOf(call);
    if (permit === undefined) return { columns: { sealed }, tracking: { runsUntil: time, isSpent: true } };
    const runsUntil = Math.max(time, Math.min(Number(permit.deadline), NEVER));
    return { columns: { sealed, open_on: String(call.chainId) }, tracking: { runsUntil, isSpent: false } };
  }

  private async signTransaction(
    { db }: Locked,
    quote: Quote | PolicyEngineError,
  ): Promise<Omit<WalletIssued, "attestation"> | PolicyEngineError> {
    if (quote instanceof Error) return quote;
    const { store, wallet, call, served, options } = this.context;
    const nonce = await nextNonce(db, served.client.id, call, quote, options);
    if (nonce instanceof Error) return nonce;
    const { chainId, to, value, data } = call;
    const { gasLimit, maxFeePerGas, maxPriorityFeePerGas, delegate } = quote;
    // Each transaction authorizes for itself until the chain shows the delegation, so none depends on an earlier one.
    const authorizationList = delegate && [signDelegation(store.keyring, wallet, chainId, delegate, nonce)];
    const transaction = signTransaction(store.keyring, wallet, {
      chainId,
      to,
      value,
      data,
      nonce,
      gasLimit,
      maxFeePerGas,
      maxPriorityFeePerGas,
      authorizationList,
    });
    const columns: Partial<WalletRequestRow> = {
      ...this.followed(),
      sealed: sealSigned(store.keyring, this.requestId, { attempts: [transaction.serialized as Hex] }),
      nonce,
      delegates: delegate === undefined ? null : 1,
      cost: String(valueSentBy(call) + quote.fee),
      transaction_hash: transaction.hash,
    };
    // A transaction has no expiry, so its shares count until it has been mined or cancelled.
    return { columns, tracking: { runsUntil: NEVER, isSpent: false } };
  }
}

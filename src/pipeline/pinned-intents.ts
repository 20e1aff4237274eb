// Finds the intent that a binding pins: in the catalog, or else in the event by which the client bound itself.
import { forbid } from "../api/refusal.js";
import type { Binding } from "../attestation/binding.js";
import type { Catalog } from "../catalog/catalog.js";
import { updateClient } from "../catalog/clients.js";
import { addIntent, EMPTY_INTENT, findIntent, markIntent } from "../catalog/intents.js";
import type { ClientBinding, IntentStanding } from "../chains/family.js";
import { PolicyEngineError, UnavailableError, withContext } from "../error.js";
import { validIntent, type Intent, type ValidIntent } from "../policy/hashes.js";
import { underSemantics, type Policy } from "../policy/policy.js";
import type { ClientRow } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { Hash } from "../values/hex.js";
import { canonicalJson } from "../values/json.js";
import { FIRST_SEMANTICS } from "../values/semantics.js";
import { abridge } from "../values/text.js";

export interface PinnedIntent {
  readonly intent: Intent;
  readonly isPrivate: boolean;
}

/** After a search has failed, an uploaded intent is served for this long without another. */
const SEARCH_PAUSE_MS = 60_000;

export class PinnedIntents {
  /** When the search for a binding's intent last failed, on the clock of `performance.now`. */
  private readonly failedSearches = new WeakMap<Binding, number>();

  constructor(
    private readonly store: Store,
    private readonly catalog: Catalog,
  ) {}

  /**
   * Searches the chain for the intent, once for each binding. An intent that an admin has uploaded needs no node: it is private
   * until the chain shows that it was published.
   */
  private async searchIntent(client: ClientRow, bound: ClientBinding, isUploaded: boolean): Promise<IntentStanding> {
    const { binding } = bound;
    const searched = `${binding.registry} ${binding.epoch} ${String(binding.intentHash)}`;
    if (client.intent_searched === searched) return { standing: "private" };
    const failedAt = this.failedSearches.get(binding) ?? -Infinity;
    if (isUploaded && performance.now() - failedAt < SEARCH_PAUSE_MS) return { standing: "unknown" };
    let found: IntentStanding;
    try {
      found = await bound.fetchIntent();
    } catch (error: unknown) {
      if (!isUploaded || !(error instanceof UnavailableError)) throw error;
      this.failedSearches.set(binding, performance.now());
      return { standing: "unknown" };
    }
    // While an intent is neither uploaded nor found, a node with more history may yet be put in place.
    if (found.standing === "private" || (found.standing === "unknown" && isUploaded))
      await updateClient(this.store.db, client.id, { intent_searched: searched });
    return found;
  }

  async find(client: ClientRow, bound: ClientBinding, policy: Policy, hash: Hash): Promise<PinnedIntent> {
    const [{ store }, tenantId] = [this, client.tenant_id];
    let known = await findIntent(store.db, tenantId, hash);
    if (known?.revoked === true) forbid(`the admin has revoked the intent ${hash}`);

    const found =
      known?.published === true || hash === EMPTY_INTENT
        ? undefined
        : await this.searchIntent(client, bound, known !== undefined);
    if (found?.standing === "published") {
      const intent = withContext("the client's intent does not fit its template", (): ValidIntent =>
        validIntent(policy, found.json),
      );
      if (intent.hash !== hash) {
        throw new PolicyEngineError(
          `the client's published intent is not in canonical form, which is ${abridge(canonicalJson(intent.canonical), 400)}`,
        );
      }
      await addIntent(store, tenantId, intent);
      known = await markIntent(store.db, tenantId, hash, { published: 1 });
    }
    if (known === undefined && found !== undefined) {
      const why = found.standing === "private" ? "is not published" : "is not in the logs that the node still has";
      throw new PolicyEngineError(`the client's intent, ${hash}, ${why}; an admin uploads it with POST /v1/intents`);
    }
    const intent = await this.catalog.intent(store, tenantId, policy, hash);
    // An intent that an earlier release accepted may be refused now. Each request is then denied, with the reason.
    const accepted =
      intent.valid ?? (await this.catalog.intent(store, tenantId, underSemantics(policy, FIRST_SEMANTICS), hash)).valid;
    // The faults are not listed, since they would quote a private intent.
    if (accepted?.hash !== hash) throw new PolicyEngineError("the client's intent does not fit its template");
    return { intent, isPrivate: known?.published === false };
  }
}

// Finds the binding, the policy and the intent that the chain holds for a client's address. This is the pipeline's
// first step.
import { LRUCache } from "lru-cache";
import { forbid } from "../api/refusal.js";
import type { TemplateInfo } from "../api/types.js";
import { Coalescer } from "../async/coalescer.js";
import { dishonestTolerated, vaultBinding, type Binding } from "../attestation/binding.js";
import type { Attester } from "../attestation/signer.js";
import type { Catalog } from "../catalog/catalog.js";
import { abiOf, findClient } from "../catalog/clients.js";
import { findIntent } from "../catalog/intents.js";
import { addTemplate, findTemplate } from "../catalog/templates.js";
import type { Chain, ChainView } from "../chains/chain.js";
import type { ClientBinding } from "../chains/family.js";
import { PolicyEngineError } from "../error.js";
import { addRegistry } from "../ledger/chain-state.js";
import type { AbiFunction } from "../policy/abi.js";
import { needsAbi } from "../policy/evaluator.js";
import { evaluatorOf, partsOf, type Policy } from "../policy/policy.js";
import type { TemplateId } from "../policy/template-id.js";
import { FETCHED_SOURCES } from "../sources/all.js";
import { countsUsage, demandSources, isPersonal } from "../sources/fields.js";
import type { ClientRow } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { Tenant } from "../tenancy/tenants.js";
import { checksummed, type Address } from "../values/address.js";
import type { Hash } from "../values/hex.js";
import { PinnedIntents, type PinnedIntent } from "./pinned-intents.js";

/** A client, together with all that the pipeline needs in order to decide its calls. */
export interface ServedClient {
  readonly client: ClientRow;
  /** The tenant's key that the binding's set holds. */
  readonly attester: Attester;
  readonly view: ChainView;
  readonly binding: Binding;
  readonly policy: Policy;
  /** The ABI that the client was enrolled with, if the policy needs one to decode calldata. */
  readonly abi: readonly AbiFunction[] | undefined;
  /** The intent that the binding pins. It is undefined if mandates choose the intent. */
  readonly pinned: PinnedIntent | undefined;
}

export class Bindings {
  private readonly resolutions = new Coalescer<ServedClient>();
  private readonly lastSeen = new LRUCache<string, ClientBinding>({ max: 10_000 });
  /** The bindings whose registry the follower has been told of. */
  private readonly watched = new WeakSet<Binding>();
  private readonly intents: PinnedIntents;

  constructor(
    private readonly store: Store,
    private readonly catalog: Catalog,
  ) {
    this.intents = new PinnedIntents(store, catalog);
  }

  /** Looks a client up. It throws unless the tenant may serve the client and has all that the client's policy needs. */
  served(tenant: Tenant, chain: Chain, address: Address): Promise<ServedClient> {
    return this.resolutions.read(`${tenant.id} ${chain.chainId} ${address}`, async (): Promise<ServedClient> => {
      const client = await findClient(this.store.db, tenant.id, chain.chainId, address);
      if (client?.enrolled !== 1)
        forbid(`the client ${checksummed(address)} is not enrolled; an admin enrols it with POST /v1/clients`);
      const view = await chain.look();
      const bound = await this.trusting(tenant, chain, view, address);
      const { binding } = bound;
      const policy = await this.policyOf(tenant, bound);
      if (countsUsage(policy)) demandMajority(binding, "a usage cap");
      const pinned = binding.intentHash && (await this.intents.find(client, bound, policy, binding.intentHash));
      const abi = needsAbi(evaluatorOf(policy)) && client.abi !== null ? abiOf(client.abi) : undefined;
      return {
        client,
        attester: memberOf(tenant, binding),
        view,
        binding,
        policy,
        abi,
        pinned,
      };
    });
  }

  /** Does what `served` does for a vault wallet, whose terms come from the tenant's admin and not from a registry. */
  async servedUnder(
    tenant: Tenant,
    chain: Chain,
    client: ClientRow,
    { templateId, intentHash }: { templateId: TemplateId; intentHash: Hash },
  ): Promise<ServedClient> {
    const { store, catalog } = this;
    const policy = await this.admitted(tenant, templateId, await findTemplate(store.db, tenant.id, templateId));
    if ((await findIntent(store.db, tenant.id, intentHash))?.revoked === true)
      forbid(`the admin has revoked the intent ${intentHash}`);
    return {
      client,
      attester: tenant.attester,
      view: await chain.look(),
      binding: vaultBinding(templateId, intentHash, tenant.attester.address),
      policy,
      abi: undefined,
      pinned: { intent: await catalog.intent(store, tenant.id, policy, intentHash), isPrivate: false },
    };
  }

  /** The client's binding. Throws unless its attester set holds the tenant's key, so no tenant serves another's client. */
  async trusting(tenant: Tenant, chain: Chain, view: ChainView, address: Address): Promise<ClientBinding> {
    const bound = await this.bound(chain, view, address);
    if (bound === undefined) throw new PolicyEngineError(`the client ${checksummed(address)} is not bound to a policy`);
    memberOf(tenant, bound.binding);
    return bound;
  }

  /** Reads the client's binding, and has the follower watch its registry from now on. */
  async bound(chain: Chain, view: ChainView, address: Address): Promise<ClientBinding | undefined> {
    const bound = await this.read(chain, view, address);
    if (bound !== undefined && !this.watched.has(bound.binding)) {
      await addRegistry(this.store.db, String(chain.chainId), bound.binding.registry);
      this.watched.add(bound.binding);
    }
    return bound;
  }

  /** Reads the client's binding at the view's head, and writes nothing. It gives undefined if the client is not bound. */
  read({ chainId }: Chain, view: ChainView, address: Address): Promise<ClientBinding | undefined> {
    const key = `binding ${chainId} ${address}`;
    return view.once(key, async (): Promise<ClientBinding | undefined> => {
      const bound = await view.node.readBinding(address, this.lastSeen.get(key));

      this.lastSeen.set(key, bound);
      return bound;
    });
  }

  private async policyOf(tenant: Tenant, bound: ClientBinding): Promise<Policy> {
    const { templateId } = bound.binding;
    const known = await findTemplate(this.store.db, tenant.id, templateId);
    if (known === undefined) await addTemplate(this.store.db, tenant.id, await bound.fetchTemplate());
    return this.admitted(tenant, templateId, known);
  }

  /** Throws unless the tenant lets the policy run, and has what each part of it needs. */
  private async admitted(tenant: Tenant, templateId: TemplateId, known: TemplateInfo | undefined): Promise<Policy> {
    if (known?.revoked === true) forbid(`the admin has revoked template ${templateId}`);
    const policy = await this.catalog.policy(this.store, tenant.id, templateId);
    for (const part of partsOf(policy)) {
      const { id } = part;
      const own = part === policy ? known : await findTemplate(this.store.db, tenant.id, id);
      if (own?.revoked === true) forbid(`the admin has revoked template ${id}`);
      // Whoever owns the client can bind any template, and a hostile template could leak a record one bit per decision.
      if (own?.uploaded !== true && evaluatorOf(part).fields.some(isPersonal)) {
        forbid(`template ${id} reads personal data, so it runs only once the admin uploads it`);
      }
      demandSources(part, { hasDatabase: true });
      for (const source of FETCHED_SOURCES) await source.checkReady?.(part, { store: this.store, tenantId: tenant.id });
    }
    return policy;
  }
}

function memberOf({ attester, attesters }: Tenant, { setId, members }: Binding): Attester {
  return (
    attesters.find(({ address }: Attester): boolean => members.includes(address)) ??
    forbid(
      `the client's attester set, ${setId}, does not hold this tenant's attester, ${checksummed(attester.address)}`,
    )
  );
}

/** A ledger holds only what this daemon signed. If two quorums can have no member in common, each could give out a whole cap. */
export function demandMajority({ setId, threshold, members }: Binding, what: string): void {
  if (dishonestTolerated({ threshold, members }) !== undefined) return;
  throw new PolicyEngineError(
    `${what} needs a set in which more than half must sign, and attester set ${setId} is ${threshold} of ${members.length}`,
  );
}

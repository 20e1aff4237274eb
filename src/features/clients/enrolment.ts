import type { Logger } from "pino";
import type { ClientInfo, ClientStatus } from "../../api/types.js";
import { addClient, clientInfo, clientsOfTenant, type Enrolment } from "../../catalog/clients.js";
import { chainFor, type Chain } from "../../chains/chain.js";
import { PolicyEngineError, UnavailableError } from "../../error.js";
import type { Pipeline } from "../../pipeline/pipeline.js";
import { countsUsage } from "../../sources/fields.js";
import type { Access } from "../../tenancy/access.js";
import { listTenants, type Tenant } from "../../tenancy/tenants.js";
import { describeFaults } from "../../values/input-fault.js";
import { quorumOf } from "../quorum/config.js";
import { LedgerOutOfSyncError } from "../quorum/ledger-sync.js";

export type ClientServices = Pick<Pipeline, "chains" | "bindings" | "peerLedgers">;

/** Enrolling a client again only changes its name and its ABI. */
export async function enrol(
  services: Pipeline,
  tenant: Tenant,
  chain: Chain,
  { address, name, abi }: Pick<Enrolment, "address"> & Partial<Enrolment>,
): Promise<ClientStatus> {
  const view = await chain.look();
  await services.bindings.trusting(tenant, chain, view, address);
  const client = await addClient(services.store.db, tenant.id, {
    chainId: chain.chainId,
    address,
    name,
    abi,
    block: view.head.number,
  });
  return statusOf(services, tenant, client);
}

/**
 * Takes a client as far through the pipeline as a request would go, and so learns its template and intent from the
 * chain.
 */
export async function statusOf(services: ClientServices, tenant: Tenant, client: ClientInfo): Promise<ClientStatus> {
  const { chains, bindings } = services;
  let binding: ClientStatus["binding"] = null;
  try {
    const chain = chainFor(chains, client.chainId, "chainId");
    const bound = await bindings.bound(chain, await chain.look(), client.address);
    if (bound !== undefined) binding = { ...bound.binding };
    const served = await bindings.served(tenant, chain, client.address);
    if (countsUsage(served.policy) || served.binding.intentSigner !== undefined)
      await services.peerLedgers.sync(tenant, served, { chainId: chain.chainId, client: client.address });
    const faults = served.pinned?.intent.errors ?? [];
    return {
      ...client,
      binding,
      problem: faults.length === 0 ? null : `its intent is refused: ${describeFaults(faults)}`,
    };
  } catch (error: unknown) {
    if (
      !(error instanceof PolicyEngineError) ||
      (error instanceof UnavailableError && !(error instanceof LedgerOutOfSyncError))
    )
      throw error;
    return { ...client, binding, problem: error.message };
  }
}

/**
 * Copies peers' ledgers soon after an attester set changes, while all members are likely to be up, and does not wait
 * for the next request.
 */
export async function checkQuorumClients(
  services: Pipeline & { access: Access; stopping: AbortSignal; log: Logger },
): Promise<void> {
  const { store, access, stopping, log } = services;
  for (const { id, sealed_key } of await listTenants(store.db)) {
    if ((await quorumOf(store, id)).peers.length === 0) continue;
    for (const client of await clientsOfTenant(store.db, id)) {
      if (client.enrolled !== 1 || client.in_vault !== null) continue;
      stopping.throwIfAborted();
      const { problem } = await statusOf(services, await access.tenant(id, sealed_key), clientInfo(client));
      if (problem !== null) log.warn({ tenantId: id, clientId: client.id }, problem);
    }
  }
}

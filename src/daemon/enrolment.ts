import type { ClientInfo, ClientStatus } from "../api/types.js";
import { PolicyEngineError, UnavailableError } from "../error.js";
import { chainFor, type ChainLink } from "./chain-link.js";
import { addClient, clientInfo, type Enrolment } from "./clients.js";
import type { Daemon } from "./daemon.js";
import { metersOf } from "./meters.js";
import { quorumOf } from "./quorum/config.js";
import { keepInStep, OutOfStep } from "./quorum/in-step.js";
import { listTenants, type Tenant } from "./tenants.js";

/** Enrolling a client again only changes its name and its ABI. */
export async function enrol(
  daemon: Daemon,
  tenant: Tenant,
  link: ChainLink,
  { address, name, abi }: Pick<Enrolment, "address"> & Partial<Enrolment>,
): Promise<ClientStatus> {
  const view = await link.look();
  await daemon.bindings.trusting(tenant, link, view, address);
  const client = await addClient(daemon.store.db, tenant.id, {
    chainId: link.chainId,
    address,
    name,
    abi,
    block: view.head.number,
  });
  return statusOf(daemon, tenant, client);
}

/** Goes as far as a request would, and so learns the template and the intent from the chain. */
export async function statusOf(daemon: Daemon, tenant: Tenant, client: ClientInfo): Promise<ClientStatus> {
  const { chains, bindings } = daemon;
  let binding: ClientStatus["binding"] = null;
  try {
    const link = chainFor(chains, client.chainId, "chainId");
    const bound = await bindings.bound(link, await link.look(), client.address);
    if (bound !== undefined) binding = { ...bound.binding };
    const served = await bindings.served(tenant, link, client.address);
    if (metersOf(served.policy).length > 0 || served.binding.intentSigner !== undefined)
      await keepInStep(daemon, tenant, served, { chainId: link.chainId, client: client.address });
    return { ...client, binding, problem: null };
  } catch (error: unknown) {
    if (!(error instanceof PolicyEngineError) || (error instanceof UnavailableError && !(error instanceof OutOfStep)))
      throw error;
    return { ...client, binding, problem: error.message };
  }
}

/** Copies ledgers soon after a set changes, while all members are likely to be up, and not at the next request. */
export async function checkQuorumClients(daemon: Daemon): Promise<void> {
  const { store, access, stopping, log } = daemon;
  for (const { id, sealed_key } of await listTenants(store.db)) {
    if ((await quorumOf(store, id)).peers.length === 0) continue;
    const clients = store.db.selectFrom("clients").selectAll().where("tenant_id", "=", id).where("enrolled", "=", 1);
    for (const client of await clients.where("in_vault", "is", null).execute()) {
      stopping.throwIfAborted();
      const { problem } = await statusOf(daemon, await access.tenant(id, sealed_key), clientInfo(client));
      if (problem !== null) log.warn({ tenantId: id, clientId: client.id }, problem);
    }
  }
}

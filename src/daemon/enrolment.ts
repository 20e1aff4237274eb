import type { ClientInfo, ClientStatus } from "../api/types.js";
import { PolicyEngineError, UnavailableError } from "../error.js";
import { chainFor, type ChainLink } from "./chain-link.js";
import { addClient, type Enrolment } from "./clients.js";
import type { Daemon } from "./daemon.js";
import type { Tenant } from "./tenants.js";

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
export async function statusOf(
  { chains, bindings }: Daemon,
  tenant: Tenant,
  client: ClientInfo,
): Promise<ClientStatus> {
  let binding: ClientStatus["binding"] = null;
  try {
    const link = chainFor(chains, client.chainId, "chainId");
    const bound = await bindings.bound(link, await link.look(), client.address);
    if (bound !== undefined) binding = { ...bound.binding };
    await bindings.served(tenant, link, client.address);
    return { ...client, binding, problem: null };
  } catch (error: unknown) {
    if (!(error instanceof PolicyEngineError) || error instanceof UnavailableError) throw error;
    return { ...client, binding, problem: error.message };
  }
}

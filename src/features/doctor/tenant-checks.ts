// Checks each tenant's signers, peers and enrolled clients.
import type { PeerStatus } from "../../api/types.js";
import { Catalog } from "../../catalog/catalog.js";
import { clientInfo, clientsOfTenant } from "../../catalog/clients.js";
import type { Chain } from "../../chains/chain.js";
import { Bindings } from "../../pipeline/bindings.js";
import type { ClientRow } from "../../store/schema.js";
import type { Store } from "../../store/store.js";
import { canSign, keysOf, testSigning, type AttesterKey } from "../../tenancy/attester-keys.js";
import { listTenants, openTenant, type Tenant } from "../../tenancy/tenants.js";
import { checksummed, type Address } from "../../values/address.js";
import { statusOf, type ClientServices } from "../clients/enrolment.js";
import { quorumOf } from "../quorum/config.js";
import { quorumStatus } from "../quorum/status.js";
import { check, fault, ok, warning, type Diagnosis, type Finding } from "./finding.js";

/** A signer that takes longer than this delays every pass by as much. */
const SLOW_SIGNER_MS = 1000;

function checkSigner(tenant: string, key: AttesterKey): Promise<Finding> {
  const remedy =
    "start the signer, load this key in it and allow this host, or give its new URL with `tenants rotate --signer`";
  return check(`tenant ${tenant}: signer ${checksummed(key.address)}`, remedy, async (): Promise<Diagnosis> => {
    const began = performance.now();
    await testSigning(key);
    const ms = Math.round(performance.now() - began);
    if (key.url === undefined) return ok("its key is in the database, and signs");
    const text = `the remote signer signed in ${ms} ms`;
    return ms > SLOW_SIGNER_MS ? warning(text, "move the signer nearer to the daemon") : ok(text);
  });
}

interface Services extends ClientServices {
  /** It is told of each registry that a client is bound in. */
  readonly onRegistry: (chainId: string, registry: Address) => void;
}

function checkClient(services: Services, tenant: Tenant, client: ClientRow, peers: number): Promise<Finding> {
  const subject = `tenant ${tenant.name}: client ${checksummed(client.address)} on chain ${client.chain_id}`;
  const remove = `or remove the client with DELETE /v1/clients/${client.id}`;
  return check(subject, "check the chain's nodes", async (): Promise<Diagnosis> => {
    if (!services.chains.some(({ chainId }: Chain): boolean => String(chainId) === client.chain_id))
      return fault(
        "no node of its chain is configured and answers",
        `add a node of chain ${client.chain_id}, ${remove}`,
      );
    const { binding, problem } = await statusOf(services, tenant, clientInfo(client));
    if (binding !== null) services.onRegistry(client.chain_id, binding.registry as Address);
    if (problem !== null) return fault(problem, `mend that, or bind it again with \`policy-engine bind\`, ${remove}`);
    const threshold = Number(binding?.threshold);
    return threshold > peers + 1
      ? fault(
          `it takes ${threshold} signatures, and ${peers} peers answer`,
          "start the peers, or add them with `policy-engine quorum add-peer`",
        )
      : ok("it is bound, and the daemon has its template and its intent");
  });
}

export async function checkTenants(
  store: Store,
  chains: readonly Chain[],
  onRegistry: Services["onRegistry"],
): Promise<Finding[]> {
  const rows = await listTenants(store.db);
  if (rows.length === 0)
    return [{ subject: "tenants", ...warning("there is none", "make one with `policy-engine tenants create NAME`") }];
  // Copying peers' ledgers is the daemon's own work.
  const services = {
    chains,
    onRegistry,
    bindings: new Bindings(store, new Catalog()),
    peerLedgers: { sync: (): undefined => undefined },
  };
  const findings: Finding[] = [];
  for (const row of rows) {
    for (const key of keysOf(store.keyring, row).filter(canSign)) findings.push(await checkSigner(row.name, key));
    const { peers } = await quorumStatus(await quorumOf(store, row.id));
    for (const { name, problem } of peers) {
      const diagnosis =
        problem === null
          ? ok("it answers")
          : warning(problem, "start the peer, or give its URL and key again with `policy-engine quorum add-peer`");
      findings.push({ subject: `tenant ${row.name}: peer ${name}`, ...diagnosis });
    }
    const answering = peers.filter(({ problem }: PeerStatus): boolean => problem === null).length;
    for (const client of await clientsOfTenant(store.db, row.id))
      if (client.enrolled === 1 && client.in_vault === null)
        findings.push(await checkClient(services, openTenant(store, row), client, answering));
  }
  return findings;
}

// Holds the log against the chain: every attestation that a client spent should have a row.
import { nonceEvents } from "../chain/nonce-events.js";
import type { ClientRow, Db, DecisionRow } from "../store/schema.js";
import { checksummed, type Address } from "../values/address.js";
import type { Auditor } from "./audit.js";
import type { ChainLink } from "./chain-link.js";
import { registriesOn, rowsOfNonce } from "./follower.js";

/** Gives the number of uses that it found on chain, from each client's enrolment on. */
export async function auditChain(
  db: Db,
  tenantId: string,
  link: ChainLink,
  auditor: Pick<Auditor, "find">,
): Promise<number> {
  const chainId = String(link.chainId);
  const { provider, head } = await link.look();
  const clients = await db
    .selectFrom("clients")
    .selectAll()
    .where("tenant_id", "=", tenantId)
    .where("chain_id", "=", chainId)
    .where("in_vault", "is", null)
    .orderBy("first_block")
    .execute();
  if (clients[0] === undefined) return 0;
  const filter = {
    registries: await registriesOn(db, chainId),
    clients: clients.map(({ address }: ClientRow): Address => address),
    fromBlock: clients[0].first_block + 1,
    toBlock: head.number,
  };
  let uses = 0;
  for await (const { events } of nonceEvents(provider, filter)) {
    for (const event of events) {
      const { digest, client, block, transaction } = event;
      const enrolled = clients.some(
        ({ address, first_block }: ClientRow): boolean => address === client && first_block < block,
      );
      if (digest === undefined || !enrolled) continue;
      uses++;
      const row = (await rowsOfNonce(db, clients, event)).find(({ details }: DecisionRow): boolean =>
        details.includes(`"digest":"${digest}"`),
      );
      const use = `transaction ${transaction} on chain ${chainId}`;
      if (row === undefined)
        auditor.find(
          `${use} spent an attestation of ${checksummed(client)}, with nonce ${event.nonce}, that has no row`,
        );
      else if (row.state === "expired" || row.state === "cancelled")
        auditor.find(`row ${row.seq} (${row.id}) is marked ${row.state}, but ${use} spent it`);
    }
  }
  return uses;
}

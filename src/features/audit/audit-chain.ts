// Compares the log with the chain. Every attestation that a client spent should have a row.
import { clientsWithRegistry } from "../../catalog/clients.js";
import type { BlockRange } from "../../chains/blocks.js";
import type { Chain } from "../../chains/chain.js";
import { registriesOn } from "../../ledger/chain-state.js";
import { rowsOfNonce } from "../../log/queries.js";
import { detailsOf } from "../../log/rows.js";
import type { ClientRow, Db, DecisionRow } from "../../store/schema.js";
import { checksummed, type Address } from "../../values/address.js";
import type { Auditor } from "./audit-log.js";

export interface Uses {
  readonly all: number;
  /** The uses that have no row here, but that a quorum may have signed without this member. */
  readonly elsewhere: readonly string[];
  /** The blocks that were not looked at, since the node has pruned their logs. */
  readonly unseen: readonly BlockRange[];
}

/** Counts the uses on chain, from each client's enrolment on. */
export async function auditChain(
  db: Db,
  tenantId: string,
  chain: Chain,
  auditor: Pick<Auditor, "find">,
): Promise<Uses> {
  const chainId = String(chain.chainId);
  const { node, head } = await chain.look();
  const clients = (await clientsWithRegistry(db, chainId)).filter(
    ({ tenant_id }: ClientRow): boolean => tenant_id === tenantId,
  );
  if (clients[0] === undefined) return { all: 0, elsewhere: [], unseen: [] };
  const filter = {
    registries: await registriesOn(db, chainId),
    clients: clients.map(({ address }: ClientRow): Address => address),
    fromBlock: clients[0].first_block + 1,
    toBlock: head.number,
  };
  let uses = 0;
  const elsewhere: string[] = [];
  const unseen: BlockRange[] = [];
  for await (const { events, end, range } of node.nonceEvents(filter)) {
    if (end === undefined) unseen.push(range);
    for (const event of events) {
      const { digest, client, block, transaction } = event;
      const enrolled = clients.some(
        ({ address, first_block }: ClientRow): boolean => address === client && first_block < block,
      );
      if (digest === undefined || !enrolled) continue;
      uses++;
      const row = (await rowsOfNonce(db, clients, event)).find(
        (each: DecisionRow): boolean => detailsOf(each).digest === digest,
      );
      const use = `transaction ${transaction} on chain ${chainId}`;
      const set = row === undefined ? (await (await chain.look()).node.readBinding(client))?.binding : undefined;
      if (set !== undefined && set.threshold > 1 && set.threshold < set.members.length)
        elsewhere.push(`${use}, with nonce ${event.nonce} of ${checksummed(client)}`);
      else if (row === undefined)
        auditor.find(
          `${use} spent an attestation of ${checksummed(client)}, with nonce ${event.nonce}, that has no row`,
        );
      else if (row.state === "expired" || row.state === "cancelled")
        auditor.find(`row ${row.seq} (${row.id}) is marked ${row.state}, but ${use} spent it`);
    }
  }
  return { all: uses, elsewhere, unseen };
}

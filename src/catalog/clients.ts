// The clients that a tenant's admin has enrolled.
import type { Compilable } from "kysely";
import { LRUCache } from "lru-cache";
import { notFound } from "../api/refusal.js";
import type { ClientInfo, Page } from "../api/types.js";
import { unixNow } from "../async/clock.js";
import { readAbi, signatureText, type AbiFunction } from "../policy/abi.js";
import { ignore, newId, pageOf, type Paging } from "../store/queries.js";
import { reusable } from "../store/reusable.js";
import type { ClientRow, Db, WalletRow } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { Address } from "../values/address.js";

const abis = new LRUCache<string, AbiFunction[]>({
  max: 1000,
  memoMethod: (text: string): AbiFunction[] => readAbi(JSON.parse(text), "abi"),
});

/** Parses a client's ABI from the text that the column `abi` holds. */
export function abiOf(signatures: string): AbiFunction[] {
  return abis.memo(signatures);
}

export function clientInfo({ id, chain_id, address, name, created_at }: ClientRow): ClientInfo {
  return { id, chainId: chain_id, address, name, createdAt: created_at };
}

const selectByAddress = reusable((db: Db, tenantId: string, chainId: string, address: Address): Compilable<ClientRow> =>
  db
    .selectFrom("clients")
    .selectAll()
    .where("tenant_id", "=", tenantId)
    .where("chain_id", "=", chainId)
    .where("address", "=", address),
);

export const selectClient = reusable((db: Db, id: string): Compilable<ClientRow> =>
  db.selectFrom("clients").selectAll().where("id", "=", id),
);

/** Finds a client by its address, even if the client has been removed. */
export async function findClient(
  db: Db,
  tenantId: string,
  chainId: bigint,
  address: Address,
): Promise<ClientRow | undefined> {
  return (await selectByAddress(db, tenantId, String(chainId), address))[0];
}

export interface Enrolment {
  readonly chainId: bigint;
  readonly address: Address;
  readonly name: string | undefined;
  readonly abi: readonly AbiFunction[] | undefined;
  /** The chain's height when the client is enrolled. The follower starts from there. */
  readonly block: number;
}

export async function addClient(
  db: Db,
  tenantId: string,
  { chainId, address, name, abi, block }: Enrolment,
): Promise<ClientInfo> {
  const place = { tenant_id: tenantId, chain_id: String(chainId), address };
  await db
    .insertInto("clients")
    .values({
      id: newId("cli"),
      ...place,
      name: null,
      abi: null,
      enrolled: 1,
      first_block: block,
      next_counter: null,
      meters: "[]",
      created_at: unixNow(),
    })
    .onConflict(ignore)
    .execute();
  const { id } = (await findClient(db, tenantId, chainId, address)) ?? notFound("client");
  const changed = db
    .updateTable("clients")
    .set({ enrolled: 1, name, abi: abi && JSON.stringify(abi.map(signatureText)) })
    .where("id", "=", id);
  return clientInfo(await changed.returningAll().executeTakeFirstOrThrow());
}

export async function getClient(db: Db, tenantId: string, id: string): Promise<ClientRow> {
  const [row] = await selectClient(db, id);
  return row?.tenant_id === tenantId && row.enrolled === 1 ? row : notFound("client; GET /v1/clients lists their IDs");
}

export async function listClients({ db }: Store, tenantId: string, paging: Paging): Promise<Page<ClientInfo>> {
  const query = db.selectFrom("clients").selectAll().where("tenant_id", "=", tenantId).where("enrolled", "=", 1);
  const rows = await query
    .where("id", ">", paging.cursor ?? "")
    .orderBy("id")
    .limit(paging.limit + 1)
    .execute();
  return pageOf(rows, paging, "id", clientInfo);
}

export async function removeClient(db: Db, tenantId: string, id: string): Promise<ClientInfo> {
  const row = await getClient(db, tenantId, id);
  await db.updateTable("clients").set({ enrolled: 0 }).where("id", "=", id).execute();
  return clientInfo(row);
}

/** Gives all of a tenant's clients, with those that were removed and those of its vault wallets. */
export function clientsOfTenant(db: Db, tenantId: string): Promise<ClientRow[]> {
  return db.selectFrom("clients").selectAll().where("tenant_id", "=", tenantId).orderBy("id").execute();
}

/** Gives the clients that a wallet is, one for each chain on which it has been used. */
export function clientsOfWallet(db: Db, { tenant_id, id }: WalletRow): Promise<ClientRow[]> {
  return db.selectFrom("clients").selectAll().where("tenant_id", "=", tenant_id).where("wallet_id", "=", id).execute();
}

/** Gives every tenant's clients on a chain that are bound in a registry, in the order of their first blocks. */
export function clientsWithRegistry(db: Db, chainId: string): Promise<ClientRow[]> {
  return db
    .selectFrom("clients")
    .selectAll()
    .where("chain_id", "=", chainId)
    .where("in_vault", "is", null)
    .orderBy("first_block")
    .execute();
}

/** Gives the IDs of the clients at an address, since one address can be a client on several chains. */
export async function clientIdsAt(db: Db, tenantId: string, address: Address): Promise<string[]> {
  const rows = await db
    .selectFrom("clients")
    .select("id")
    .where("tenant_id", "=", tenantId)
    .where("address", "=", address)
    .execute();
  return rows.map(({ id }: { id: string }): string => id);
}

export async function updateClient(
  db: Db,
  id: string,
  changes: Partial<
    Pick<ClientRow, "meters" | "meter_inputs" | "in_step" | "wallet_id" | "keeps_spending" | "intent_searched">
  >,
): Promise<void> {
  await db.updateTable("clients").set(changes).where("id", "=", id).execute();
}

export const saveNextCounter = reusable((db: Db, id: string, counter: string): Compilable =>
  db.updateTable("clients").set({ next_counter: counter }).where("id", "=", id),
);

/** A vault wallet is a client on each chain where it is used, so that no cap is summed across chains. */
export async function vaultClient(db: Db, wallet: WalletRow, chainId: bigint): Promise<ClientRow> {
  const { tenant_id, address } = wallet;
  const known = await findClient(db, tenant_id, chainId, address);
  if (known !== undefined) return known;
  const place = { tenant_id, chain_id: String(chainId), address, wallet_id: wallet.id, in_vault: 1 } as const;
  await db
    .insertInto("clients")
    .values({ id: newId("cli"), ...place, enrolled: 0, first_block: 0, meters: "[]", created_at: unixNow() })
    .onConflict(ignore)
    .execute();
  return (await findClient(db, tenant_id, chainId, address)) as ClientRow;
}

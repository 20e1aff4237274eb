import { secp256k1 } from "@noble/curves/secp256k1.js";
import type { NewKey } from "../api/types.js";
import { attesterOfKey, type Attester, type DigestSigner } from "../attestation/signer.js";
import { PolicyEngineError } from "../error.js";
import { newId, unixNow } from "../store/queries.js";
import type { Db, TenantRow } from "../store/schema.js";
import type { Store } from "../store/store.js";
import { checksummed } from "../values/address.js";
import { toHex, ZERO_HASH, type Hex } from "../values/hex.js";
import { abridge, quote } from "../values/text.js";
import { createKey } from "./keys.js";

export interface Tenant {
  readonly id: string;
  readonly name: string;
  readonly attester: Attester;
}

/** Makes a tenant and its first admin key. The attester key is random unless one is given. */
export function createTenant(
  store: Store,
  name: string,
  adminOwner: string,
  privateKey: Hex = toHex(secp256k1.utils.randomSecretKey()),
): Promise<{ tenant: Tenant; admin: NewKey }> {
  const tenant = { id: newId("ten"), name, attester: attesterOfKey(privateKey) };
  const { address } = tenant.attester;
  return store.db.transaction().execute(async (db: Db): Promise<{ tenant: Tenant; admin: NewKey }> => {
    for (const other of await listTenants(db)) {
      if (other.name === name) throw new PolicyEngineError(`there is a tenant named ${quote(name)} already`);
      // Two tenants with one key could each serve the other's clients.
      if (other.attester === address)
        throw new PolicyEngineError(`${checksummed(address)} is the attester of ${quote(other.name)} already`);
    }
    await db
      .insertInto("tenants")
      .values({
        id: tenant.id,
        name,
        attester: address,
        sealed_key: store.keyring.seal(`tenant ${tenant.id}`, privateKey),
        log_size: 0,
        log_head: ZERO_HASH,
        event_count: 0,
        created_at: unixNow(),
      })
      .execute();
    return {
      tenant,
      admin: await createKey({ ...store, db }, tenant.id, { owner: adminOwner, role: "admin", callers: "all" }),
    };
  });
}

export function listTenants(db: Db): Promise<TenantRow[]> {
  return db.selectFrom("tenants").selectAll().orderBy("id").execute();
}

/** The tenant with this ID or name. It may go unnamed if there is only one. */
export async function findTenant(db: Db, wanted: string | undefined): Promise<TenantRow> {
  const tenants = await listTenants(db);
  const found = tenants.find(({ id, name }: TenantRow): boolean =>
    wanted === undefined ? tenants.length === 1 : id === wanted || name === wanted,
  );
  if (found !== undefined) return found;
  if (tenants.length === 0)
    throw new PolicyEngineError("there is no tenant yet; make one with `policy-engine tenants create NAME`");
  const names = abridge(tenants.map(({ name }: TenantRow): string => quote(name)).join(", "), 200);
  throw new PolicyEngineError(
    `${wanted === undefined ? "name a tenant with --tenant" : "there is no such tenant"}; there are ${names}`,
  );
}

export function openTenant({ keyring }: Store, { id, name, sealed_key }: TenantRow, signWith?: DigestSigner): Tenant {
  return { id, name, attester: attesterOfKey(keyring.open(`tenant ${id}`, sealed_key) as Hex, signWith) };
}

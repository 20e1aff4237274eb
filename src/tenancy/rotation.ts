// Replaces a tenant's attester key. Usage is kept by client and not by key, so no usage is lost.
import { PolicyEngineError } from "../error.js";
import { dropOldPages } from "../store/sqlite.js";
import type { Store } from "../store/store.js";
import type { Address } from "../values/address.js";
import { canSign, demandUnusedKey, keysOf, sealKeys, testSigning, type AttesterKey } from "./attester-keys.js";
import { withTenant, type Locked } from "./lock.js";

type Change = (keys: AttesterKey[], inside: Store) => Promise<AttesterKey[]> | AttesterKey[];

/** Changes a tenant's keys under its lock, and gives the keys as they were before. */
function changeKeys(store: Store, tenantId: string, change: Change): Promise<AttesterKey[]> {
  return withTenant(store, tenantId, async ({ db }: Locked): Promise<AttesterKey[]> => {
    const before = keysOf(
      store.keyring,
      await db.selectFrom("tenants").selectAll().where("id", "=", tenantId).executeTakeFirstOrThrow(),
    );
    const keys = await change(before, { ...store, db });
    const columns = { attester: keys[0]?.address, sealed_key: sealKeys(store.keyring, tenantId, keys) };
    await db.updateTable("tenants").set(columns).where("id", "=", tenantId).execute();
    return before;
  });
}

function addressesOf(keys: readonly AttesterKey[]): Address[] {
  return keys.filter(canSign).map(({ address }: AttesterKey): Address => address);
}

/**
 * Adds a new key, and gives the addresses of the earlier keys. Those go on signing for each attester set that does not
 * hold the new key. A remote signer for a key that the tenant has now only changes where that key is.
 */
export async function rotateAttester(store: Store, tenantId: string, key: AttesterKey): Promise<Address[]> {
  await testSigning(key);
  const rotate: Change = async (keys: AttesterKey[], inside: Store): Promise<AttesterKey[]> => {
    const moved = keys.findIndex((each: AttesterKey): boolean => canSign(each) && each.address === key.address);
    if (key.url !== undefined && moved !== -1) return keys.with(moved, key);
    await demandUnusedKey(inside, key);
    return [key, ...keys];
  };
  const before = addressesOf(await changeKeys(store, tenantId, rotate));
  await dropOldPages(store.db);
  return before;
}

/** Erases every key but the newest, and gives their addresses. */
export async function retireAttesters(store: Store, tenantId: string): Promise<Address[]> {
  const retire: Change = (keys: AttesterKey[]): AttesterKey[] => {
    if (!keys.slice(1).some(canSign))
      throw new PolicyEngineError("the tenant has no earlier key; `tenants rotate` gives it a new one");
    return keys.map((key: AttesterKey, index: number): AttesterKey => (index === 0 ? key : { address: key.address }));
  };
  const before = await changeKeys(store, tenantId, retire);
  await dropOldPages(store.db);
  return addressesOf(before.slice(1));
}

// A tenant's attester keys, newest first. The list is sealed as one value, so no key can be added without the master
// secret.
import { secp256k1 } from "@noble/curves/secp256k1.js";
import { checkpointTypedData } from "../attestation/checkpoint.js";
import { digestOf, type TypedData } from "../attestation/eip712.js";
import { addressOfKey } from "../attestation/signature.js";
import { attesterOf, attesterOfKey, type Attester, type DigestSigner } from "../attestation/signer.js";
import { remoteSigner } from "../attester/remote-signer.js";
import { PolicyEngineError, UnavailableError } from "../error.js";
import type { Keyring } from "../store/keyring.js";
import type { TenantRow } from "../store/schema.js";
import type { Store } from "../store/store.js";
import { checksummed, type Address } from "../values/address.js";
import { fromHex, toHex, ZERO_HASH, type Hash, type Hex } from "../values/hex.js";
import { quote } from "../values/text.js";

/**
 * A local key or a remote signer. A retired key has only its address, which is kept so that its checkpoints can still
 * be verified.
 */
export interface AttesterKey {
  readonly address: Address;
  readonly privateKey?: Hex;
  /** The URL of a remote signer. */
  readonly url?: string;
}

export function localKey(privateKey: Hex = toHex(secp256k1.utils.randomSecretKey())): AttesterKey {
  return { address: addressOfKey(fromHex(privateKey)), privateKey };
}

export function canSign({ privateKey, url }: AttesterKey): boolean {
  return (privateKey ?? url) !== undefined;
}

export function sealKeys(keyring: Keyring, tenantId: string, keys: readonly AttesterKey[]): string {
  return keyring.seal(`tenant ${tenantId}`, JSON.stringify(keys));
}

/** Opens a tenant's keys. A database of the first schema holds one bare private key in place of the list. */
export function keysOf(keyring: Keyring, { id, sealed_key }: Pick<TenantRow, "id" | "sealed_key">): AttesterKey[] {
  const text = keyring.open(`tenant ${id}`, sealed_key);
  return text.startsWith("0x") ? [localKey(text as Hex)] : (JSON.parse(text) as AttesterKey[]);
}

export function attesterFor({ address, privateKey, url }: AttesterKey, signWith?: DigestSigner): Attester {
  if (privateKey !== undefined) return attesterOfKey(privateKey, signWith);
  const remote = attesterOf(remoteSigner(url as string, address), "the remote signer");
  return {
    address,
    isRemote: true,
    // A bad answer from the signer is never the request's fault, so it is reported as an outage.
    sign: (digest: Hash, typedData: TypedData): Promise<Hex> =>
      remote.sign(digest, typedData).catch((cause: unknown): never => {
        throw cause instanceof PolicyEngineError ? new UnavailableError(cause.message, { cause }) : cause;
      }),
  };
}

/** Has the key sign a checkpoint that belongs to no tenant, so that a signer that does not work is never stored. */
export async function testSigning(key: AttesterKey): Promise<void> {
  const typedData = checkpointTypedData({ tenantId: "", size: 0, head: ZERO_HASH, time: 0 });
  await attesterFor(key).sign(digestOf(typedData), typedData);
}

/**
 * Refuses a key that any tenant has or had. Two tenants with one key could serve each other's clients, and a key that
 * was replaced may have been stolen.
 */
export async function demandUnusedKey({ db, keyring }: Store, { address }: AttesterKey): Promise<void> {
  for (const tenant of await db.selectFrom("tenants").selectAll().execute()) {
    const index = keysOf(keyring, tenant).findIndex((key: AttesterKey): boolean => key.address === address);
    if (index >= 0)
      throw new PolicyEngineError(
        `${checksummed(address)} ${index === 0 ? "is" : "was"} the attester of ${quote(tenant.name)} already`,
      );
  }
}

// A vault wallet's private key. Each is sealed under an encryption key of its own, and opened for one signature at a
// time.
import { secp256k1 } from "@noble/curves/secp256k1.js";
import {
  hashAuthorization,
  hashMessage,
  Signature,
  Transaction,
  type Authorization,
  type TransactionLike,
} from "ethers";
import type { FullCall } from "../../../attestation/call.js";
import { addressOfKey, signDigest } from "../../../attestation/signature.js";
import { hashOfTypedData, unpackTypedData } from "../../../sources/movement/typed-data.js";
import type { Keyring } from "../../../store/keyring.js";
import type { WalletRow } from "../../../store/schema.js";
import type { Address } from "../../../values/address.js";
import { fromHex, toHex, type Hash, type Hex } from "../../../values/hex.js";

type Holder = Pick<WalletRow, "tenant_id" | "id">;

function keyringOf(keyring: Keyring, { tenant_id, id }: Holder): Keyring {
  return keyring.derive("wallet", tenant_id, id);
}

export function newVaultKey(keyring: Keyring, holder: Holder): { address: Address; sealed_key: string } {
  const key = secp256k1.utils.randomSecretKey();
  const address = addressOfKey(key);
  return { address, sealed_key: keyringOf(keyring, holder).seal(address, toHex(key)) };
}

function signAs(keyring: Keyring, wallet: WalletRow, digest: string): Hex {
  const key = fromHex(keyringOf(keyring, wallet).open(wallet.address, wallet.sealed_key ?? "") as Hex);
  try {
    return signDigest(digest as Hash, key);
  } finally {
    key.fill(0);
  }
}

export function signTransaction(keyring: Keyring, wallet: WalletRow, fields: TransactionLike): Transaction {
  const transaction = Transaction.from({ ...fields, type: (fields.authorizationList?.length ?? 0) > 0 ? 4 : 2 });
  transaction.signature = signAs(keyring, wallet, transaction.unsignedHash);
  return transaction;
}

/** Signs the EIP-7702 authorization that a transaction at `nonce` carries. It is for one chain, and takes the next nonce. */
export function signDelegation(
  keyring: Keyring,
  wallet: WalletRow,
  chainId: bigint,
  delegate: Address,
  nonce: number,
): Authorization {
  const terms = { chainId, address: delegate, nonce: BigInt(nonce + 1) };
  return { ...terms, signature: Signature.from(signAs(keyring, wallet, hashAuthorization(terms))) };
}

/** Signs typed data by EIP-712, and a message by EIP-191. */
export function signData(keyring: Keyring, wallet: WalletRow, { signs, data }: FullCall): Hex {
  return signAs(
    keyring,
    wallet,
    signs === "typed-data" ? hashOfTypedData(unpackTypedData(data)) : hashMessage(fromHex(data)),
  );
}

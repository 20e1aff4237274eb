// Recognises a request that a wallet has been asked before: by its idempotency key, which belongs to the wallet and so
// outlives an API key, or because the same request still waits for a person.
import { GENERATED_KEY_PREFIX } from "../../api/idempotency.js";
import { PolicyEngineError } from "../../error.js";
import type { Idempotency } from "../../pipeline/job.js";
import { keyReused } from "../../pipeline/submit.js";
import type { Outcome } from "../../policy/decision.js";
import type { Db, Tables, WalletRequestRow, WalletRow } from "../../store/schema.js";
import { isKeyRevoked } from "../../tenancy/keys.js";

/** The request repeats an earlier one, and gets that one's answer. */
export class AlreadyAskedError extends PolicyEngineError {
  constructor(readonly requestId: string) {
    super(`the request repeats ${requestId}`);
  }
}

export interface RetryMarks {
  readonly idempotency?: Idempotency | undefined;
  /** A keyed hash of what the request asks for. */
  readonly fingerprint?: string | undefined;
}

export function retryOf(
  db: Db,
  { tenant_id, id }: WalletRow,
  { key }: Idempotency,
): Promise<Tables["wallet_retries"] | undefined> {
  return db
    .selectFrom("wallet_retries")
    .selectAll()
    .where("tenant_id", "=", tenant_id)
    .where("wallet_id", "=", id)
    .where("idempotency_key", "=", key)
    .executeTakeFirst();
}

export async function keepRetry(
  db: Db,
  { tenant_id, id }: WalletRow,
  { key, hash }: Idempotency,
  requestId: string,
): Promise<void> {
  await db
    .insertInto("wallet_retries")
    .values({ tenant_id, wallet_id: id, idempotency_key: key, request_id: requestId, request_hash: hash })
    .execute();
}

/** Whether a key names a payment. The SDK makes up a key for each request that is given none. */
export function isChosen(key: string): boolean {
  return !key.startsWith(GENERATED_KEY_PREFIX);
}

/** Finds the same request among those that wait for a person. A new key that the caller chose names a new payment, however alike. */
async function waitingTwin(
  db: Db,
  clientId: string,
  keyId: string,
  { idempotency, fingerprint = "" }: RetryMarks,
): Promise<string | undefined> {
  if (idempotency !== undefined && isChosen(idempotency.key)) return undefined;
  const alike = db
    .selectFrom("wallet_requests")
    .select("id")
    .where("client_id", "=", clientId)
    .where("fingerprint", "=", fingerprint);
  return (await alike.where("key_id", "=", keyId).orderBy("id").executeTakeFirst())?.id;
}

/** Gives an error if the request is not a new one. The caller holds the tenant's lock. */
export async function repetitionOf(
  db: Db,
  wallet: WalletRow,
  asker: { clientId: string; keyId: string },
  marks: RetryMarks,
  outcome: Outcome,
): Promise<PolicyEngineError | undefined> {
  const { idempotency } = marks;
  const earlier = idempotency && (await retryOf(db, wallet, idempotency));
  if (earlier !== undefined)
    return earlier.request_hash === idempotency?.hash ? new AlreadyAskedError(earlier.request_id) : keyReused();
  const twin = outcome === "review" ? await waitingTwin(db, asker.clientId, asker.keyId, marks) : undefined;
  if (twin === undefined) return undefined;
  if (idempotency !== undefined) await keepRetry(db, wallet, idempotency, twin);
  return new AlreadyAskedError(twin);
}

/** Hands a request over to the key that retried it, if the key that first made it has been revoked. */
export async function inheritRequest(db: Db, row: WalletRequestRow, keyId: string): Promise<void> {
  if (row.key_id !== keyId && (await isKeyRevoked(db, row.key_id)))
    await db.updateTable("wallet_requests").set({ key_id: keyId }).where("id", "=", row.id).execute();
}

import { randomBytes as fresh } from "@noble/hashes/utils.js";

const POOL_BYTES = 4096;

let pool: Uint8Array = new Uint8Array();

/**
 * Random bytes for salts, IDs and IVs, from the system's generator. A call to that costs the same for 4 KiB as for 12
 * bytes, so they are drawn in bulk, and each is handed out once.
 */
export function randomBytes(length: number): Uint8Array {
  if (pool.length < length) pool = fresh(Math.max(POOL_BYTES, length));
  const bytes = pool.subarray(0, length);
  pool = pool.subarray(length);
  return bytes;
}

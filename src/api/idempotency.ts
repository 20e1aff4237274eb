import { refuse } from "../values/shape.js";

/** The SDK starts the idempotency keys that it makes up with this. Such a key marks a retry, and does not name a payment. */
export const GENERATED_KEY_PREFIX = "generated-";

export function readIdempotencyKey(key: unknown, name: string): string {
  return typeof key === "string" && /^[ -~]{1,255}$/.test(key)
    ? key
    : refuse(name, "expected 1 to 255 printable ASCII characters");
}

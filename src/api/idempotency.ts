/** The SDK starts the idempotency keys that it makes up with this. Such a key marks a retry, and does not name a payment. */
export const GENERATED_KEY_PREFIX = "generated-";

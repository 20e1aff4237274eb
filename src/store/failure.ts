import { messageOf, UnavailableError } from "../error.js";

export const FAILED = "the database failed: ";

/** A refused connection to a host with several addresses has a code and no message. */
export function databaseFailure(cause: unknown): UnavailableError {
  return new UnavailableError(FAILED + (messageOf(cause) || String((cause as { code?: unknown }).code)), { cause });
}

import { messageOrCode, UnavailableError } from "../error.js";

export const FAILED = "the database failed: ";

export function databaseFailure(cause: unknown): UnavailableError {
  return new UnavailableError(FAILED + messageOrCode(cause), { cause });
}

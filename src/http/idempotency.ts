// The header by which a client marks a request as a retry.
import type { FastifyRequest } from "fastify";
import { readIdempotencyKey } from "../api/idempotency.js";
import { optional } from "../values/shape.js";

export const IDEMPOTENCY_HEADER = {
  "Idempotency-Key": "A retry with the same key and body gets the same answer, and reserves nothing more",
};

export function idempotencyKeyOf({ headers }: FastifyRequest): string | undefined {
  return optional(readIdempotencyKey)(headers["idempotency-key"], "Idempotency-Key");
}

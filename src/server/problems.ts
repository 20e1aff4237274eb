// Turns every error into an RFC 9457 problem.
import { STATUS_CODES } from "node:http";
import type { FastifyReply, FastifyRequest } from "fastify";
import { Refusal, type RefusalKind } from "../api/refusal.js";
import type { Problem } from "../api/types.js";
import { FieldError, PolicyEngineError, UnavailableError } from "../error.js";
import { RpcOutage } from "../net/outage.js";
import { DamagedError } from "../store/keyring.js";

const STATUSES: Readonly<Record<RefusalKind, number>> = {
  unauthenticated: 401,
  forbidden: 403,
  "not-found": 404,
  conflict: 409,
  "rate-limited": 429,
};

type Described = Pick<Problem, "status" | "detail" | "field">;

/** Gives undefined for an error that is not expected, which is a bug. */
function describe(error: unknown, bodyLimit: number): Described | undefined {
  if (error instanceof FieldError) return { status: 400, detail: error.message, field: error.field };
  if (error instanceof Refusal) return { status: STATUSES[error.kind], detail: error.message };
  if (error instanceof UnavailableError || error instanceof DamagedError) return { status: 503, detail: error.message };
  if (error instanceof PolicyEngineError) return { status: 422, detail: error.message };

  const { statusCode = 500, message = "" } = error as { statusCode?: number; message?: string };
  if (statusCode === 413)
    return { status: 413, field: "body", detail: `body: it is larger than the limit of ${bodyLimit} bytes` };
  if (statusCode === 415)
    return { status: 415, field: "Content-Type", detail: "Content-Type: expected application/json" };
  return statusCode < 500 ? { status: statusCode, detail: message } : undefined;
}

/** A node that limits its rate says for how long asking is no use. */
function secondsToWait(error: unknown): number {
  if (error instanceof RpcOutage) return Math.max(1, Math.ceil((error.retryAfterMs ?? 0) / 1000));
  return error instanceof Error ? secondsToWait(error.cause) : 1;
}

/** Describes an error, logs it unless it is the client's fault, and sets the headers that go with its status. */
export function problemOf(error: unknown, request: FastifyRequest, reply: FastifyReply): Problem {
  const known = describe(error, request.routeOptions.bodyLimit);
  if (known === undefined) request.log.error({ err: error, requestId: request.id }, "internal error");
  else if (known.status === 503) request.log.warn(known.detail);
  const { status, detail, field } = known ?? {
    status: 500,
    detail: `internal error; see request ${request.id} in the daemon's log`,
  };
  if (status === 401) reply.header("www-authenticate", "Bearer");
  if (status === 503) reply.header("retry-after", secondsToWait(error));
  return { type: "about:blank", title: STATUS_CODES[status] ?? "Error", status, detail, field };
}

export function sendProblem(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const problem = problemOf(error, request, reply);
  void reply.code(problem.status).type("application/problem+json").send(JSON.stringify(problem));
}

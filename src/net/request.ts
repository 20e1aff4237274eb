import { request as httpRequest, type Agent, type IncomingMessage } from "node:http";
import { request as httpsRequest } from "node:https";
import { ALL_RANGES, checkLiteral, guardedLookup } from "./address-guard.js";

export interface GuardedRequest {
  readonly url: URL;
  readonly method: string;
  readonly headers: Readonly<Record<string, string | string[]>>;
  readonly body: string | Uint8Array | undefined;
  /** The ranges that may be reached besides public addresses. */
  readonly allowed: readonly string[];
  /** To keep connections alive. Those that it holds are not checked again, so all its requests need one `allowed`. */
  readonly agent?: Agent;
  readonly signal: AbortSignal;
}

/** It follows no redirect. The caller reads the reply or destroys it. */
export function send({ url, method, headers, body, allowed, signal, agent }: GuardedRequest): Promise<IncomingMessage> {
  return new Promise((resolve: (response: IncomingMessage) => void, reject: (error: Error) => void): void => {
    // With all ranges allowed there is nothing to check, and a node is asked far too often to pay for checking.
    const isGuarded = allowed !== ALL_RANGES;
    if (isGuarded) checkLiteral(url, allowed);
    const options = {
      method,
      headers,
      signal,
      lookup: isGuarded ? guardedLookup(allowed) : undefined,
      agent: agent ?? false,
    };
    (url.protocol === "https:" ? httpsRequest : httpRequest)(url, options, resolve)
      .on("error", reject)
      .on("close", (): void => reject(new Error("the connection closed")))
      .end(body);
  });
}

/** Gives the status, and reads no reply. */
export async function post(request: Omit<GuardedRequest, "method">): Promise<number> {
  const response = await send({ ...request, method: "POST" });
  response.destroy();
  return response.statusCode ?? 0;
}

/** Undefined if there are more bytes than the limit. */
export async function readUpTo(body: AsyncIterable<Uint8Array>, limit: number): Promise<Uint8Array | undefined> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of body) {
    if ((length += chunk.length) > limit) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

import { request as httpRequest, type IncomingMessage } from "node:http";
import { request as httpsRequest } from "node:https";
import { checkLiteral, guardedLookup } from "./address-guard.js";

export interface Post {
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
  /** The ranges that may be reached besides public addresses. */
  readonly allowed: readonly string[];
  readonly signal: AbortSignal;
}

/** Posts to a URL that a tenant chose, and gives the status. It follows no redirect, and reads no reply. */
export function post({ url, headers, body, allowed, signal }: Post): Promise<number> {
  return new Promise((resolve: (status: number) => void, reject: (error: Error) => void): void => {
    checkLiteral(url, allowed);
    const options = { method: "POST", headers, signal, lookup: guardedLookup(allowed), agent: false };
    (url.protocol === "https:" ? httpsRequest : httpRequest)(url, options, (response: IncomingMessage): void => {
      resolve(response.statusCode ?? 0);
      response.destroy();
    })
      .on("error", reject)
      .end(body);
  });
}

// One JSON-RPC call over HTTP, to a URL that the operator chose. No message repeats the URL, since it often holds a key.
import { Agent as HttpAgent, type IncomingMessage } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { isObject } from "../values/json.js";
import { abridge } from "../values/text.js";
import { ALL_RANGES } from "./address-guard.js";
import { describeSocketError, RpcOutage, throttled } from "./outage.js";
import { readUpTo, send } from "./request.js";

export interface RpcRequest {
  readonly method: string;
  readonly params: readonly unknown[];
}

/** A server's refusal of one request. An HTTP error that refuses only this request is given in the same form, with no code. */
export interface RpcFault {
  readonly code: number | undefined;
  readonly message: string;
  readonly data?: unknown;
}

export type RpcReply = { readonly result: unknown; readonly error?: undefined } | { readonly error: RpcFault };

const MOST_BYTES = 256 * 1024 * 1024;

/** An idle connection is closed from this side first, since many servers close one after five seconds. */
const IDLE_MS = 4000;

/** With these, a proxy says that it could not reach the server behind it. Cloudflare's start at 520. */
function isGatewayError(status: number): boolean {
  return [408, 502, 503, 504].includes(status) || status >= 520;
}

/** `Retry-After` is a number of seconds or a date. */
function retryAfterMs(header: string | undefined): number | undefined {
  const ms = /^\s*\d+(?:\.\d+)?\s*$/.test(header ?? "") ? 1000 * Number(header) : Date.parse(header ?? "") - Date.now();
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export class RpcServer {
  readonly origin: string;
  private readonly agent: HttpAgent;
  /** The parts of the URL that may be a key. Some providers repeat the key in their errors. */
  private readonly secrets: string[];

  constructor(private readonly url: URL) {
    this.origin = url.origin;
    this.agent = new (url.protocol === "https:" ? HttpsAgent : HttpAgent)({ keepAlive: true, timeout: IDLE_MS });
    this.secrets = [
      url.pathname,
      url.username,
      url.password,
      ...url.pathname.split("/"),
      ...url.searchParams.values(),
    ].filter((part: string): boolean => part.length >= 8);
  }

  /** Throws an `RpcOutage` unless the server answers or refuses the request. */
  async call(request: RpcRequest, timeoutMs: number): Promise<RpcReply> {
    const [{ statusCode: status = 0, headers }, text] = await this.post(request, timeoutMs);
    const body = parsed(text);
    const fault = this.faultIn(body);
    if (status < 300 && fault === undefined && isObject(body) && "result" in body) return { result: body.result };
    const prose = this.scrubbed(text.slice(0, 2000))
      .replace(/<[^<>]*>|\s+/g, " ")
      .replace(/ +/g, " ")
      .trim();
    const words = fault?.message ?? `HTTP ${status}${prose === "" ? "" : `, ${abridge(prose, 200)}`}`;
    const wait = retryAfterMs(headers["retry-after"]);
    if (status === 429 || (isGatewayError(status) && wait !== undefined)) throw throttled(words, wait);
    if (isGatewayError(status)) throw new RpcOutage("unreachable", `the server is unavailable: ${abridge(words, 300)}`);
    if (fault !== undefined || status >= 300) return { error: fault ?? { code: undefined, message: words } };
    throw new RpcOutage("wrong-server", `the server's answer is not valid ${body === undefined ? "JSON" : "JSON-RPC"}`);
  }

  /** Ends every connection, and with them the calls that are under way. */
  close(): void {
    this.agent.destroy();
  }

  private async post({ method, params }: RpcRequest, timeoutMs: number): Promise<[IncomingMessage, string]> {
    const cutOff = new AbortController();
    const timer = setTimeout((): void => cutOff.abort(), timeoutMs);
    try {
      const response = await send({
        url: this.url,
        method: "POST",
        headers: { "content-type": "application/json", "accept-encoding": "gzip" },
        body: JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }),
        allowed: ALL_RANGES,
        agent: this.agent,
        signal: cutOff.signal,
      });
      const bytes = (await readUpTo(response, MOST_BYTES)) ?? new Uint8Array();
      const isZipped = response.headers["content-encoding"] === "gzip";
      const plain = isZipped ? await promisify(gunzip)(bytes, { maxOutputLength: MOST_BYTES }) : bytes;
      return [response, new TextDecoder().decode(plain)];
    } catch (error: unknown) {
      throw cutOff.signal.aborted
        ? new RpcOutage("timeout", `the server did not answer within ${timeoutMs / 1000} s`)
        : new RpcOutage("unreachable", describeSocketError(error));
    } finally {
      clearTimeout(timer);
    }
  }

  private faultIn(body: unknown): RpcFault | undefined {
    const error = isObject(body) ? (body.error ?? undefined) : undefined;
    if (error === undefined) return undefined;
    const { code, message, data } = isObject(error) ? error : { message: error, code: undefined, data: undefined };
    const words = typeof message === "string" && message !== "" ? message : JSON.stringify(error);
    return { code: typeof code === "number" ? code : undefined, message: this.scrubbed(words), data };
  }

  private scrubbed(text: string): string {
    return this.secrets.reduce((rest: string, secret: string): string => rest.replaceAll(secret, "…"), text);
  }
}

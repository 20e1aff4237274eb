import type { Problem } from "../api/types.js";
import { pause } from "../async/clock.js";
import { messageOf, type PolicyEngineError } from "../error.js";
import { canonicalJson, isObject, type Json } from "../values/json.js";
import { refuse } from "../values/shape.js";
import { ApiError, UnreachableError } from "./errors.js";

export interface ClientOptions {
  /** The daemon, such as http://127.0.0.1:3200. */
  readonly url: string;
  readonly apiKey: string;
  /** How often to try again after a lost connection, a 429 or a 503, where that is safe. Default: 2. */
  readonly retries?: number | undefined;
  readonly fetch?: typeof fetch | undefined;
}

export interface Exchange {
  readonly query?: object | undefined;
  readonly body?: object | undefined;
  readonly headers?: Readonly<Record<string, string>> | undefined;
  /** Sending it twice does no harm. Every GET is so. */
  readonly repeatable?: boolean | undefined;
  readonly signal?: AbortSignal | undefined;
}

const RETRIED = [429, 502, 503, 504];
const LONGEST_WAIT_MS = 10_000;

export class Transport {
  private readonly base: string;
  /** Not a property that a log of this object would show. */
  readonly #options: ClientOptions;

  constructor(options: ClientOptions) {
    const { url, apiKey } = options as Partial<ClientOptions>;
    if (typeof url !== "string" || !/^https?:\/\/[^/]/.test(url))
      refuse("url", "expected the daemon's URL, such as http://127.0.0.1:3200");
    // An environment variable that is not set is the usual cause.
    if (typeof apiKey !== "string" || !/^\s*[!-~]+\s*$/.test(apiKey)) refuse("apiKey", "expected an API key");
    this.base = url.replace(/\/+$/, "");
    this.#options = options;
  }

  async json<T>(method: string, path: string, exchange?: Exchange): Promise<T> {
    return this.send(method, path, exchange, (response: Response): Promise<T> => response.json() as Promise<T>);
  }

  /** `read` is a part of each try, since a connection can be lost in the middle of a reply. */
  async send<T>(
    method: string,
    path: string,
    exchange: Exchange = {},
    read: (response: Response) => Promise<T>,
  ): Promise<T> {
    const { apiKey, retries = 2, fetch: send = fetch } = this.#options;
    const { body, signal } = exchange;
    const query = Object.entries(exchange.query ?? {}).flatMap(([key, value]: [string, unknown]): [string, string][] =>
      value === undefined || value === null ? [] : [[key, (value as string | number).toString()]],
    );
    const url = `${this.base}${path}${query.length === 0 ? "" : `?${new URLSearchParams(query).toString()}`}`;
    const headers = {
      authorization: `Bearer ${apiKey.trim()}`,
      ...(body && { "content-type": "application/json" }),
      ...exchange.headers,
    };
    // Unlike JSON.stringify, this writes a bigint, and exactly.
    const init = { method, headers, body: body && canonicalJson(body as Json), signal };

    for (let attempt = 0; ; attempt++) {
      let failure: PolicyEngineError;
      let wait = 250 * 2 ** attempt;
      try {
        const response = await send(url, init);
        if (response.ok) return await read(response);
        failure = new ApiError(await problemOf(response));
        wait = Math.max(wait, 1000 * Number(response.headers.get("retry-after")) || 0);
      } catch (cause: unknown) {
        if (signal?.aborted === true) throw cause;
        const why = messageOf(
          cause instanceof Error && cause.cause instanceof Error && cause.cause.message !== "" ? cause.cause : cause,
        );
        failure = new UnreachableError(`failed to reach the attester at ${this.base}: ${why}`, { cause });
      }
      const passing = !(failure instanceof ApiError) || RETRIED.includes(failure.status);
      if (!passing || !(exchange.repeatable ?? method === "GET") || attempt >= retries || wait > LONGEST_WAIT_MS)
        throw failure;
      await pause(wait);
    }
  }
}

/** A proxy in front of the daemon answers in words of its own. */
async function problemOf(response: Response): Promise<Problem> {
  const body: unknown = await response.json().catch((): undefined => undefined);
  if (isObject(body) && typeof body.detail === "string") return body as unknown as Problem;
  const { status, statusText } = response;
  return { type: "about:blank", title: statusText, status, detail: statusText };
}

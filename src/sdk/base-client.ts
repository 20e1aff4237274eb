// The ways of asking that the client's methods share.
import { GENERATED_KEY_PREFIX, readIdempotencyKey } from "../api/idempotency.js";
import { pause } from "../async/clock.js";
import { randomDigits } from "../values/hex.js";
import { Transport, type ClientOptions } from "./transport.js";

export interface PageOptions {
  /** Up to 200. Default: 50. */
  readonly limit?: number | undefined;
  readonly cursor?: string | null | undefined;
}

export interface RequestOptions {
  /** Random if it is left out. Give your own to make a retry safe across a restart of your program. */
  readonly idempotencyKey?: string | undefined;
  readonly signal?: AbortSignal | undefined;
}

const POLL_MS = 500;

export class BaseClient {
  protected readonly transport: Transport;

  constructor(options: ClientOptions) {
    this.transport = new Transport(options);
  }

  protected get<T>(path: string, query?: object): Promise<T> {
    return this.transport.json("GET", `/v1/${path}`, { query });
  }

  protected post<T>(path: string, body?: object): Promise<T> {
    return this.transport.json("POST", `/v1/${path}`, { body });
  }

  /** With an idempotency key, so that it can be tried again. */
  protected async postOnce<T>(
    path: string,
    body: object,
    { idempotencyKey = GENERATED_KEY_PREFIX + randomDigits(32), signal }: RequestOptions = {},
  ): Promise<T> {
    const headers = { "idempotency-key": readIdempotencyKey(idempotencyKey, "idempotencyKey") };
    return this.transport.json("POST", `/v1/${path}`, { body, headers, repeatable: true, signal });
  }

  protected delete<T>(path: string): Promise<T> {
    return this.transport.json("DELETE", `/v1/${path}`);
  }

  protected async poll<T>(
    read: () => Promise<T>,
    isFinal: (value: T) => boolean,
    seconds: number,
    signal: AbortSignal | undefined,
  ): Promise<T> {
    for (const end = Date.now() + seconds * 1000; ;) {
      signal?.throwIfAborted();
      const value = await read();
      if (isFinal(value) || Date.now() >= end) return value;
      await pause(POLL_MS);
    }
  }
}

/** A path in which each value stays one segment. */
export function at(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw(parts, ...values.map((value: string): string => encodeURIComponent(value)));
}

import type { AttesterEvent } from "../api/types.js";
import { pause } from "../async/clock.js";
import { ApiError } from "./errors.js";
import type { Transport } from "./transport.js";

export interface StreamOptions {
  /** The ID of the last event that was seen. Without it, the stream starts from now. */
  readonly after?: string | undefined;
  /** Ends the stream. */
  readonly signal?: AbortSignal | undefined;
}

const RECONNECT_MS = 1000;

/** `EventSource` cannot send a key, so the stream is read here. Once it has opened, a lost connection is resumed. */
export async function* eventStream(
  transport: Transport,
  { after, signal }: StreamOptions,
): AsyncGenerator<AttesterEvent> {
  let cursor = after;
  const ended = (): boolean => signal?.aborted === true;
  for (let opened = false; !ended();) {
    if (opened) await pause(RECONNECT_MS);
    try {
      const response = await transport.send(
        "GET",
        "/v1/events",
        { query: { after: cursor }, signal },
        (each: Response): Promise<Response> => Promise.resolve(each),
      );
      opened = true;
      for await (const line of linesOf(response.body as ReadableStream<Uint8Array>)) {
        // The first line says where the stream starts. After that, an event counts as seen only once it is whole.
        if (line.startsWith("id: ")) cursor ??= line.slice("id: ".length);
        if (!line.startsWith("data: ")) continue;
        const event = JSON.parse(line.slice("data: ".length)) as AttesterEvent;
        cursor = event.id;
        yield event;
      }
    } catch (error: unknown) {
      if (!ended() && (!opened || (error instanceof ApiError && error.status < 500))) throw error;
    }
  }
}

async function* linesOf(body: ReadableStream<Uint8Array>): AsyncGenerator<string> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let rest = "";
  try {
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const lines = (rest + decoder.decode(chunk.value, { stream: true })).split("\n");
      rest = lines.pop() ?? "";
      yield* lines;
    }
  } finally {
    await reader.cancel().catch((): undefined => undefined);
  }
}

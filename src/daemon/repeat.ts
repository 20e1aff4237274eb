import { setTimeout } from "node:timers/promises";
import type { Logger } from "pino";
import { messageOf } from "../error.js";

/** Runs a task again and again, with a pause between, until the signal aborts. A run of like failures is logged once. */
export async function repeat(
  name: string,
  pauseMs: number,
  { log, stopping }: { log: Logger; stopping: AbortSignal },
  task: () => Promise<void>,
): Promise<void> {
  let failure: string | undefined;
  const stopped = (): boolean => stopping.aborted;
  while (!stopped()) {
    try {
      await task();
      if (failure !== undefined) log.info({ task: name }, "recovered");
      failure = undefined;
    } catch (error: unknown) {
      if (messageOf(error) !== failure && !stopped()) log.warn({ task: name }, (failure = messageOf(error)));
    }
    await setTimeout(pauseMs, undefined, { signal: stopping }).catch((): void => undefined);
  }
}

// Keeps what is on the screen in step with the daemon's events.
import { useEffect } from "react";
import { api, refresh } from "./api.js";

/** However many events come, the screen is read again no more often than this. */
const PAUSE_MS = 400;
const RETRY_MS = 3000;

function pause(ms: number): Promise<void> {
  return new Promise((resolve: () => void): void => void setTimeout(resolve, ms));
}

async function follow(signal: AbortSignal): Promise<void> {
  let [isStale, isReading] = [false, false];
  const catchUp = async (): Promise<void> => {
    isStale = true;
    if (isReading) return;
    isReading = true;
    while (isStale && !signal.aborted) {
      isStale = false;
      await refresh();
      await pause(PAUSE_MS);
    }
    isReading = false;
  };
  while (!signal.aborted) {
    try {
      for await (const { type } of api.streamEvents({ signal })) if (type !== "checkpoint.signed") void catchUp();
    } catch {
      // The shell says so if the daemon is gone or the key is revoked.
      await pause(RETRY_MS);
    }
  }
}

/** A browser has few connections to one host, so a tab that is hidden gives its stream up. */
export function useLive(): void {
  useEffect((): (() => void) => {
    let stream = new AbortController();
    const restart = (): void => {
      stream.abort();
      stream = new AbortController();
      if (!document.hidden) void follow(stream.signal);
    };
    restart();
    document.addEventListener("visibilitychange", restart);
    return (): void => {
      stream.abort();
      document.removeEventListener("visibilitychange", restart);
    };
  }, []);
}

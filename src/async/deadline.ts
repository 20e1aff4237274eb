import { UnavailableError } from "../error.js";

/** Gives the moment this many seconds from now, on the clock of `performance.now`. */
export function deadlineIn(seconds: number): number {
  return performance.now() + seconds * 1000;
}

/** Stops waiting at the deadline. The work itself goes on. */
export function before<T>(deadline: number, working: Promise<T>, timedOut: () => Error): Promise<T> {
  return new Promise((resolve: (value: T) => void, reject: (error: unknown) => void): void => {
    const timer = setTimeout((): void => reject(timedOut()), deadline - performance.now());
    working.then(resolve, reject).then((): void => clearTimeout(timer), reject);
  });
}

export function within<T>(seconds: number, working: Promise<T>): Promise<T> {
  const timedOut = (): Error =>
    new UnavailableError(`the chain, the oracle or a peer did not answer within ${seconds} s`);
  return before(deadlineIn(seconds), working, timedOut);
}

/** Waits until one of the promises has settled, or the time is up. */
export async function firstOf(promises: readonly Promise<unknown>[], ms: number | undefined): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const timeUp = new Promise<void>(
    (resolve: () => void): void => void (timer = ms === undefined ? ms : setTimeout(resolve, ms)),
  );
  await Promise.race([...promises, timeUp]).finally((): void => clearTimeout(timer));
}

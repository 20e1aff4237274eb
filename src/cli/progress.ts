import type { Writable } from "node:stream";

export interface Progress {
  advance(steps: number): void;
  finish(): void;
}

const WIDTH = 30;
const REDRAW_MS = 100;
/** Where there is no terminal, a line is written this often, so short work writes none. */
const LINE_MS = 5000;

export function progressBar(stream: Writable & { isTTY?: boolean }, total: number, unit: string): Progress {
  const terminal = stream.isTTY === true;
  let done = 0;
  let shownAt = terminal ? -Infinity : performance.now();
  return {
    advance(steps: number): void {
      done += steps;
      if (performance.now() - shownAt < (terminal ? REDRAW_MS : LINE_MS)) return;
      shownAt = performance.now();
      const part = Math.min(1, done / Math.max(1, total));
      const line = `[${"#".repeat(Math.round(part * WIDTH)).padEnd(WIDTH, "-")}] ${Math.floor(part * 100)}% ${done}/${total} ${unit}`;
      stream.write(terminal ? `\r${line}` : `${line}\n`);
    },
    finish(): void {
      if (terminal) stream.write("\r\x1b[K");
    },
  };
}

/** For work of unknown length: says what is being done, and for how long, once it has taken a second. */
export async function whileWaiting<T>(
  stream: Writable & { isTTY?: boolean },
  doing: string,
  work: Promise<T>,
): Promise<T> {
  const terminal = stream.isTTY === true;
  let seconds = 0;
  const timer = setInterval((): void => {
    seconds++;
    if (terminal) stream.write(`\r${doing}… ${seconds} s`);
    else if (seconds === 1 || seconds % (LINE_MS / 1000) === 0) stream.write(`${doing}… ${seconds} s\n`);
  }, 1000);
  try {
    return await work;
  } finally {
    clearInterval(timer);
    if (terminal && seconds > 0) stream.write("\r\x1b[K");
  }
}

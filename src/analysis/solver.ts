// Z3, asked in SMT-LIB text. It is an optional package, and is loaded when it is first needed.
import { createHook } from "node:async_hooks";
import { PolicyEngineError } from "../error.js";

interface Z3Module {
  readonly Z3: {
    mk_config(): number;
    del_config(config: number): void;
    mk_context(config: number): number;
    del_context(context: number): void;
  };
  readonly em: {
    readonly HEAPU32: Uint32Array;
    readonly PThread: { terminateAllThreads(): void };
    _malloc(bytes: number): number;
    _free(pointer: number): void;
    ccall(name: string, result: string, types: string[], values: number[]): void;
    async_call(start: () => void): Promise<string>;
  };
}

/** With `sat`, the value of each term that was asked for. A Boolean is 1 or 0. */
export type Answer = "unsat" | "unknown" | ReadonlyMap<string, bigint>;

/** Z3 does not look at the clock in every loop. So long after its timeout it is stopped by force. */
const GRACE_MS = 2000;
const STARTUP_MS = 60_000;

async function loadZ3(): Promise<Z3Module> {
  const { init } = await import("z3-solver").catch((cause: unknown): never => {
    throw new PolicyEngineError("this needs the optional package z3-solver: run `npm install z3-solver@5.2.0`", {
      cause,
    });
  });
  return (await init()) as unknown as Z3Module;
}

/** The package sets a timer of ten minutes for each call. After a stop by force it would keep the process alive. */
function withLooseTimers(start: () => void): void {
  const timers: NodeJS.Timeout[] = [];
  const init = (_id: number, type: string, _cause: number, resource: object): void => {
    if (type === "Timeout") timers.push(resource as NodeJS.Timeout);
  };
  const hook = createHook({ init }).enable();
  try {
    start();
  } finally {
    hook.disable();
  }
  for (const timer of timers) timer.unref();
}

/**
 * In place of the package's `eval_smtlib2_string`, which puts the text on the stack and returns while another thread is
 * still reading it. This reaches into the package, which is why its version is pinned.
 */
async function run({ em }: Z3Module, context: number, script: string): Promise<string> {
  const bytes = new TextEncoder().encode(`${script}\0`);
  const pointer = em._malloc(bytes.length);
  if (pointer === 0) return "unknown";
  new Uint8Array(em.HEAPU32.buffer).set(bytes, pointer >>> 0);
  const output = await em.async_call((): void =>
    withLooseTimers((): void =>
      em.ccall("async_Z3_eval_smtlib2_string", "void", ["number", "number"], [context, pointer]),
    ),
  );
  em._free(pointer);
  return output.trim();
}

/** It takes one question at a time. */
export class Solver {
  private z3: Z3Module | undefined;

  /** @param timeoutMs For each question. */
  constructor(private readonly timeoutMs: number) {}

  /** Whether all that `script` asserts can hold. `terms` are integers. */
  async ask(script: string, terms: readonly string[]): Promise<Answer> {
    if (this.z3 === undefined) {
      this.z3 = await loadZ3();
      // Its threads start at the first question, which on a busy machine takes longer than answering it.
      await this.askWithin(STARTUP_MS, "", []);
    }
    return this.askWithin(this.timeoutMs, script, terms);
  }

  private async askWithin(timeoutMs: number, script: string, terms: readonly string[]): Promise<Answer> {
    const { z3 } = this;
    if (z3 === undefined) return "unknown";
    const { Z3 } = z3;
    const config = Z3.mk_config();
    const context = Z3.mk_context(config);
    Z3.del_config(config);

    const solving = async (): Promise<Answer> => {
      const verdict = await run(z3, context, `(set-option :timeout ${timeoutMs})\n${script}\n(check-sat)`);
      if (verdict === "unsat") return verdict;
      if (verdict === "unknown" || /canceled|timeout|memory/.test(verdict)) return "unknown";
      if (verdict !== "sat") throw new TypeError(`the solver said: ${verdict.slice(0, 400)}`);
      const asking = terms.map((term: string): string => `(eval ${term} :completion true)`).join("\n");
      const lines = terms.length === 0 ? [] : (await run(z3, context, asking)).match(/\(-\s+\d+\)|\S+/g);
      if (lines?.length !== terms.length || !lines.every((line: string): boolean => /^(?:\d+|\(-\s+\d+\))$/.test(line)))
        return "unknown";
      return new Map(
        terms.map((term: string, index: number): [string, bigint] => [
          term,
          BigInt(String(lines[index]).replace(/[()\s]/g, "")),
        ]),
      );
    };
    let timer: NodeJS.Timeout | undefined;
    const stuck = new Promise<undefined>((resolve: (value: undefined) => void): void => {
      timer = setTimeout(resolve, timeoutMs + GRACE_MS, undefined);
    });
    const answer = await Promise.race([solving(), stuck]).finally((): void => clearTimeout(timer));
    if (answer === undefined) this.close();
    else Z3.del_context(context);
    return answer ?? "unknown";
  }

  /** Its threads would keep the process alive. Another question starts it again. */
  close(): void {
    this.z3?.em.PThread.terminateAllThreads();
    this.z3 = undefined;
  }
}

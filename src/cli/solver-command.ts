import { Option } from "clipanion";
import type { Subject } from "../analysis/origins.js";
import { subjectOf } from "../analysis/problem.js";
import { Solver } from "../analysis/solver.js";
import { withContext } from "../error.js";
import { BaseCommand } from "./command.js";
import { nameOf } from "./files.js";
import { readLifetime } from "./flags.js";
import { readPolicyFile } from "./inputs.js";
import { whileWaiting } from "./progress.js";

/** A command that proves things about templates. */
export abstract class SolverCommand extends BaseCommand {
  timeout = Option.String("--timeout", "10s", { description: "For each question to the solver. Default: 10s" });

  protected async subject(path: string, intent: unknown): Promise<Subject> {
    const policy = await readPolicyFile(path);
    return withContext(nameOf(path), (): Subject => subjectOf(policy, intent, this.path.join(" ")));
  }

  protected async solving<T>(use: (solver: Solver) => Promise<T>): Promise<T> {
    const solver = new Solver(1000 * Math.min(readLifetime(this.timeout, "--timeout"), 86_400));
    try {
      return await whileWaiting(this.context.stderr, "Solving", use(solver));
    } finally {
      solver.close();
    }
  }
}

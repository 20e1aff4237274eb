import { refuseAt, type Site } from "../errors.js";

/** Ample for a policy of the largest size, unless it is made to be slow. */
const MAX_EFFORT = 10_000_000;

/** Bounds the parts of compiling that take more than linear time. A daemon compiles what a stranger binds. */
export class Effort {
  private left = MAX_EFFORT;

  spend(amount: number, site: Site): void {
    this.left -= amount;
    if (this.left < 0) refuseAt(site, "rego_compile_error", "this policy is too complex to compile");
  }
}

// What one of the doctor's checks found.
import { PolicyEngineError } from "../../error.js";

/** A `fault` is something broken. A `warning` is a limit that an operator should know of. */
export interface Finding {
  readonly level: "ok" | "warning" | "fault";
  /** What was checked, such as `chain 1, node 2: history`. */
  readonly subject: string;
  readonly text: string;
  /** How to mend it. */
  readonly remedy?: string;
}

export type Diagnosis = Omit<Finding, "subject">;

export const ok = (text: string): Diagnosis => ({ level: "ok", text });
export const warning = (text: string, remedy: string): Diagnosis => ({ level: "warning", text, remedy });
export const fault = (text: string, remedy: string): Diagnosis => ({ level: "fault", text, remedy });

/** Runs one check. If it fails, that is a fault with this remedy, and the other checks go on. */
export async function check(subject: string, remedy: string, run: () => Promise<Diagnosis>): Promise<Finding> {
  try {
    return { subject, ...(await run()) };
  } catch (error: unknown) {
    if (!(error instanceof PolicyEngineError)) throw error;
    return { subject, ...fault(error.message, remedy) };
  }
}

// Compiles and evaluates a draft, with the very code that the daemon runs.
import { messageOf, PolicyEngineError } from "../../error.js";
import { reasons, withSeen, type Decision } from "../../policy/decision.js";
import { evaluate } from "../../policy/evaluate.js";
import { compile, evaluatorOf, type Policy } from "../../policy/policy.js";
import { CompileError } from "../../values/diagnostic.js";
import { parseJson } from "../../values/json-parser.js";
import type { Span } from "../../values/position.js";
import type { Draft, Language } from "./drafts.js";

export interface Fault {
  readonly message: string;
  readonly span?: Span | undefined;
}

export interface Trial {
  readonly faults: Partial<Record<keyof Draft, Fault>>;
  readonly warnings: readonly string[];
  readonly templateId?: string | undefined;
  readonly decision?: (Decision & { readonly reasons: readonly string[] }) | undefined;
}

export function tryDraft(language: Language, draft: Draft): Trial {
  const [file, faults, warnings]: [string, Trial["faults"], string[]] = [`policy.${language}`, {}, []];
  const attempt = <T>(part: keyof Draft, read: (text: string) => T): T | undefined => {
    try {
      return read(draft[part]);
    } catch (error: unknown) {
      if (!(error instanceof PolicyEngineError)) throw error;
      faults[part] =
        error instanceof CompileError && error.file === file
          ? {
              message: `Line ${error.line}: ${error.reason}${error.hint === undefined ? "" : `; ${error.hint}`}`,
              span: error.span,
            }
          : { message: messageOf(error) };
      return undefined;
    }
  };
  const onWarning = (warning: string): void => void warnings.push(warning);
  const policy = attempt("source", (text: string): Policy => compile(text, { file, onWarning }));
  const [intent, evidence] = [attempt("intent", parseJson), attempt("evidence", parseJson)];
  if (policy === undefined || Object.keys(faults).length > 0) return { faults, warnings, templateId: policy?.id };

  const decision = evaluate(policy, { intent, evidence });
  const evaluator = evaluatorOf(policy);
  const seen =
    decision.inputErrors.length > 0
      ? undefined
      : evaluator.seen?.(evaluator.intent.read(intent, []), evaluator.evidence.read(evidence, []));
  return {
    faults,
    warnings,
    templateId: policy.id,
    decision: { ...withSeen(decision, seen), reasons: reasons(decision) },
  };
}

import { PolicyEngineError, withContext } from "../error.js";
import { compileTemplate } from "../template/compiler.js";
import { decode } from "../template/decoder.js";
import { encode } from "../template/encoder.js";
import { fromHex } from "../values/hex.js";
import { readHex, readString } from "../values/shape.js";
import { CODE_SECTION, TEMPLATE_KIND, unwrap, wrap } from "./container.js";
import type { Evaluator } from "./evaluator.js";
import { templateEvaluator } from "./template-evaluator.js";
import { templateIdOf, type TemplateId } from "./template-id.js";

/** A compiled policy. Make it once with `compile` or `load`, and evaluate it many times. */
export interface Policy {
  readonly id: TemplateId;
  readonly name: string;
  readonly bytecode: Uint8Array;
}

export interface CompileOptions {
  /** What errors call the source. */
  readonly file?: string;
}

const evaluators = new WeakMap<Policy, Evaluator>();

/** Compiles a template. Throws a `CompileError` that points at the first fault. */
export function compile(source: string, { file = "<template>" }: CompileOptions = {}): Policy {
  const template = compileTemplate(readString(source, "source"), file);
  const bytecode = wrap({ kind: TEMPLATE_KIND, sections: new Map([[CODE_SECTION, encode(template)]]) });
  return policyOf(bytecode, templateEvaluator(template));
}

/** Opens bytecode, given as bytes or as `0x` hex. It accepts only what `compile` could have written. */
export function load(bytecode: Uint8Array | string): Policy {
  const bytes = bytecode instanceof Uint8Array ? Uint8Array.from(bytecode) : fromHex(readHex(bytecode, "bytecode"));
  return policyOf(
    bytes,
    withContext("invalid bytecode", (): Evaluator => open(bytes)),
  );
}

/** Source that compiles to the same template ID. */
export function print(policy: Policy): string {
  return evaluatorOf(policy).print();
}

export function evaluatorOf(policy: Policy): Evaluator {
  const evaluator = evaluators.get(policy);
  // A copy could pair one policy's ID with another's bytecode.
  if (evaluator === undefined)
    throw new PolicyEngineError("policy: expected the object that `compile` or `load` returned");
  return evaluator;
}

function policyOf(bytecode: Uint8Array, evaluator: Evaluator): Policy {
  const policy = Object.freeze({ id: templateIdOf(bytecode), name: evaluator.name, bytecode });
  evaluators.set(policy, evaluator);
  return policy;
}

function open(bytecode: Uint8Array): Evaluator {
  const { kind, sections } = unwrap(bytecode);
  if (kind !== TEMPLATE_KIND)
    throw new PolicyEngineError(`it is a policy of kind ${kind}, which this release does not know`);
  const code = sections.get(CODE_SECTION);
  if (code === undefined) throw new PolicyEngineError("it has no code section");
  if (sections.size > 1) throw new PolicyEngineError("it has a section that this release does not know");
  return templateEvaluator(decode(code));
}

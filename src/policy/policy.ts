import { PolicyEngineError, withContext } from "../error.js";
import type { CallDeclaration } from "../template/tree.js";
import { fromHex } from "../values/hex.js";
import { isObject, mismatch } from "../values/json.js";
import { describeLimit, MAX_BYTECODE_BYTES } from "../values/limits.js";
import { CURRENT_SEMANTICS, FIRST_SEMANTICS, type Semantics } from "../values/semantics.js";
import { readHex, refuse } from "../values/shape.js";
import { compareText } from "../values/text.js";
import { compileAllOf, partsIn, refuseNesting } from "./all-of.js";
import { compileBundle, openBundle, type Compiled } from "./bundle/bundle.js";
import { Files, splitListing, type BundleFiles } from "./bundle/files.js";
import type { Oracle } from "./bundle/oracle.js";
import { ALL_OF_KIND, REGO_KIND, unwrap } from "./container.js";
import type { Evaluator, EvidenceField } from "./evaluator.js";
import { scopesIn, splitParts, type PartScope } from "./part-scopes.js";
import { templateIdOf, type TemplateId } from "./template-id.js";

/** A compiled policy. Make it once with `compile` or `load`, and evaluate it many times. */
export interface Policy {
  readonly id: TemplateId;
  readonly name: string;
  readonly bytecode: Uint8Array;
}

export interface CompileOptions {
  /** What errors and reasons call the source, or the bundle's folder. */
  readonly file?: string | undefined;
  /** For Rego: the rule that decides, as `package.rule`. By default it is the one package's `allow`. */
  readonly entrypoint?: string | undefined;
  /** Is told of what compiles but is likely a mistake. */
  readonly onWarning?: ((warning: string) => void) | undefined;
}

interface Opened extends Compiled {
  readonly evaluator: Evaluator;
  /** The same policy under each semantics that has been asked for. */
  readonly versions: Map<Semantics, Policy>;
}

const compiled = new WeakMap<Policy, Opened>();
const parts = new WeakMap<Policy, readonly Policy[]>();

/**
 * Compiles a template, a Rego module, or the files of a bundle. A `CompileError` points at the first fault.
 *
 * @example
 * const policy = compile(
 *   "name cap intent { cap: uint } evidence { amount: uint } requires { evidence.amount <= intent.cap }",
 * );
 * console.log(policy.id);
 */
export function compile(source: string | BundleFiles, options: CompileOptions = {}): Policy {
  const listed = typeof source === "string" ? splitParts(source) : undefined;
  if (listed !== undefined && listed.sources.length > 1) {
    return allOf(
      listed.sources.map((part: string, index: number): Policy =>
        withContext(`part ${index}`, (): Policy => compile(part, { onWarning: options.onWarning })),
      ),
      listed.scopes,
    );
  }
  const result = withinLimit(compileBundle(filesOf(source, options), options.entrypoint));
  // Rego's bytecode is text printed anew, whose nesting may pass a limit that the source just kept.
  if (unwrap(result.bytecode).kind === REGO_KIND) load(result.bytecode);
  const policy = policyOf(result);
  if (options.onWarning !== undefined) for (const warning of warningsOf(policy)) options.onWarning(warning);
  return policy;
}

function withinLimit(result: Compiled): Compiled {
  if (result.bytecode.length <= MAX_BYTECODE_BYTES) return result;
  throw new PolicyEngineError(
    `its bytecode is larger than the limit of ${describeLimit(MAX_BYTECODE_BYTES)}; put long lists in the intent`,
  );
}

/** A policy that passes only what each of these passes. A part that has no scope judges every call. */
export function allOf(policies: readonly Policy[], scopes: readonly PartScope[] = []): Policy {
  for (const { bytecode } of policies) refuseNesting(bytecode);
  const policy = policyOf(withinLimit(compileAllOf(policies.map(compiledOf), scopes)));
  parts.set(policy, policies);
  return policy;
}

/** The policies that it is all of, or else itself. */
export function partsOf(policy: Policy): readonly Policy[] {
  return parts.get(policy) ?? [policy];
}

export function filesOf(source: string | BundleFiles, { file, onWarning }: CompileOptions): Files {
  if (typeof source === "string") {
    const listed = splitListing(source, file);
    const first = listed[0]?.[0];
    const name = file ?? (first === "policy.rego" ? first : "<template>");
    return new Files(new Map(listed), (path: string): string => (path === first ? name : path), onWarning);
  }
  if (!isObject(source)) refuse("source", mismatch("a string, or a bundle's files by name", source));
  const paths = Object.keys(source).sort(compareText);
  const contents = paths.map((path: string): [string, string | Uint8Array] => {
    const content: unknown = source[path];
    return [
      path,
      typeof content === "string" || content instanceof Uint8Array
        ? content
        : refuse(path, mismatch("text or bytes", content)),
    ];
  });
  return new Files(
    new Map(contents),
    (path: string): string => (file === undefined ? path : `${file.replace(/\/$/, "")}/${path}`),
    onWarning,
  );
}

/**
 * Opens bytecode, given as bytes or as `0x` hex. It accepts only what `compile` could have written.
 *
 * @example
 * const same = load(policy.bytecode);
 * console.log(same.id === policy.id); // true
 */
export function load(bytecode: Uint8Array | string): Policy {
  const bytes = bytecode instanceof Uint8Array ? bytecode : fromHex(readHex(bytecode, "bytecode"));
  return withContext("invalid bytecode", (): Policy => {
    const container = unwrap(bytes);
    const result =
      container.kind === ALL_OF_KIND
        ? allOf(partsIn(container).map(load), scopesIn(container))
        : policyOf(openBundle(container));
    const isSame =
      result.bytecode.length === bytes.length &&
      bytes.every((byte: number, at: number): boolean => byte === result.bytecode[at]);
    if (!isSame) throw new PolicyEngineError("it is not in the one form that the compiler writes");
    return result;
  });
}

/**
 * Gives source that compiles to the same template ID. A bundle's other files follow its first, each under a heading.
 *
 * @example
 * const source = print(policy);
 * console.log(compile(source).id === policy.id); // true
 */
export function print(policy: Policy): string {
  return compiledOf(policy).listing();
}

export function evaluatorOf(policy: Policy): Evaluator {
  return compiledOf(policy).evaluator;
}

/** The functions that it, or any of its parts, declares. */
export function callsOf(policy: Policy): readonly CallDeclaration[] {
  return partsOf(policy).flatMap((part: Policy): readonly CallDeclaration[] => evaluatorOf(part).calls);
}

export function oracleOf(policy: Policy): Oracle | undefined {
  return compiledOf(policy).oracle;
}

/** Says where an input that is missing, or of another type, would get a call past the policy. */
export function warningsOf(policy: Policy): string[] {
  return evaluatorOf(policy).warnings?.() ?? [];
}

/** Gives the policy as it decides under the semantics that a record names. `compile` and `load` give the current one. */
export function underSemantics(policy: Policy, semantics: Semantics = FIRST_SEMANTICS): Policy {
  const opened = compiledOf(policy);
  const known = opened.versions.get(semantics);
  if (known !== undefined) return known;
  const version = policyOf(opened, semantics, opened.versions);
  const own = parts.get(policy);
  if (own !== undefined)
    parts.set(
      version,
      own.map((part: Policy): Policy => underSemantics(part, semantics)),
    );
  return version;
}

/**
 * The semantics that a new record names. Input that a template accepts gets the same decision under each, unless the
 * template reads `movement.recipient`. Other templates' records name none, so an earlier release can still read them.
 */
export function recordedSemantics(policy: Policy): Semantics | undefined {
  const { fields, semantics } = evaluatorOf(policy);
  const readsRecipient = fields.some(
    ({ source }: EvidenceField): boolean => source?.kind === "movement" && source.path[0] === "recipient",
  );
  return readsRecipient || partsOf(policy).some((part: Policy): boolean => evaluatorOf(part).template === undefined)
    ? semantics
    : undefined;
}

function compiledOf(policy: Policy): Opened {
  const result = compiled.get(policy);
  // A copy could pair one policy's ID with another's bytecode.
  if (result === undefined)
    throw new PolicyEngineError("policy: expected the object that `compile` or `load` returned");
  return result;
}

function policyOf(result: Compiled, semantics = CURRENT_SEMANTICS, versions = new Map<Semantics, Policy>()): Policy {
  const { bytecode, oracle, listing, evaluatorUnder } = result;
  const evaluator = evaluatorUnder(semantics);
  const policy = Object.freeze({ id: templateIdOf(bytecode), name: evaluator.name, bytecode });
  compiled.set(policy, {
    bytecode,
    oracle,
    listing,
    evaluatorUnder,
    evaluator,
    versions: versions.set(semantics, policy),
  });
  return policy;
}

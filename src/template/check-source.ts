import { SECONDS_A_DAY } from "../values/date.js";
import { SourceFault } from "../values/diagnostic.js";
import { suggest } from "../values/suggestion.js";
import { abridge, alternatives, compareText, showable } from "../values/text.js";
import { findArgument } from "./arguments.js";
import { ARGUMENT_TYPES, SOURCE_TYPES, takesArguments } from "./source-types.js";
import {
  isIdentifier,
  type FieldSyntax,
  type Name,
  type PathSyntax,
  type Scope,
  type SourceSyntax,
  type UsageSyntax,
} from "./syntax.js";
import type { CallDeclaration, Parameter, Source, UsageSource } from "./tree.js";
import { comparable, isSetType, isType, type Type } from "./types.js";

export interface SourceContext {
  readonly calls: readonly CallDeclaration[];
  readonly intent: ReadonlyMap<string, FieldSyntax>;
  readonly evidence: ReadonlyMap<string, FieldSyntax>;
  /** The arguments checked so far, so that many fields with one source do not each walk every `call` line. */
  readonly argumentTypes: Map<string, Type>;
}

const MAX_WINDOW_DAYS = 3650;

export function checkSource(source: SourceSyntax, declared: Type, context: SourceContext): Source {
  const given = source.kind === "usage" ? "uint" : typeOfPath(source, context);
  // A number that does not fit the field's own range is refused when it is read.
  if (given !== undefined && !comparable(given, declared)) {
    throw new SourceFault(
      `this source gives ${given}, but the field is ${declared}`,
      source,
      `declare the field as \`${given}\``,
    );
  }
  if (source.kind === "usage") return checkUsage(source, context.evidence);
  return { kind: source.kind, path: takesArguments(source.kind) ? checkArgument(source, context) : texts(source.path) };
}

function texts(names: readonly Name[]): string[] {
  return names.map((name: Name): string => name.text);
}

/** What a path gives, or undefined where only the outside world knows. */
function typeOfPath(source: PathSyntax, { calls, argumentTypes }: SourceContext): Type | undefined {
  const [head, ...rest] = source.path;
  if (head === undefined) throw new SourceFault(`\`${source.kind}\` needs a name after it`, source);
  const types = SOURCE_TYPES[source.kind];
  if (types === "any-path") return undefined;
  if (source.kind === "call" && (head.text === "args" || head.text === "function") && calls.length === 0) {
    const hint = "declare the function, as in `call transfer(address to, uint256 amount)`";
    throw new SourceFault(`\`call.${head.text}\` needs a \`call\` line`, source, hint);
  }
  if (source.kind === "call" && head.text === "args") {
    const path = texts(rest);
    const key = JSON.stringify(path);
    const type = argumentTypes.get(key) ?? typeOfArgument(source, path, calls);
    argumentTypes.set(key, type);
    return type;
  }
  if (rest[0] !== undefined && !takesArguments(source.kind))
    throw new SourceFault(`\`${source.kind}\` takes one name`, rest[0]);
  if (types === "any-name") {
    if (!isIdentifier(head.text))
      throw new SourceFault(`expected the name of a field of the ${source.kind} record`, head);
    return undefined;
  }
  const type = types.get(head.text);
  if (type !== undefined) return type;
  const names = [...types.keys(), ...(source.kind === "call" ? ["args"] : [])];
  throw new SourceFault(
    `\`${source.kind}\` has no \`${showable(abridge(head.text))}\``,
    head,
    suggest(head.text, names) ?? `use ${alternatives(names)}`,
  );
}

/** Gives the path of a source whose name may take a field. A field that is written without its scope is looked for in both. */
function checkArgument(source: PathSyntax, context: SourceContext): string[] {
  const [head, ...written] = source.path as [Name, ...Name[]];
  const title = `${source.kind}.${head.text}`;
  const [type, name] = [ARGUMENT_TYPES.get(title), written.at(-1)];
  if (type === undefined && name === undefined) return [head.text];
  if (type === undefined) throw new SourceFault(`\`${title}\` takes no argument`, source);
  if (name === undefined)
    throw new SourceFault(`\`${title}\` takes a field of type ${type}`, source, `write it as ${title}(intent.NAME)`);
  const scopes = (["evidence", "intent"] as const).filter(
    (each: Scope): boolean => (written.length === 1 || written[0]?.text === each) && context[each].has(name.text),
  );
  const [scope, other] = scopes;
  const field = scope && context[scope].get(name.text);
  const shown = showable(abridge(texts(written).join(".")));
  if (scope === undefined || field === undefined)
    throw new SourceFault(
      `unknown field \`${shown}\``,
      name,
      suggest(name.text, [...context.evidence.keys(), ...context.intent.keys()]),
    );
  if (other !== undefined)
    throw new SourceFault(`both blocks have a field \`${shown}\``, name, `write intent.${shown} or evidence.${shown}`);
  if (field.type !== type || field.optional !== undefined)
    throw new SourceFault(`\`${title}\` takes a field of type ${type} that is not optional`, name);
  // The attester must know the assets before it simulates, which is before it fetches anything.
  if (scope === "evidence" && field.source?.kind !== "call" && field.source?.kind !== "movement")
    throw new SourceFault(
      `\`${title}\` takes a field of the intent, or one that comes from \`call\` or \`movement\``,
      name,
    );
  return [head.text, scope, name.text];
}

function typeOfArgument(source: PathSyntax, path: readonly string[], calls: readonly CallDeclaration[]): Type {
  const name = showable(abridge(path.join(".")));
  if (path.length === 0)
    throw new SourceFault("`call.args` needs the name of an argument", source, "write it as call.args.amount");
  let first: Parameter | undefined;
  for (const call of calls) {
    const parameter = findArgument(call.parameters, path)?.parameter;
    if (parameter === undefined) {
      const hint =
        suggest(
          name,
          call.parameters.map((each: Parameter): string => each.name),
        ) ?? "an argument that is used must be in every `call` line";
      throw new SourceFault(`\`${abridge(call.signature)}\` has no argument \`${name}\``, source, hint);
    }
    first ??= parameter;
    if (parameter.type !== first.type) {
      const types = `${abridge(first.type)} in one \`call\` line and ${abridge(parameter.type)} in another`;
      throw new SourceFault(
        `the argument \`${name}\` is ${types}`,
        source,
        "an argument that is used has one type in all",
      );
    }
  }
  const type = first && fieldType(first);
  if (type !== undefined) return type;
  const hint =
    "a field takes a plain value, an array of plain values, or one member of a tuple, as in call.args.order.amount";
  throw new SourceFault(`no field type can hold the argument \`${name}\``, source, hint);
}

/** Bytes are read as a lower-case hex string, and an array as the set of its elements. */
function fieldType({ base, dimensions }: Parameter): Type | undefined {
  const scalar = base.replace(/\d+$/, "").replace("bytes", "string");
  const type = dimensions.length === 0 ? scalar : `set<${scalar}>`;
  return dimensions.length <= 1 && isType(type) ? type : undefined;
}

function checkUsage(source: UsageSyntax, evidence: ReadonlyMap<string, FieldSyntax>): UsageSource {
  if (source.window < 1 || source.window > MAX_WINDOW_DAYS * SECONDS_A_DAY) {
    throw new SourceFault(`a window is from 1s to ${MAX_WINDOW_DAYS}d`, source);
  }
  const typeOf = (name: Name): Type => {
    const field = evidence.get(name.text);
    if (field === undefined)
      throw new SourceFault(
        `unknown evidence field \`${abridge(name.text)}\``,
        name,
        suggest(name.text, evidence.keys()),
      );
    if (field.source?.kind === "usage" || field.source?.kind === "wallet")
      throw new SourceFault("usage cannot depend on a field that is itself usage", name);
    return field.type;
  };
  if (source.sum !== undefined && typeOf(source.sum) !== "uint") {
    throw new SourceFault("`total` adds up a uint", source.sum, `declare \`${abridge(source.sum.text)}\` as \`uint\``);
  }
  const by = new Set<string>();
  for (const name of source.by) {
    if (isSetType(typeOf(name))) throw new SourceFault("usage cannot be grouped by a set", name);
    if (by.has(name.text)) throw new SourceFault(`\`${abridge(name.text)}\` is repeated`, name);
    by.add(name.text);
  }
  return { kind: "usage", sum: source.sum?.text, window: source.window, by: [...by].sort(compareText) };
}

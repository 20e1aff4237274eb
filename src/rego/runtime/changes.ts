// The context that `with` makes.
import { spend } from "../budget.js";
import type { Change } from "../compiler/ir.js";
import { checked, RegoObject, type Value } from "../values/value.js";
import type { Context, Frame, Mock } from "./context.js";
import { emitTerm } from "./emit-term.js";

/** What a new context costs, beside what it copies. */
const CONTEXT_STEPS = 20;

/** What is not an object gives way to one. */
function patched(document: Value | undefined, [key, ...rest]: readonly Value[], value: Value): Value {
  if (key === undefined) return value;
  const object = document instanceof RegoObject ? document : new RegoObject();
  spend(4 * object.length + 4);
  return checked(new RegoObject([...object.entries(), [key, patched(object.get(key), rest, value)]]));
}

type Apply = (context: Context, frame: Frame) => void;

function emitChange(change: Change): Apply {
  const get = "value" in change ? emitTerm(change.value) : (): null => null;
  return (context: Context, frame: Frame): void => {
    const value = get(frame) as Value;
    if ("callee" in change) {
      const mock: Mock = change.kind === "function" ? { by: change.by } : { result: value };
      spend(context.mocks?.size ?? 0);
      context.mocks = new Map(context.mocks).set(change.callee, mock);
    } else if (change.kind === "input") {
      context.input = patched(context.input, change.path, value);
    } else {
      context.data = patched(context.data, change.path, value);
      const rules = context.settings.root.find(change.path)?.subtree();
      if (rules !== undefined) context.replaced = new Set([...(context.replaced ?? []), ...rules]);
      spend(context.replaced?.size ?? 0);
    }
  };
}

export function emitChanges(changes: readonly Change[]): (frame: Frame) => Context {
  const applies = changes.map(emitChange);
  return (frame: Frame): Context => {
    spend(CONTEXT_STEPS + applies.length);
    const context = frame.context.derive();
    for (const apply of applies) apply(context, frame);
    return context;
  };
}

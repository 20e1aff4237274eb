import type { Shape } from "../syntax/tree.js";
import { RegoArray, RegoObject, RegoSet, ValueMap, type Value } from "./value.js";

/** An object's items are its keys and values in turn. `onRepeat` sees both values of a key that comes twice. */
export function collect(shape: Shape, items: readonly Value[], onRepeat?: (a: Value, b: Value) => void): Value {
  if (shape === "array") return new RegoArray(items);
  if (shape === "set") return new RegoSet(items);
  const map = new ValueMap<Value>();
  for (let index = 0; index < items.length; index += 2) {
    const [key, value] = [items[index] as Value, items[index + 1] as Value];
    const earlier = onRepeat && map.get(key);
    if (earlier !== undefined) onRepeat?.(earlier, value);
    map.set(key, value);
  }
  return new RegoObject(map);
}

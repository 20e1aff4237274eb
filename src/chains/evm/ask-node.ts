// JSON-RPC calls whose results are validated. A result of the wrong shape is the node's failure, and not the request's.
import type { JsonRpcProvider } from "ethers";
import { messageOf, UnavailableError } from "../../error.js";
import type { Reader } from "../../values/shape.js";
import { abridge } from "../../values/text.js";
import { onChain } from "./errors.js";

export function fromNode<T>(doing: string, read: Reader<T>, result: unknown): T {
  try {
    return read(result, "result");
  } catch (cause: unknown) {
    throw new UnavailableError(
      `failed to ${doing}: the node's answer is malformed (${abridge(messageOf(cause), 200)})`,
      { cause },
    );
  }
}

export async function askNode<T>(
  provider: JsonRpcProvider,
  doing: string,
  method: string,
  params: unknown[],
  read: Reader<T>,
): Promise<T> {
  return fromNode(doing, read, await onChain(doing, (): Promise<unknown> => provider.send(method, params)));
}

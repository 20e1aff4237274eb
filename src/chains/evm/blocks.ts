import { toQuantity, type JsonRpcProvider } from "ethers";
import { messageOf } from "../../error.js";
import { MissingBlockError, type BlockHeader } from "../blocks.js";
import { isRefusal, onChain } from "./errors.js";
import { headerIn } from "./protocol.js";

/** Throws a `MissingBlockError` if the node does not have the block. */
export async function fetchHeader(
  provider: JsonRpcProvider,
  block: number | "latest" | "finalized",
): Promise<BlockHeader> {
  const tag = typeof block === "number" ? toQuantity(block) : block;
  const answer = await onChain(`read block ${block}`, (): Promise<unknown> =>
    provider.send("eth_getBlockByNumber", [tag, false]),
  ).catch((cause: unknown): never => {
    throw isRefusal(cause) ? new MissingBlockError(messageOf(cause), { cause }) : cause;
  });
  const header = headerIn(answer);
  if (header === undefined) throw new MissingBlockError(`failed to read block ${block}: the node does not have it`);
  return header;
}

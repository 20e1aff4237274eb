// Reads the events in which registries report clients' nonces, over any range of blocks.
import { zeroPadValue, type JsonRpcProvider, type Log } from "ethers";
import type { Address } from "../../values/address.js";
import type { Hash } from "../../values/hex.js";
import type { BlockRange } from "../blocks.js";
import type { NonceEvent, NonceEventPage, NonceFilter } from "../family.js";
import { fromChain } from "./attester-sets.js";
import { fetchHeader } from "./blocks.js";
import { onChain } from "./errors.js";
import { inKeptPieces } from "./log-ranges.js";
import { PolicyRegistry__factory } from "./typechain/factories/contracts/PolicyRegistry__factory.js";

/** Nodes limit the topics of a filter. Past this, every client's events are fetched. */
const MAX_TOPICS = 100;

/** Gives the events a range at a time, oldest first, each with its last block as it stood before the events were read. */
export async function* nonceEvents(
  provider: JsonRpcProvider,
  { registries, clients, fromBlock, toBlock }: NonceFilter,
): AsyncGenerator<NonceEventPage> {
  const abi = PolicyRegistry__factory.createInterface();
  const [spent, cancelled] = [abi.getEvent("AttestationSpent").topicHash, abi.getEvent("NonceCancelled").topicHash];
  const wanted = new Set(clients.map((client: Address): string => zeroPadValue(client, 32)));
  const topics = [[spent, cancelled], ...(wanted.size > MAX_TOPICS ? [] : [[...wanted]])];
  // A client can name any contract as its registry, and that can emit anything.
  const read = ({ address, topics: [kind, client = ""], data, blockNumber, transactionHash }: Log): NonceEvent[] => {
    if (!wanted.has(client) || data.length !== (kind === spent ? 130 : 66)) return [];
    const digest = kind === spent ? (`0x${data.slice(66)}` as Hash) : undefined;
    const place = { registry: fromChain(address), block: blockNumber, transaction: transactionHash };
    return [{ ...place, client: fromChain(`0x${client.slice(26)}`), nonce: BigInt(data.slice(0, 66)), digest }];
  };

  const readPage = async (range: BlockRange): Promise<NonceEventPage> => {
    const end = await fetchHeader(provider, range.toBlock);
    if (registries.length === 0 || wanted.size === 0) return { events: [], end, range };
    const logs = await onChain("read the registry's events", (): Promise<Log[]> =>
      provider.getLogs({ address: [...registries], topics, ...range }),
    );
    return { events: logs.flatMap(read), end, range };
  };
  for await (const [range, page] of inKeptPieces(provider, { fromBlock, toBlock }, readPage))
    yield page ?? { events: [], end: undefined, range };
}

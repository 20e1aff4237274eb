// Finds what became of a contract wallet's attestations. The chain's follower has found that out for the log, and this
// adds the receipts.
import { fetchMined } from "../../../chains/evm/receipts.js";
import { runsUntilOf } from "../../../ledger/past-rows.js";
import { detailsOf } from "../../../log/rows.js";
import type { WalletRequestRow } from "../../../store/schema.js";
import type { Address } from "../../../values/address.js";
import type { Hash } from "../../../values/hex.js";
import { decisionOfRequest } from "../request-rows.js";
import { RECEIPT_PATIENCE, type Ending, type FollowedWallet } from "./ending.js";

/** Ends the requests that the follower has settled up to a block. One whose receipt the node lacks for now stays open. */
export async function contractEndings(
  { store, view }: FollowedWallet,
  rows: readonly WalletRequestRow[],
  followed: number,
): Promise<{ endings: Ending[]; isComplete: boolean }> {
  const endings: Ending[] = [];
  let isComplete = true;
  for (const row of rows) {
    const decision = await decisionOfRequest(store.db, row);
    const { state, due, settled_block, transaction_hash } = decision;
    if (due !== null || (settled_block ?? 0) > followed) continue;
    const mined = state === "spent" && transaction_hash !== null ? await fetchMined(view, transaction_hash) : undefined;
    const time = runsUntilOf(decision);
    if (state !== "spent") endings.push({ row, time, ran: false });
    else if (mined !== undefined) endings.push({ row, time: mined.block.timestamp, ran: true, mined });
    else if (transaction_hash === null || view.head.timestamp - time > RECEIPT_PATIENCE)
      endings.push({ row, time, ran: undefined });
    else isComplete = false;
  }
  return { endings, isComplete };
}

/** Gives those of these requests that have run in a block which the follower has yet to reach. */
export async function unconfirmedRuns(
  { store, view, client }: FollowedWallet,
  rows: readonly WalletRequestRow[],
  followed: number,
): Promise<Ending[]> {
  if (rows.length === 0 || followed >= view.head.number) return [];
  const [byDigest, registries] = [new Map<Hash | undefined, WalletRequestRow>(), new Set<Address>()];
  let earliestBlock = Infinity;
  for (const row of rows) {
    const decision = await decisionOfRequest(store.db, row);
    const [{ digest, binding, effects }, nonce] = [detailsOf(decision), BigInt(decision.nonce as string)];
    // One question about the present spares a search of the logs for each attestation that nobody has sent.
    const isUsed = (): Promise<boolean | undefined> =>
      view.node.isNonceUsed(binding.registry, client.address, nonce, view.head.number);
    if (decision.state !== "outstanding" || (await view.once(`used ${digest ?? ""}`, isUsed)) !== true) continue;
    byDigest.set(digest, row);
    registries.add(binding.registry);
    earliestBlock = Math.min(earliestBlock, effects?.block ?? 0);
  }
  if (byDigest.size === 0) return [];
  const runs: Ending[] = [];
  const filter = {
    registries: [...registries],
    clients: [client.address],
    fromBlock: Math.max(followed + 1, earliestBlock),
    toBlock: view.head.number,
  };
  for await (const { events } of view.node.nonceEvents(filter)) {
    for (const { digest, transaction } of events) {
      const row = byDigest.get(digest);
      const mined = row && (await fetchMined(view, transaction));
      if (row !== undefined && mined !== undefined) runs.push({ row, mined, time: mined.block.timestamp, ran: true });
    }
  }
  return runs;
}

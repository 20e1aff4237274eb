// One round of following a chain or its wallets, and what the metrics and the log say of it.
import type { Logger } from "pino";
import type { NodeHealth } from "../api/types.js";
import { unixNow } from "../async/clock.js";
import { describeRange } from "../chains/blocks.js";
import type { Chain } from "../chains/chain.js";
import { oldestUnmined } from "../features/wallets/request-rows.js";
import type { WalletWatch } from "../features/wallets/settlement/watch.js";
import { follow } from "../ledger/follower.js";
import type { Metrics } from "../metrics.js";
import type { Store } from "../store/store.js";

export async function catchUp(
  { store, metrics, log, stopping }: { store: Store; metrics: Metrics; log: Logger; stopping: AbortSignal },
  chain: Chain,
): Promise<void> {
  const labels = { chain_id: String(chain.chainId) };
  const view = await chain.look().finally((): void => reportNodes(metrics, chain));
  metrics.headBlock.set(labels, view.head.number);
  metrics.headTime.set(labels, view.head.timestamp);
  const followed = await follow(store, chain, view, stopping);
  if (followed === undefined) return;
  metrics.followedBlock.set(labels, followed.block);
  if (followed.isCaughtUp) metrics.followedAt.set(labels, unixNow());
  if (followed.eventless > 0)
    log.warn(
      { chainId: labels.chain_id },
      `${followed.eventless} attestations were used, by the registry's state, and the node showed no event of that`,
    );
  for (const range of followed.unseen) {
    metrics.unseenBlocks.inc(labels, range.toBlock - range.fromBlock + 1);
    log.warn(
      { chainId: labels.chain_id },
      `the node has pruned the logs of ${describeRange(range)}, so what was spent in them is settled from the registry's state, without its transaction`,
    );
  }
}

/** A node is named by its place in the list, since its URL may hold a key. */
function reportNodes({ chainUp, nodeUp, nodeHead }: Metrics, { chainId, endpoints }: Chain): void {
  const nodes = endpoints.health();
  chainUp.set(
    { chain_id: String(chainId) },
    Number(nodes.some(({ state }: NodeHealth): boolean => state === "up" || state === "behind")),
  );
  for (const [index, { state, head }] of nodes.entries()) {
    const labels = { chain_id: String(chainId), node: index + 1 };
    nodeUp.set(labels, Number(state === "up"));
    if (head !== null) nodeHead.set(labels, head);
  }
}

export async function tendWallets(
  { store, metrics, walletWatch }: { store: Store; metrics: Metrics; walletWatch: WalletWatch },
  chain: Chain,
): Promise<void> {
  const chainId = String(chain.chainId);
  await walletWatch.poll(chain).finally(async (): Promise<void> => {
    const since = await oldestUnmined(store.db, chainId);
    metrics.unminedSeconds.set({ chain_id: chainId }, since === undefined ? 0 : unixNow() - since);
  });
}

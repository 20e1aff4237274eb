import type { ChainHealth, Overview, Period, Tally } from "../../api/types.js";
import { unixNow } from "../../async/clock.js";
import { within } from "../../async/deadline.js";
import type { Chain } from "../../chains/chain.js";
import { newestMarks, recentGap } from "../../ledger/chain-state.js";
import { commonestDenials, countOutcomes, TALLY_SECONDS } from "../../log/tallies.js";
import type { Pipeline } from "../../pipeline/pipeline.js";
import type { Db } from "../../store/schema.js";
import { countPending } from "../review/queue.js";

const STEPS: Readonly<Record<Period, readonly [seconds: number, count: number]>> = {
  hour: [TALLY_SECONDS, 12],
  day: [3600, 24],
  week: [6 * 3600, 28],
  month: [86_400, 30],
};
const NODE_SECONDS = 2;

async function healthOf(db: Db, chain: Chain): Promise<ChainHealth> {
  const chainId = String(chain.chainId);
  const view = await within(NODE_SECONDS, chain.look()).catch((): undefined => undefined);
  const followed = (await newestMarks(db, chainId, 1))[0]?.number ?? null;
  return {
    chainId,
    head: view?.head.number ?? null,
    headTime: view?.head.timestamp ?? null,
    followed,
    nodes: chain.endpoints.health(),
    unseen: (await recentGap(db, chainId)) ?? null,
  };
}

export async function overviewOf(
  { store: { db }, chains }: Pick<Pipeline, "store" | "chains">,
  tenantId: string,
  period: Period,
): Promise<Overview> {
  const [step, count] = STEPS[period];
  const since = (Math.floor(unixNow() / step) - count + 1) * step;

  const tallies = Array.from(
    { length: count },
    (_: unknown, index: number): { -readonly [Key in keyof Tally]: number } => ({
      time: since + index * step,
      pass: 0,
      review: 0,
      fail: 0,
    }),
  );
  for (const row of await countOutcomes(db, tenantId, since, step)) {
    const tally = tallies[row.period - since / step];
    if (tally !== undefined) tally[row.outcome] = row.count;
  }
  return {
    step,
    tallies,
    denials: await commonestDenials(db, tenantId, since, 10),
    pending: await countPending(db, tenantId),
    chains: await Promise.all(chains.map((chain: Chain): Promise<ChainHealth> => healthOf(db, chain))),
  };
}

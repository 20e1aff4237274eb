// What really left a wallet in the transactions that it had in one block. Their receipts' logs say most of it, and the
// wallet's balances before and after the block catch a token that logs less than it takes.
import { amountOf, type AssetAmount, type SentAmount } from "../../../attestation/effects.js";
import type { BlockHeader } from "../../../chains/blocks.js";
import {
  allowancesLogged,
  fetchLogs,
  loggedLoss,
  readAssetLogs,
  topicOfAddress,
  TOPICS,
  type AssetTransfer,
  type MinedLog,
} from "../../../chains/evm/asset-logs.js";
import { unlessRefused } from "../../../chains/evm/errors.js";
import { evmProvider } from "../../../chains/evm/family.js";
import { RECENT_BLOCKS } from "../../../chains/evm/protocol.js";
import type { MinedTransaction } from "../../../chains/evm/receipts.js";
import { readOf, type ReadAnswer } from "../../../chains/evm/token-reads.js";
import { assetsMovedBy, sentAtMost, type ForeseenCall } from "../../../sources/effect/amounts.js";
import { assetsOf, declaredBy, distinct, onlyTokens } from "../../../sources/effect/declared.js";
import type { Address } from "../../../values/address.js";
import { excess, greatest, least, sum } from "../../../values/amounts.js";
import type { Hash } from "../../../values/hex.js";
import { UINT_MAX } from "../../../values/limits.js";
import { callOfRequest, foreseenOf } from "../request-rows.js";
import { PLAIN_GAS } from "../vault/quote.js";
import type { CountedEnding, Ending, FollowedWallet } from "./ending.js";
import { readPast, unlessPruned } from "./past-state.js";

/** Of the tokens that only a receipt's logs name, this many are counted. None of them has a rule. */
const MOST_OTHER_TOKENS = 32;

/** A request whose calls ran in a known transaction. */
export interface Run extends Ending {
  readonly mined: MinedTransaction;
}

export interface Outflows {
  readonly endings: readonly CountedEnding[];
  /** The tokens that the transactions could have touched. */
  readonly tokens: readonly Address[];
  /** What others took from the wallet in the same block, by allowances and permits. It is undefined if that is not known. */
  readonly taken: readonly AssetAmount[] | undefined;
}

/** Gives each claimant up to what it wants, in order. The last also gets whatever is left. */
function apportion(total: bigint, wants: readonly bigint[]): bigint[] {
  let left = total;
  return wants.map((want: bigint, index: number): bigint => {
    const part = index === wants.length - 1 ? left : least(want, left);
    left -= part;
    return part;
  });
}

/** Gives the transfers from and to the wallet that other transactions made in the block, unless its logs are gone. */
async function transfersOfOthers(
  { view, client }: FollowedWallet,
  block: BlockHeader,
  tokens: readonly Address[],
  own: readonly string[],
): Promise<AssetTransfer[] | undefined> {
  const wallet = topicOfAddress(client.address);
  const fetch = (...parties: (string | null)[]): Promise<MinedLog[]> =>
    fetchLogs(evmProvider(view.node), { address: tokens, topics: [TOPICS.transfer, ...parties] }, block);
  const reading = Promise.all([fetch(wallet), fetch(null, wallet)]);
  const logs = (await (view.head.number - block.number > RECENT_BLOCKS ? unlessRefused(reading) : reading))?.flat();
  if (logs === undefined) return undefined;
  const { transfers } = readAssetLogs(logs.filter(({ transaction }: MinedLog): boolean => !own.includes(transaction)));
  return transfers.filter(({ from, to }: AssetTransfer): boolean => from !== to);
}

async function balanceLoss(followed: FollowedWallet, block: number, token: Address): Promise<bigint | undefined> {
  const at = (number: number): Promise<ReadAnswer> =>
    readPast(followed, readOf(token, "balanceOf", followed.client.address), number);
  const [before, after] = (await unlessPruned(Promise.all([at(block - 1), at(block)]))) ?? [];
  return before && after && before[0] - after[0];
}

/** One transaction. A contract wallet's agent can run several requests in it. */
interface OwnTransaction {
  readonly mined: MinedTransaction;
  readonly requests: readonly (ForeseenCall & { readonly run: Run })[];
}

function transactionsOf(runs: readonly Run[]): OwnTransaction[] {
  const byHash = new Map<string, OwnTransaction>();
  for (const run of runs) {
    const earlier = byHash.get(run.mined.hash)?.requests ?? [];
    byHash.set(run.mined.hash, { mined: run.mined, requests: [...earlier, { ...foreseenOf(run.row), run }] });
  }
  // A loss that nothing explains goes to the last, so a plain payment comes first.
  return [...byHash.values()].sort((a: OwnTransaction, b: OwnTransaction): number =>
    Number(a.mined.gasUsed - b.mined.gasUsed),
  );
}

/**
 * Gives what each request sent of one token.
 * @param unexplained By how much the balance fell in the block, less what others' logs explain. It is undefined if that is not known.
 */
function sentOfToken(
  wallet: Address,
  transactions: readonly OwnTransaction[],
  token: Address,
  unexplained: bigint | undefined,
): [Run, bigint][] {
  const logged = transactions.map(({ mined }: OwnTransaction): bigint =>
    loggedLoss(mined.logs.transfers, wallet, token),
  );
  const foreseen = transactions.map(({ requests }: OwnTransaction): bigint[] =>
    requests.map((each: ForeseenCall): bigint => sentAtMost(each, token)),
  );
  const unloggedIn = ({ effects }: ForeseenCall): bigint =>
    effects.sent.find(({ asset }: SentAmount): boolean => asset === token)?.unlogged ?? 0n;
  const unlogged =
    unexplained === undefined
      ? transactions.map(({ requests }: OwnTransaction): bigint => sum(requests.map(unloggedIn)))
      : apportion(
          excess(unexplained, sum(logged)),
          foreseen.map((each: bigint[], index: number): bigint => excess(sum(each), logged[index] as bigint)),
        );
  return transactions.flatMap(({ requests }: OwnTransaction, index: number): [Run, bigint][] => {
    const parts = apportion(
      greatest((logged[index] as bigint) + (unlogged[index] as bigint), 0n),
      foreseen[index] as bigint[],
    );
    return requests.map(({ run }: OwnTransaction["requests"][number], at: number): [Run, bigint] => [
      run,
      parts[at] as bigint,
    ]);
  });
}

/** A token can lie in its logs and its balances alike, so a request never counts for less than its own data says. */
function counted(run: Run, shown: readonly AssetAmount[]): CountedEnding {
  const { transfers } = declaredBy(callOfRequest(run.row));
  const sent = assetsOf([...transfers, ...shown]).map((asset: Address): AssetAmount => ({
    asset,
    amount: least(greatest(amountOf(transfers, asset), amountOf(shown, asset)), UINT_MAX),
  }));
  return { ...run, sent: sent.filter(({ amount }: AssetAmount): boolean => amount > 0n) };
}

/** `runs` are all in one block. The coin needs no measuring, since only a call's value can send it. */
export async function outflowsOf(followed: FollowedWallet, runs: readonly Run[]): Promise<Outflows> {
  const [wallet, transactions] = [followed.client.address, transactionsOf(runs)];
  const [first] = runs;
  if (first === undefined || runs.every(({ mined }: Run): boolean => mined.gasUsed === PLAIN_GAS))
    return { endings: runs.map((run: Run): CountedEnding => counted(run, [])), tokens: [], taken: [] };

  const { block } = first.mined;
  const foreseen = transactions.flatMap(({ requests }: OwnTransaction): Address[] => requests.flatMap(assetsMovedBy));
  const measured = onlyTokens(distinct([...followed.limits.tokens, ...foreseen]));
  const named = runs.flatMap(({ mined: { logs } }: Run): Pick<AssetAmount, "asset">[] => [
    ...logs.transfers.filter(({ from }: AssetTransfer): boolean => from === wallet),
    ...allowancesLogged(logs, wallet),
  ]);
  const others = onlyTokens(assetsOf(named)).filter((token: Address): boolean => !measured.includes(token));
  const tokens = [...measured, ...others.slice(0, MOST_OTHER_TOKENS)];
  const hashes = transactions.map(({ mined }: OwnTransaction): Hash => mined.hash);
  const foreign = tokens.length === 0 ? [] : await transfersOfOthers(followed, block, tokens, hashes);

  const shown = new Map(runs.map((run: Run): [Run, AssetAmount[]] => [run, []]));
  for (const asset of tokens) {
    const loss =
      foreign !== undefined && measured.includes(asset) ? await balanceLoss(followed, block.number, asset) : undefined;
    const unexplained = loss === undefined ? undefined : loss - loggedLoss(foreign ?? [], wallet, asset);
    for (const [run, amount] of sentOfToken(wallet, transactions, asset, unexplained))
      shown.get(run)?.push({ asset, amount });
  }
  return {
    endings: runs.map((run: Run): CountedEnding => counted(run, shown.get(run) ?? [])),
    tokens,
    taken: foreign?.filter(({ from }: AssetTransfer): boolean => from === wallet),
  };
}

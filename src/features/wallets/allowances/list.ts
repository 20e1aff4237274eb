// Lists a wallet's live allowances. The chain has no list of them, so this gathers those that may exist and asks about each.
import type { WalletAllowance, WalletAllowances, WalletPermit } from "../../../api/wallets.js";
import { distinctAllowances, type AllowanceKey } from "../../../attestation/effects.js";
import { findClient } from "../../../catalog/clients.js";
import { timeAt, type Chain, type ChainView } from "../../../chains/chain.js";
import { allowancesLogged, fetchLogs, readAssetLogs, topicOfAddress, TOPICS } from "../../../chains/evm/asset-logs.js";
import { evmProvider } from "../../../chains/evm/family.js";
import {
  allowanceRead,
  drawable,
  readAt,
  readOf,
  type Read,
  type ReadAnswer,
} from "../../../chains/evm/token-reads.js";
import { UnavailableError } from "../../../error.js";
import type { Pipeline } from "../../../pipeline/pipeline.js";
import { payeeOf } from "../../../sources/movement/permits.js";
import { inChunks } from "../../../store/queries.js";
import type { WalletRow } from "../../../store/schema.js";
import { PERMIT2, type Address } from "../../../values/address.js";
import { least } from "../../../values/amounts.js";
import { LAST_DAY, SECONDS_A_DAY } from "../../../values/date.js";
import { isTrusted, limitsOf } from "../rules/limits.js";
import { termsInForce } from "../rules/rule-sets.js";
import { claimsOn, countedOf, NO_CLAIMS, usualAllowances } from "./claims.js";
import type { OpenPermit } from "./permits.js";

/** Of the allowances that are only guessed at or found in logs, this many are asked about. */
const MOST_GUESSES = 200;
const PARALLEL_READS = 16;

/** Finds approvals that the daemon did not sign, of the tokens that have a rule. Many nodes refuse so long a search. */
async function loggedAllowances(
  { node, head }: ChainView,
  owner: Address,
  tokens: readonly Address[],
): Promise<AllowanceKey[]> {
  const topics = [[TOPICS.approval, TOPICS.permit2Approval, TOPICS.permit2Permit], topicOfAddress(owner)];
  try {
    const logs = await fetchLogs(
      evmProvider(node),
      {
        address: [...tokens, PERMIT2],
        topics,
      },
      { fromBlock: 0, toBlock: head.number },
    );
    return allowancesLogged(readAssetLogs(logs), owner);
  } catch (error: unknown) {
    if (error instanceof UnavailableError) return [];
    throw error;
  }
}

function permitView({ row, call, permit }: OpenPermit): WalletPermit {
  const { asset, amount, deadline } = permit;
  const isEndless = deadline >= LAST_DAY * SECONDS_A_DAY;
  return {
    requestId: row.id,
    asset,
    amount: String(amount),
    recipient: payeeOf(permit, call.to),
    deadline: isEndless ? null : Number(deadline),
  };
}

export async function listAllowances(services: Pipeline, wallet: WalletRow, chain: Chain): Promise<WalletAllowances> {
  const [{ db }, { address }, view] = [services.store, wallet, await chain.look()];
  const limits = await limitsOf(
    services,
    wallet,
    await termsInForce(services.bindings, wallet, chain, view),
    chain.chainId,
  );
  const client = await findClient(db, wallet.tenant_id, chain.chainId, address);
  const claims = client === undefined ? NO_CLAIMS : await claimsOn(db, view, client);
  const guesses = [...usualAllowances(limits, []), ...(await loggedAllowances(view, address, limits.tokens))];
  const ask = (read: Read): Promise<ReadAnswer> => readAt(evmProvider(view.node), read, view.head.number);

  const ofToken = async (key: AllowanceKey): Promise<WalletAllowance[]> => {
    const [{ asset, spender, permit2 = null }, counted] = [key, countedOf(claims, key)];
    // A token that does not answer may still let its spender take what is counted.
    const amount = drawable(key, await ask(allowanceRead(address, key)), timeAt(view)) ?? counted;
    const amounts = { amount: String(amount), counted: String(least(amount, counted)) };
    return amount === 0n
      ? []
      : [
          {
            kind: permit2 === null ? "token" : "permit2",
            asset,
            spender,
            permit2,
            ...amounts,
            trusted: isTrusted(limits, key),
          },
        ];
  };
  const ofOperator = async ({ asset, spender }: AllowanceKey): Promise<WalletAllowance[]> =>
    (await ask(readOf(asset, "isApprovedForAll", address, spender)))?.[0] === 1n
      ? [{ kind: "operator", asset, spender, permit2: null, amount: null, counted: "0", trusted: false }]
      : [];

  const allowances: WalletAllowance[] = [];
  const tokens = distinctAllowances([...claims.allowances, ...guesses.slice(0, MOST_GUESSES)]);
  for (const [keys, describe] of [
    [tokens, ofToken],
    [claims.operators, ofOperator],
  ] as const)
    for (const some of inChunks(keys, PARALLEL_READS))
      allowances.push(...(await Promise.all(some.map(describe))).flat());
  return { walletId: wallet.id, chainId: String(chain.chainId), allowances, permits: claims.permits.map(permitView) };
}

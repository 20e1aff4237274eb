// Corrects a wallet's spending by what the chain shows. Everything is read first, and then written under the tenant's lock.
import {
  allowanceId,
  amountOf,
  type AllowanceKey,
  type AssetAmount,
  type GrantedAllowance,
} from "../../../attestation/effects.js";
import type { BlockHeader } from "../../../chains/blocks.js";
import { allowancesLogged, type NftEvent } from "../../../chains/evm/asset-logs.js";
import { allowanceRead, drawable } from "../../../chains/evm/token-reads.js";
import { Ledger } from "../../../ledger/ledger.js";
import { listedDigest, runsUntilOf } from "../../../ledger/past-rows.js";
import { assetShares } from "../../../ledger/spending.js";
import { seqOf } from "../../../log/rows.js";
import { assetsMovedBy, isCountable, movedBy, reservedFor, sentAtMost } from "../../../sources/effect/amounts.js";
import { assetsOf, isOpaque } from "../../../sources/effect/declared.js";
import { inChunks } from "../../../store/queries.js";
import type { AllowanceRow, ClientRow, Db, WalletRequestRow } from "../../../store/schema.js";
import { withTenant, type Locked } from "../../../tenancy/lock.js";
import type { Address } from "../../../values/address.js";
import { excess } from "../../../values/amounts.js";
import { addOperator, allowanceRows, areUnchanged, saveAllowance } from "../allowances/rows.js";
import { callOfRequest, decisionOfRequest, foreseenOf } from "../request-rows.js";
import { isTrusted } from "../rules/limits.js";
import { declaredGrants, observe, type Grant, type Observation, type Observed } from "./draws.js";
import { writeEnding, type CountedEnding, type Ending, type FollowedWallet } from "./ending.js";
import { openClaims, type Claim } from "./open-claims.js";
import { outflowsOf, type Run } from "./outflows.js";
import { capsPassedBy, reportOverrun, tookMore, transactionCapsPassedBy, type Overrun } from "./overrun.js";
import { readPast, unlessPruned } from "./past-state.js";

/** Of the allowances that only one receipt's logs name, this many are followed, those of tokens with a rule first. */
const MOST_HIDDEN_GRANTS = 32;

const NOTHING: Observed = { changes: [], permits: [] };

function isRun(ending: Ending): ending is Run {
  return ending.ran === true && ending.mined !== undefined;
}

/** A request of which the chain shows nothing is counted for all that it could have sent. */
function asForeseen(ending: Ending): CountedEnding {
  const foreseen = foreseenOf(ending.row);
  const sent = assetsMovedBy(foreseen).map((asset: Address): AssetAmount => ({
    asset,
    amount: sentAtMost(foreseen, asset),
  }));
  return { ...ending, sent: ending.ran === false ? [] : sent };
}

export class Settler {
  /** The request whose overrun has frozen the wallet in this round, if there is one. */
  overran: WalletRequestRow | undefined;

  constructor(private readonly followed: FollowedWallet) {}

  /** Settles endings that a confirmed block shows, a block at a time. */
  async settle(endings: readonly Ending[], confirmed: BlockHeader): Promise<void> {
    const others = endings.filter((ending: Ending): boolean => !isRun(ending));
    const grants = others.flatMap(({ row, ran }: Ending): Grant[] => (ran === undefined ? declaredGrants(row) : []));
    const runs = endings.filter(isRun);
    const blocks = new Set(runs.map(({ mined }: Run): number => mined.block.number));
    for (const number of [...blocks].sort((a: number, b: number): number => a - b))
      await this.settleBlock(runs.filter(({ mined }: Run): boolean => mined.block.number === number));
    // These are written last, since what a rival at the same nonce took must never be left uncounted for a moment.
    const observed = await observe(this.followed, {
      block: confirmed,
      allowances: [],
      permits: [],
      grants,
      taken: undefined,
    });
    await this.write(others.map(asForeseen), observed);
  }

  /**
   * Looks at a transaction as soon as it is in a block, and counts at once what it took beyond its forecast. Nothing is given
   * back before the block is confirmed.
   */
  async inspect(ending: Ending): Promise<void> {
    const { store, client, limits } = this.followed;
    const [counted] = isRun(ending) ? (await outflowsOf(this.followed, [ending])).endings : [];
    await withTenant(store, client.tenant_id, async (locked: Locked): Promise<void> => {
      const { db } = locked;
      const marked = db
        .updateTable("wallet_requests")
        .set({ uninspected: null })
        .where("id", "=", ending.row.id)
        .where("uninspected", "=", 1);
      if ((await marked.executeTakeFirstOrThrow()).numUpdatedRows === 0n || counted === undefined) return;
      const [ledger, foreseen, decision] = [
        new Ledger(db, client.id),
        foreseenOf(ending.row),
        await decisionOfRequest(db, ending.row),
      ];
      const allowed = (await allowanceRows(db, client.id)).map(
        ({ asset, counted: amount }: AllowanceRow): AssetAmount => ({ asset, amount: BigInt(amount) }),
      );
      const passed = await capsPassedBy(this.followed, ledger, async (): Promise<void> => {
        for (const asset of assetsOf(limits.spending)) {
          // It may have drawn on allowances that are counted already. The confirmed block settles that exactly.
          const surplus = excess(amountOf(counted.sent, asset), movedBy(foreseen, asset) + amountOf(allowed, asset));
          const shares =
            surplus === 0n ? [] : assetShares(client.id, { asset, amount: reservedFor(foreseen, asset) + surplus });
          for (const share of shares)
            await ledger.replace(decision.seq, runsUntilOf(decision), share, listedDigest(decision));
        }
      });
      await this.report(locked, counted, [...transactionCapsPassedBy(this.followed, counted), ...passed]);
    });
  }

  /**
   * First brings the claims up to the block before. Whatever then falls in this block was drawn by the wallet's own
   * transactions or given up by them, unless the block's logs show that someone else took it.
   */
  private async settleBlock(runs: readonly Run[]): Promise<void> {
    const [{ followed }, { block }] = [this, (runs[0] as Run).mined];
    const { endings, tokens, taken } = await outflowsOf(followed, runs);
    const grants: Grant[] = [];
    for (const run of runs) grants.push(...declaredGrants(run.row), ...(await this.hiddenGrants(run, runs)));
    // A plain transfer draws on nothing and changes no allowance.
    const isPlain = grants.length === 0 && !runs.some(({ row }: Run): boolean => isOpaque(callOfRequest(row)));
    const isAtStake = ({ asset }: Claim): boolean => asset === undefined || tokens.includes(asset);
    const at = async (header: BlockHeader, more: Pick<Observation, "grants" | "taken">): Promise<Observed> =>
      isPlain ? NOTHING : observe(followed, { block: header, ...(await openClaims(followed, isAtStake)), ...more });

    const earlier = await unlessPruned(at({ ...block, number: block.number - 1 }, { grants: [], taken: undefined }));
    if (earlier !== undefined && !(await this.write([], earlier))) return;
    const exact = earlier && (await unlessPruned(at(block, { grants, taken })));
    const observed =
      exact ?? (await observe(followed, { block, allowances: [], permits: [], grants, taken: undefined }));
    await this.write(endings, observed, exact !== undefined);
  }

  /** Gives the allowances that a transaction raised although its data does not say so. */
  private async hiddenGrants({ row, mined }: Run, inBlock: readonly Run[]): Promise<Grant[]> {
    const [{ client, limits }, { number }] = [this.followed, mined.block];
    const named = inBlock.flatMap((run: Run): string[] => declaredGrants(run.row).map(allowanceId));
    // An allowance's rise is over the whole block, so it goes to the first transaction that names it.
    for (const run of inBlock.slice(
      0,
      inBlock.findIndex((each: Run): boolean => each.row === row),
    ))
      named.push(...allowancesLogged(run.mined.logs, client.address).map(allowanceId));
    const rank = ({ asset }: AllowanceKey): number => Number(!limits.tokens.includes(asset));
    const keys = allowancesLogged(mined.logs, client.address).filter(
      (key: AllowanceKey): boolean => !named.includes(allowanceId(key)),
    );
    const grants: Grant[] = [];
    for (const key of keys
      .sort((a: AllowanceKey, b: AllowanceKey): number => rank(a) - rank(b))
      .slice(0, MOST_HIDDEN_GRANTS)) {
      const at = async (block: number): Promise<bigint> =>
        drawable(
          key,
          await readPast(this.followed, allowanceRead(client.address, key), block),
          mined.block.timestamp,
        ) ?? 0n;
      const foreseen = foreseenOf(row).effects.allowances.find(
        (each: GrantedAllowance): boolean => allowanceId(each) === allowanceId(key),
      );
      const [before, after] = (await unlessPruned(Promise.all([at(number - 1), at(number)]))) ?? [
        0n,
        foreseen?.amount ?? 0n,
      ];
      const [amount, trusted] = [excess(after, before), isTrusted(limits, key)];
      if (amount > 0n)
        grants.push({
          ...key,
          row,
          adds: true,
          isTrusted: trusted,
          amount: !trusted && isCountable({ ...key, amount }) ? amount : 0n,
        });
    }
    return grants;
  }

  /**
   * Writes all or nothing, and says which. Another replica may have been quicker.
   * @param isExact Whether the allowances were read on both sides of the block. If they were not, a draw on one is counted
   * twice, and a total that rises for that reason alone is no overrun.
   */
  async write(own: readonly CountedEnding[], { changes, permits }: Observed, isExact = false): Promise<boolean> {
    const [{ store, client }, endings] = [this.followed, [...own, ...permits]];
    if (endings.length + changes.length === 0) return true;
    return withTenant(store, client.tenant_id, async (locked: Locked): Promise<boolean> => {
      const { db } = locked;
      if (!(await areOpen(db, endings)) || !(await areUnchanged(db, client.id, changes))) return false;
      const ledger = new Ledger(db, client.id);
      const passed = await capsPassedBy(this.followed, ledger, async (): Promise<void> => {
        for (const ending of endings) await writeEnding(locked, ledger, ending);
        for (const change of changes) await saveAllowance(db, ledger, change);
      });
      for (const ending of own) if (isRun(ending)) await noteOperators(db, client, ending);
      for (const ending of own) await this.report(locked, ending, transactionCapsPassedBy(this.followed, ending));
      for (const overrun of passed) {
        const culprit =
          own.find((ending: CountedEnding): boolean => tookMore(ending, overrun.asset)) ??
          (isExact || overrun.kind === "fees" ? own.at(-1) : undefined);
        if (culprit !== undefined) await this.report(locked, culprit, [overrun]);
      }
      return true;
    });
  }

  private async report(locked: Locked, ending: Ending, [overrun]: readonly Overrun[]): Promise<void> {
    if (overrun !== undefined && (await reportOverrun(locked, this.followed, ending, overrun)))
      this.overran = ending.row;
  }
}

async function areOpen(db: Db, endings: readonly Ending[]): Promise<boolean> {
  for (const ids of inChunks(endings.map(({ row }: Ending): string => row.id))) {
    const settled = db
      .selectFrom("wallet_requests")
      .select("id")
      .where("id", "in", ids)
      .where("settled_at", "is not", null);
    if ((await settled.executeTakeFirst()) !== undefined) return false;
  }
  return true;
}

/** An approval of all of a collection has no amount to count. It is kept so that it can be listed and revoked. */
async function noteOperators(db: Db, client: ClientRow, { row, mined: { logs, block } }: Run): Promise<void> {
  const granted = logs.nfts.filter(
    ({ kind, from }: NftEvent): boolean => kind === "operator" && from === client.address,
  );
  for (const { collection, to } of granted.slice(0, MOST_HIDDEN_GRANTS))
    await addOperator(
      db,
      client.id,
      { asset: collection, spender: to },
      seqOf(row.decision_id as string),
      block.timestamp,
    );
}

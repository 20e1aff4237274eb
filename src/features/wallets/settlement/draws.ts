// Brings a wallet's allowances and permits up to one block. What has been drawn on them starts to age, what has been
// lowered or has expired is given back, and what has been granted starts to count.
import {
  allowanceId,
  amountOf,
  distinctAllowances,
  type AllowanceKey,
  type AssetAmount,
  type GrantedAllowance,
} from "../../../attestation/effects.js";
import type { BlockHeader, BlockRange } from "../../../chains/blocks.js";
import { fetchLogs, topicOfAddress, type MinedLog } from "../../../chains/evm/asset-logs.js";
import { evmProvider } from "../../../chains/evm/family.js";
import { inKeptPieces } from "../../../chains/evm/log-ranges.js";
import { allowanceRead, answerIn, drawable, type Read, type ReadAnswer } from "../../../chains/evm/token-reads.js";
import { listedDigest } from "../../../ledger/past-rows.js";
import { isCountable, reservedFor } from "../../../sources/effect/amounts.js";
import { declaredBy, type DeclaredGrant } from "../../../sources/effect/declared.js";
import { isTransfer } from "../../../sources/movement/permits.js";
import type { AllowanceRow, WalletRequestRow } from "../../../store/schema.js";
import { ZERO_ADDRESS, type Address } from "../../../values/address.js";
import { excess, least, sum } from "../../../values/amounts.js";
import { keccak256, utf8 } from "../../../values/hex.js";
import { isPermitUsed, permitRead, type OpenPermit } from "../allowances/permits.js";
import { allowanceRows, keyOfRow, placeOf, type AllowanceChange } from "../allowances/rows.js";
import { decisionOfRequest, foreseenOf } from "../request-rows.js";
import { isTrusted } from "../rules/limits.js";
import type { CountedEnding, FollowedWallet } from "./ending.js";
import { PrunedStateError, readPast, unlessPruned } from "./past-state.js";

/** An allowance that was set, or added to. */
export interface Grant extends AllowanceKey {
  readonly row: WalletRequestRow;
  /** How much of it counts. */
  readonly amount: bigint;
  readonly adds: boolean;
  readonly isTrusted: boolean;
}

export interface Observation {
  readonly block: BlockHeader;
  readonly allowances: readonly AllowanceRow[];
  readonly permits: readonly OpenPermit[];
  /** What the wallet's own transactions in the block granted, in order. */
  readonly grants: readonly Grant[];
  /**
   * The most that others can have drawn since the allowances were last read. If this is undefined, every fall in an
   * allowance is taken for a draw. What the wallet's own transactions draw is counted with those transactions.
   */
  readonly taken: readonly AssetAmount[] | undefined;
}

export interface Observed {
  readonly changes: readonly AllowanceChange[];
  readonly permits: readonly CountedEnding[];
}

/** Gives the allowances that a request's own data sets. */
export function declaredGrants(row: WalletRequestRow): Grant[] {
  const { call, effects } = foreseenOf(row);
  const trusted = effects.allowances
    .filter(({ exempt }: GrantedAllowance): boolean => exempt === "trusted")
    .map(allowanceId);
  return declaredBy(call).grants.map((grant: DeclaredGrant): Grant => {
    const isTrusted = trusted.includes(allowanceId(grant));
    return { ...grant, row, isTrusted, amount: isTrusted || !isCountable(grant) ? 0n : grant.amount };
  });
}

class Observer {
  private readonly untaken = new Map<Address, bigint>();

  constructor(
    private readonly followed: FollowedWallet,
    private readonly observation: Observation,
  ) {}

  async observe(): Promise<Observed> {
    const { allowances, permits, grants } = this.observation;
    const endings: CountedEnding[] = [];
    for (const permit of permits) endings.push(...(await this.endingOf(permit)));
    const used = endings.flatMap(({ row, ran }: CountedEnding): Grant[] => (ran === true ? declaredGrants(row) : []));
    const all = [...used, ...grants];
    const changes: AllowanceChange[] = [];
    const known = all.length === 0 ? allowances : await allowanceRows(this.followed.store.db, this.followed.client.id);
    for (const key of distinctAllowances([...allowances.map(keyOfRow), ...all])) {
      const isIt = (other: AllowanceKey): boolean => allowanceId(other) === allowanceId(key);
      changes.push(
        ...(await this.changeOf(
          key,
          known.find((row: AllowanceRow): boolean => isIt(keyOfRow(row))),
          all.filter(isIt),
        )),
      );
    }
    return { changes, permits: endings };
  }

  private read(read: Read): Promise<ReadAnswer> {
    return readPast(this.followed, read, this.observation.block.number);
  }

  /** Gives as much of a fall in an allowance as others can have drawn. */
  private drawnByOthers(asset: Address, fall: bigint): bigint {
    const { taken } = this.observation;
    if (taken === undefined) return fall;
    const left = this.untaken.get(asset) ?? amountOf(taken, asset);
    this.untaken.set(asset, excess(left, fall));
    return least(left, fall);
  }

  private async endingOf(open: OpenPermit): Promise<CountedEnding[]> {
    const [{ row, permit }, { timestamp: time }] = [open, this.observation.block];
    const answer = await this.read(permitRead(open)).catch((error: unknown): Promise<ReadAnswer> => {
      if (!(error instanceof PrunedStateError) || permit.deadline >= time) throw error;
      // Nobody can have used it since its deadline, so the present state says the same.
      return readPast(this.followed, permitRead(open), this.followed.view.head.number);
    });
    const isUsed = isPermitUsed(open, answer);
    if (isUsed !== true && permit.deadline >= time) return [];
    if (isUsed === false) return [{ row, time, state: "expired", ran: false, isReleased: true, sent: [] }];
    // A permit whose contract does not answer may have been used, so it counts in full.
    const reserved = reservedFor(foreseenOf(row), permit.asset);
    const amount =
      isUsed === undefined ? reserved : isTransfer(permit) ? this.drawnByOthers(permit.asset, reserved) : 0n;
    return [
      {
        row,
        time,
        state: isUsed ? "spent" : "expired",
        ran: isUsed,
        sent: amount === 0n ? [] : [{ asset: permit.asset, amount }],
      },
    ];
  }

  /** A guardian revokes with no request of this wallet's, so the wallet's own event says what was left undrawn. */
  private async revokedOf({ asset, spender, kind, keeper, observed_block }: AllowanceRow): Promise<bigint> {
    const [{ view, wallet }, { number }] = [this.followed, this.observation.block];
    if (wallet.chain_id === null || observed_block === null) return 0n;
    const parties = [asset, spender, kind === "permit2" ? keeper : ZERO_ADDRESS].map(topicOfAddress);
    const [provider, filter] = [
      evmProvider(view.node),
      { address: [wallet.address], topics: [ALLOWANCE_REVOKED, ...parties] },
    ];
    const range = { fromBlock: Math.max(observed_block + 1, number - LOG_RANGE), toBlock: number };
    for await (const [, logs] of inKeptPieces(provider, range, (piece: BlockRange): Promise<MinedLog[]> =>
      fetchLogs(provider, filter, piece),
    ))
      if (logs?.[0] !== undefined) return answerIn(logs[0].data)?.[0] ?? 0n;
    return 0n;
  }

  private async changeOf(
    key: AllowanceKey,
    before: AllowanceRow | undefined,
    grants: readonly Grant[],
  ): Promise<AllowanceChange[]> {
    const [{ client, limits }, { block }] = [this.followed, this.observation];
    const held = BigInt(before?.counted ?? 0);
    const total = held + sum(grants.map(({ amount }: Grant): bigint => amount));
    const last = grants.at(-1);
    const row = {
      ...(before ?? placeOf(client.id, key)),
      ...(last && (await this.columnsOf(last))),
      tried_ms: Date.now(),
    } as AllowanceRow;
    const change = (
      counted: bigint,
      isLive: boolean,
      changes: Partial<AllowanceRow>,
      drawn?: AllowanceChange["drawn"],
    ): AllowanceChange[] => {
      const after = { ...row, counted: String(counted), ...changes };
      return [
        {
          before,
          after: { ...after, open_on: counted > 0n || (isLive && after.trusted === 1) ? client.chain_id : null },
          drawn,
        },
      ];
    };
    // A later block has been read already. A grant that is settled late is added, and the next reading takes off what is too much.
    const lastRead = before?.observed_block ?? -1;
    if (last === undefined ? lastRead > block.number : lastRead >= block.number)
      return last === undefined ? [] : change(total, true, {});

    const observed_block = block.number;
    const most = grants.reduce(
      (counted: bigint, { amount, adds }: Grant): bigint => (adds ? counted + amount : amount),
      held,
    );
    const reading = this.read(allowanceRead(client.address, key)).then(
      (answer: ReadAnswer): { answer: ReadAnswer } => ({ answer }),
    );
    const { answer } = (last === undefined ? await reading : await unlessPruned(reading)) ?? {
      answer: [most] as const,
    };
    // What was drawn before this daemon followed allowances ages from when it was granted, as it did then.
    const time = before?.observed_block === null && last === undefined ? before.granted_at : block.timestamp;
    if (answer === undefined) {
      // A token that has never answered cannot be followed, so what it was allowed counts as sent.
      const hasAnswered = last === undefined && before?.observed_block !== null;
      return hasAnswered ? change(held, true, {}) : change(0n, false, { observed_block }, { amount: total, time });
    }

    const [left, live] = [least(most, answer[0]), drawable(key, answer, block.timestamp) ?? 0n];
    const fall =
      total -
      left -
      (before !== undefined && last === undefined && left < held
        ? least(await this.revokedOf(before), held - left)
        : 0n);
    const drawn = { amount: this.drawnByOthers(key.asset, fall), time };
    if (isTrusted(limits, key)) return change(0n, live > 0n, { observed_block, trusted: 1 }, drawn);
    // An allowance starts to count when its spender is no longer trusted.
    const counted = row.trusted === 1 && isCountable({ ...key, amount: live }) ? live : least(left, live);
    return change(counted, false, { observed_block, trusted: null }, drawn);
  }

  private async columnsOf({ row, isTrusted }: Grant): Promise<Partial<AllowanceRow>> {
    const decision = await decisionOfRequest(this.followed.store.db, row);
    return {
      seq: decision.seq,
      digest: listedDigest(decision),
      granted_at: this.observation.block.timestamp,
      trusted: isTrusted ? 1 : null,
    };
  }
}

const ALLOWANCE_REVOKED = keccak256(utf8("AllowanceRevoked(address,address,address,uint256)"));

/** A revocation is looked for this many blocks back. One that is not found is taken for a draw. */
const LOG_RANGE = 2000;

/** Throws a `PrunedStateError` if it needs state that the node no longer has. Grants alone never need that. */
export function observe(followed: FollowedWallet, observation: Observation): Promise<Observed> {
  return new Observer(followed, observation).observe();
}

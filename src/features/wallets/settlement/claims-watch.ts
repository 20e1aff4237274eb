// Follows a wallet's allowances and permits between its own transactions.
import type { BlockHeader } from "../../../chains/blocks.js";
import { nameOfRead, type Read } from "../../../chains/evm/token-reads.js";
import { inChunks } from "../../../store/queries.js";
import type { AllowanceRow } from "../../../store/schema.js";
import type { OpenPermit } from "../allowances/permits.js";
import { keyOfRow, markAllowanceRead } from "../allowances/rows.js";
import { openRequests } from "../request-rows.js";
import { isTrusted } from "../rules/limits.js";
import { observe } from "./draws.js";
import type { FollowedWallet } from "./ending.js";
import { isDue, openClaims, type Claim, type Claims } from "./open-claims.js";
import { forgetStates, hasKeptStates, isOnChain, keepState, keptStates, unlessPruned } from "./past-state.js";
import { readsOfClaims } from "./read-ahead.js";
import type { Settler } from "./settler.js";

export class ClaimsWatch {
  constructor(
    private readonly followed: FollowedWallet,
    private readonly settler: Settler,
  ) {}

  /** Reads the allowances and permits that have not been read for a while. Every transaction up to the block is settled. */
  async run(blockOf: () => Promise<BlockHeader | undefined>): Promise<void> {
    const { followed } = this;
    const { store, chain, client } = followed;
    const isDueNow = (claim: Claim): boolean => isDue(chain, claim);
    const [wanted, isKept] = [await openClaims(followed, isDueNow), await hasKeptStates(followed)];
    const block = wanted.allowances.length + wanted.permits.length === 0 && !isKept ? undefined : await blockOf();
    if (block === undefined) return;
    if (isKept) await this.observeKept(block);
    const due = isKept ? await openClaims(followed, isDueNow) : wanted;
    if ((await unlessPruned(this.observeAt(block, due))) === undefined) await this.observeWithoutState(block, due);
    for (const ids of inChunks(due.permits.map(({ row }: OpenPermit): string => row.id)))
      await store.db.updateTable("wallet_requests").set({ tried_ms: Date.now() }).where("id", "in", ids).execute();
    if (!isKept) return;
    const isIdle = (await openRequests(store.db, client)).length + (await openClaims(followed)).allowances.length === 0;
    if (isIdle) await forgetStates(followed, Number.MAX_SAFE_INTEGER);
  }

  private async observeAt(block: BlockHeader, claims: Claims): Promise<boolean> {
    return this.settler.write([], await observe(this.followed, { block, ...claims, grants: [], taken: undefined }));
  }

  /** Brings the claims through each kept state that is confirmed by now, and forgets those states. */
  private async observeKept(confirmed: BlockHeader): Promise<void> {
    const { followed } = this;
    for (const state of await keptStates(followed, { fromBlock: 0, toBlock: confirmed.number })) {
      const { allowances, permits } = await openClaims(followed);
      const isKept = (claims: Claims): boolean =>
        readsOfClaims(followed, claims).every((read: Read): boolean => nameOfRead(read) in state.answers);
      const claims = {
        allowances: allowances.filter((row: AllowanceRow): boolean => isKept({ allowances: [row], permits: [] })),
        permits: permits.filter((permit: OpenPermit): boolean => isKept({ allowances: [], permits: [permit] })),
      };
      if (await isOnChain(followed, state)) await unlessPruned(this.observeAt(state.block, claims));
      await forgetStates(followed, state.block.number);
    }
  }

  /** Reads the claims at the head, to act on that when it is confirmed. Two kinds of claim need not wait. */
  private async observeWithoutState(confirmed: BlockHeader, due: Claims): Promise<void> {
    const { followed } = this;
    const { store, view, limits } = followed;
    const expired = due.permits.filter(({ permit }: OpenPermit): boolean => permit.deadline < confirmed.timestamp);
    await this.observeAt(confirmed, { allowances: [], permits: expired });
    // Such an allowance starts to count, which can only make a cap stricter.
    const distrusted = due.allowances.filter(
      (row: AllowanceRow): boolean => row.trusted === 1 && !isTrusted(limits, keyOfRow(row)),
    );
    await this.observeAt(view.head, { allowances: distrusted, permits: [] });
    await keepState(followed, view.head.number, readsOfClaims(followed, due));
    for (const row of due.allowances) await markAllowanceRead(store.db, row);
  }
}

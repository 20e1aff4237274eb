// Follows what wallets have signed and allowed, until a confirmed block shows that it ran or can no longer run.
import { Coalescer } from "../../../async/coalescer.js";
import type { StoreAndCatalog } from "../../../catalog/catalog.js";
import { selectClient } from "../../../catalog/clients.js";
import type { BlockHeader } from "../../../chains/blocks.js";
import type { Chain } from "../../../chains/chain.js";
import { headerAt, nonceAt } from "../../../chains/evm/token-reads.js";
import { newestMarks } from "../../../ledger/chain-state.js";
import type { Bindings } from "../../../pipeline/bindings.js";
import type { AllowanceRow, ClientRow, Db, WalletRequestRow, WalletRow } from "../../../store/schema.js";
import { isPermitRow } from "../allowances/permits.js";
import { allowanceRows, clientsWithAllowances } from "../allowances/rows.js";
import { openRequests } from "../request-rows.js";
import { limitsOf } from "../rules/limits.js";
import { termsInForce } from "../rules/rule-sets.js";
import { upgraded } from "../upgrade.js";
import { Broadcast } from "../vault/broadcast.js";
import { walletRow } from "../wallets.js";
import { ClaimsWatch } from "./claims-watch.js";
import { contractEndings, unconfirmedRuns } from "./contract-endings.js";
import type { Ending, FollowedWallet } from "./ending.js";
import { isDue } from "./open-claims.js";
import { isSlowToConfirm, notePassed, readAround } from "./read-ahead.js";
import { Settler } from "./settler.js";
import { minedEnding, vaultEndings } from "./vault-endings.js";

export interface WatchServices extends StoreAndCatalog {
  readonly bindings: Bindings;
  /** Pauses a contract wallet that an overrun has frozen, in the name of the key whose request overran. It never throws. */
  pause(wallet: WalletRow, keyId: string): Promise<void>;
}

export class WalletWatch {
  private readonly rounds = new Coalescer<number>();

  constructor(private readonly services: WatchServices) {}

  /**
   * Follows every wallet on a chain. One wallet's failure holds up no other wallet, and the first failure is thrown at
   * the end.
   */
  async poll(chain: Chain): Promise<void> {
    const [{ db }, chainId] = [this.services.store, String(chain.chainId)];
    const open = await db
      .selectFrom("wallet_requests")
      .select("client_id")
      .where("open_on", "=", chainId)
      .distinct()
      .execute();
    const clients = new Set([
      ...open.map(({ client_id }: (typeof open)[number]): string => client_id),
      ...(await clientsWithAllowances(db, chainId)),
    ]);
    const failures: unknown[] = [];
    for (const clientId of clients)
      await this.tendWhileMined(chain, clientId).catch((error: unknown): void => void failures.push(error));
    if (failures.length > 0) throw failures[0];
  }

  /** Follows one wallet on one chain, in a round that starts after this call. It gives the number of transactions held back. */
  tend(chain: Chain, clientId: string): Promise<number> {
    return this.rounds.read(clientId, async (): Promise<number> => {
      const { store } = this.services;
      const client = (await selectClient(store.db, clientId))[0] as ClientRow;
      if (!(await needsRound(store.db, chain, client))) return 0;
      const followed = await this.followed(chain, client);
      const settler = new Settler(followed);
      try {
        return await (client.in_vault === 1 ? tendVault : tendContract)(followed, settler);
      } finally {
        if (settler.overran !== undefined && client.in_vault !== 1)
          await this.services.pause(followed.wallet, settler.overran.key_id);
      }
    });
  }

  /** Transactions that go one at a time do not each wait for a poll, if the chain is quicker than that. */
  private async tendWhileMined(chain: Chain, clientId: string): Promise<void> {
    for (let before = Infinity, held = await this.tend(chain, clientId); held > 0 && held < before;)
      [before, held] = [held, await this.tend(chain, clientId)];
  }

  private async followed(chain: Chain, client: ClientRow): Promise<FollowedWallet> {
    const { services } = this;
    const wallet = await upgraded(
      services,
      await walletRow(services.store.db, client.tenant_id, client.wallet_id as string),
    );
    const view = await chain.look();
    const limits = await limitsOf(
      services,
      wallet,
      await termsInForce(services.bindings, wallet, chain, view),
      chain.chainId,
    );
    return { store: services.store, chain, view, wallet, client, limits };
  }
}

/** Most rounds of a wallet that has only permits and allowances to follow ask the node nothing. */
async function needsRound(db: Db, chain: Chain, client: ClientRow): Promise<boolean> {
  const isBusy = (row: WalletRequestRow): boolean => !isPermitRow(row) || isDue(chain, row);
  if ((await openRequests(db, client)).some(isBusy)) return true;
  return (await allowanceRows(db, client.id)).some(
    (row: AllowanceRow): boolean => row.open_on !== null && isDue(chain, row),
  );
}

function isUninspected({ uninspected }: WalletRequestRow): boolean {
  return uninspected === 1;
}

async function tendVault(followed: FollowedWallet, settler: Settler): Promise<number> {
  const { store, chain, view, wallet, client } = followed;
  // The rows are read after the head, so that they hold every transaction that was mined up to it.
  const open = await openRequests(store.db, client);

  const rows = open.filter(({ nonce }: WalletRequestRow): boolean => nonce !== null);
  const mined = rows.length === 0 ? 0 : await nonceAt(view, wallet.address, view.head.number);
  const waiting = rows.filter(({ nonce }: WalletRequestRow): boolean => (nonce as number) >= mined);
  const past = rows.slice(0, rows.length - waiting.length);

  // Sending and settling do not wait for each other, so a failure of one is thrown only after the other.
  let isInDoubt = past.some(isUninspected);
  const settling = (async (): Promise<void> => {
    const confirmed = past.length === 0 ? undefined : await chain.confirmedBlock(view);
    // A reorganisation can put a transaction back in the pool.
    await notePassed(
      followed,
      waiting.filter(({ passed_block }: WalletRequestRow): boolean => passed_block !== null),
      null,
    );
    const { endings, isComplete } = await vaultEndings(followed, past, confirmed);
    if (confirmed !== undefined) await settler.settle(endings, confirmed);
    isInDoubt = await inspectVault(
      followed,
      settler,
      past.filter((row: WalletRequestRow): boolean => !endings.some((ending: Ending): boolean => ending.row === row)),
    );
    if (!isComplete) return;
    await new ClaimsWatch(followed, settler).run((): Promise<BlockHeader | undefined> =>
      confirmed === undefined ? chain.confirmedBlock(view) : Promise.resolve(confirmed),
    );
  })();
  await settling.catch((): void => undefined);
  // An overrun has cancelled these rows since they were read, and the next round sends the cancellations.
  const held =
    settler.overran === undefined ? await new Broadcast(followed, waiting).run(mined, isInDoubt) : waiting.length;
  await settling;
  return held;
}

/** Inspects the transactions that are mined and not settled. It gives true if the node lacks the receipt of one. */
async function inspectVault(
  followed: FollowedWallet,
  settler: Settler,
  rows: readonly WalletRequestRow[],
): Promise<boolean> {
  let isInDoubt = false;
  for (const row of rows.filter(isUninspected)) {
    const ending = await minedEnding(followed, row);
    if (ending !== undefined) await settler.inspect(ending);
    else isInDoubt ||= row.broadcast === 1;
  }
  return isInDoubt;
}

async function tendContract(followed: FollowedWallet, settler: Settler): Promise<number> {
  const { store, view, client } = followed;
  const [mark] = await newestMarks(store.db, client.chain_id, 1);
  if (mark === undefined || mark.number > view.head.number) return 0;
  const block = await headerAt(view, mark.number);
  // The rows are read after the mark, so that they hold every attestation that was spent up to it.
  const open = await openRequests(store.db, client);
  const { endings, isComplete } = await contractEndings(followed, open, block.number);
  await settler.settle(endings, block);
  const isSlow = isSlowToConfirm(followed, block.number);
  const unseen = open.filter(
    (row: WalletRequestRow): boolean => isUninspected(row) || (isSlow && row.passed_block === null),
  );
  for (const run of await unconfirmedRuns(followed, unseen, block.number)) {
    if (isSlow) await readAround(followed, run);
    if (isUninspected(run.row)) await settler.inspect(run);
    if (isSlow) await notePassed(followed, [run.row], run.mined?.block.number ?? null);
  }
  if (isComplete) await new ClaimsWatch(followed, settler).run((): Promise<BlockHeader> => Promise.resolve(block));
  return 0;
}

// The attester without its HTTP server: the parts, and the work that goes on between requests.
import type { Logger } from "pino";
import { Catalog } from "../catalog/catalog.js";
import { openChains, type Chain } from "../chains/chain.js";
import { EVM } from "../chains/evm/family.js";
import { messageOf } from "../error.js";
import { checkQuorumClients } from "../features/clients/enrolment.js";
import { quorumCoordinator } from "../features/quorum/coordinator.js";
import { LedgerSync } from "../features/quorum/ledger-sync.js";
import { TotalTurns } from "../features/quorum/turns.js";
import { expireApprovals } from "../features/review/approvals.js";
import { openEntry, queueFault } from "../features/review/queue.js";
import { pauseAfterOverrun } from "../features/wallets/freeze.js";
import { WalletWatch } from "../features/wallets/settlement/watch.js";
import { frozenFault, planForClient } from "../features/wallets/target.js";
import { Dispatcher } from "../features/webhooks/dispatcher.js";
import type { WebhookFormat } from "../features/webhooks/format.js";
import { listCheckpoints, signCheckpoint } from "../log/checkpoints.js";
import { createMetrics } from "../metrics.js";
import type { BatchContext } from "../pipeline/batch.js";
import { Bindings } from "../pipeline/bindings.js";
import type { Pipeline } from "../pipeline/pipeline.js";
import { Recorder } from "../pipeline/recorder.js";
import type { PlanContext, RequestPlan } from "../pipeline/request.js";
import { OracleHost } from "../sources/oracle/host.js";
import type { WalletRow } from "../store/schema.js";
import type { Store } from "../store/store.js";
import { Access } from "../tenancy/access.js";
import { listTenants } from "../tenancy/tenants.js";
import type { InputFault } from "../values/input-fault.js";
import { backgroundTask, repeat, type BackgroundTask, type Schedule } from "./background.js";
import { catchUp, tendWallets } from "./following.js";
import { pruneOldRows } from "./housekeeping.js";
import type { Settings } from "./settings.js";
import { accelerate } from "./signing/native.js";
import { SigningThread } from "./signing/thread.js";

export interface Daemon extends Pipeline {
  readonly settings: Settings;
  readonly access: Access;
  readonly turns: TotalTurns;
  readonly walletWatch: WalletWatch;
  readonly log: Logger;
  readonly stopping: AbortSignal;
  /** Ends the background work and signs a last checkpoint. The store stays open. */
  stop(): Promise<void>;
}

export interface DaemonOptions {
  readonly webhookFormats: readonly WebhookFormat[];
  readonly schedule?: Schedule | undefined;
}

/** A chain's nodes are compared once in this many polls. */
const COMPARE_POLLS = 5;
const WEBHOOK_POLL_MS = 250;
const EXPIRY_POLL_MS = 1000;
const HOUSEKEEPING_MS = 60_000;

export async function startDaemon(
  settings: Settings,
  store: Store,
  log: Logger,
  { webhookFormats, schedule = repeat }: DaemonOptions,
): Promise<Daemon> {
  if (!(await accelerate())) log.warn("the optional package secp256k1 did not load, so signing is slower");
  const chains = await openChains(EVM, settings.chains, log);
  const catalog = new Catalog();
  const signing = new SigningThread((error: unknown): void =>
    log.warn(`signing goes on without its thread: ${messageOf(error)}`),
  );
  const stopper = new AbortController();
  const metrics = createMetrics();
  const bindings = new Bindings(store, catalog);
  const recorder = new Recorder({
    store,
    catalog,
    suspensionOf: frozenFault,
    queueFaultOf: (...request: Parameters<BatchContext["queueFaultOf"]>): Promise<InputFault | undefined> =>
      queueFault(...request, settings.maxPendingApprovals),
    queueForReview: (...decision: Parameters<BatchContext["queueForReview"]>): Promise<void> =>
      openEntry(...decision, settings.approvalLifetime),
  });
  const turns = new TotalTurns();
  const peerLedgers = new LedgerSync({ store, catalog, metrics, stopping: stopper.signal });
  const daemon: Daemon = {
    settings,
    store,
    chains,
    catalog,
    access: new Access(store, signing.sign.bind(signing)),
    bindings,
    oracles: new OracleHost(settings.oracle),
    recorder,
    enrolledClients: {
      serve: bindings.served.bind(bindings),
      plan: (context: PlanContext): Promise<RequestPlan> => planForClient({ store, catalog }, context),
    },
    peerLedgers,
    coordinator: quorumCoordinator({ store, recorder, turns, metrics }),
    turns,
    walletWatch: new WalletWatch({
      store,
      catalog,
      bindings,
      pause: (wallet: WalletRow, keyId: string): Promise<void> => pauseAfterOverrun(daemon, wallet, keyId),
    }),
    metrics,
    log,
    stopping: stopper.signal,
    async stop(): Promise<void> {
      stopper.abort();
      // A round that waits for a node that has hung would hold up the stop.
      for (const chain of chains) chain.close();
      await Promise.all(tasks);
      await peerLedgers.idle();
      await dispatcher.idle();
      await signing.stop();
      await daemon.oracles.close();
      await checkpointAll(daemon).catch((error: unknown): void => log.warn(messageOf(error)));
    },
  };
  const dispatcher = new Dispatcher(daemon, webhookFormats);
  const tasks = [
    ...chains.map((chain: Chain): BackgroundTask =>
      backgroundTask(`follow chain ${chain.chainId}`, chain.pollMs, daemon, (): Promise<void> =>
        catchUp(daemon, chain),
      ),
    ),
    ...chains.map((chain: Chain): BackgroundTask =>
      backgroundTask(`wallets on chain ${chain.chainId}`, chain.pollMs, daemon, (): Promise<void> =>
        tendWallets(daemon, chain),
      ),
    ),
    ...chains
      .filter(({ endpoints }: Chain): boolean => endpoints.all.length > 1)
      .map((chain: Chain): BackgroundTask =>
        backgroundTask(`nodes of chain ${chain.chainId}`, COMPARE_POLLS * chain.pollMs, daemon, (): Promise<void> =>
          chain.endpoints.compare(),
        ),
      ),
    backgroundTask("webhooks", WEBHOOK_POLL_MS, daemon, (): Promise<void> => dispatcher.poll()),
    backgroundTask("expire approvals", EXPIRY_POLL_MS, daemon, (): Promise<void> => expireApprovals(store)),
    backgroundTask("checkpoints", settings.checkpointInterval * 1000, daemon, (): Promise<void> =>
      checkpointAll(daemon),
    ),
    backgroundTask("housekeeping", HOUSEKEEPING_MS, daemon, (): Promise<void> => pruneOldRows(store)),
    backgroundTask("copy ledgers", HOUSEKEEPING_MS, daemon, (): Promise<void> => checkQuorumClients(daemon)),
  ].map((task: BackgroundTask): Promise<void> => schedule(task, stopper.signal));
  return daemon;
}

/** A checkpoint also goes to the process's log, which an operator usually keeps on another machine. */
async function checkpointAll({ store, access, log }: Daemon): Promise<void> {
  for (const { id, log_size, sealed_key } of await listTenants(store.db)) {
    const { items } = await listCheckpoints(store, id, { limit: 1, cursor: undefined });
    if (log_size <= (items[0]?.size ?? 0)) continue;
    // One tenant's remote signer must not cost the others their checkpoints.
    await signCheckpoint(store, await access.tenant(id, sealed_key)).then(
      (checkpoint: object): void => log.info({ checkpoint }, "signed a checkpoint"),
      (error: unknown): void => log.warn({ tenantId: id }, messageOf(error)),
    );
  }
}

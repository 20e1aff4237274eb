import { Option, type Usage } from "clipanion";
import { readCheckpoint, type Checkpoint } from "../../attestation/checkpoint.js";
import { Catalog } from "../../catalog/catalog.js";
import { describeRange } from "../../chains/blocks.js";
import { openChains } from "../../chains/chain.js";
import { EVM } from "../../chains/evm/family.js";
import { accelerate } from "../../daemon/signing/native.js";
import { withContext } from "../../error.js";
import { auditChain } from "../../features/audit/audit-chain.js";
import { auditLog } from "../../features/audit/audit-log.js";
import type { TenantRow } from "../../store/schema.js";
import { findTenant, listTenants } from "../../tenancy/tenants.js";
import { isArray, isObject } from "../../values/json.js";
import { readJsonFile } from "../inputs.js";
import { progressBar } from "../progress.js";
import { StoreCommand } from "../store-command.js";

/** Past this many, problems are only counted. */
const MAX_LISTED = 1000;

/** A checkpoint may come inside a line of the daemon's log, a webhook's body, or a page of the API, newest first. */
function unwrapped(json: unknown): unknown {
  if (!isObject(json)) return json;
  return json.checkpoint ?? json.data ?? (isArray(json.items) ? json.items[0] : json);
}

export class AuditCommand extends StoreCommand {
  static override paths = [["audit"]];
  static override usage: Usage = {
    category: "The daemon",
    description: "Replay the log, and name each row that is changed or missing",
    details: `
      It checks every hash and signature, and makes every decision again. With a node, it also names each attestation
      that was spent and has no row. The daemon may be running. It exits with 1 if it finds a problem.
    `,
    examples: [
      [
        "Audit against a checkpoint and the chain",
        "$0 audit --checkpoint checkpoint.json --rpc-url http://127.0.0.1:8545",
      ],
    ],
  };

  tenant = Option.String("--tenant", { description: "One tenant's name or ID. Default: all" });
  checkpoints = Option.Array("--checkpoint", [], { description: "A checkpoint that was kept elsewhere, a JSON file" });
  rpcUrl = Option.String("--rpc-url", {
    description: "The node's URL, or several with commas between. Default: $RPC_URL, or the config file's chains",
  });

  protected async perform(): Promise<boolean> {
    const kept: Checkpoint[] = [];
    for (const path of this.checkpoints) {
      const json = await readJsonFile("checkpoint", path);
      kept.push(withContext(path, (): Checkpoint => readCheckpoint(unwrapped(json), "checkpoint")));
    }
    const store = await this.store();
    const all = await listTenants(store.db);
    const tenants = this.tenant === undefined ? all : [await findTenant(store.db, this.tenant)];
    const chains = await openChains(EVM, (await this.settings({ rpcUrl: this.rpcUrl })).chains);
    await accelerate();

    const [listed, erased, elsewhere, differing]: [string[], string[], string[], string[]] = [[], [], [], []];
    const unseen: string[] = [];
    const counts = { rows: 0, uses: 0, problems: 0, erased: 0, elsewhere: 0, differing: 0 };
    const found = (problem: string): void => void (counts.problems++ < MAX_LISTED && listed.push(problem));
    for (const { tenantId } of kept) {
      if (!all.some(({ id }: TenantRow): boolean => id === tenantId))
        found(`a checkpoint is of the tenant ${tenantId}, which the database does not have`);
    }
    const progress = progressBar(
      this.context.stderr,
      tenants.reduce((sum: number, { log_size }: TenantRow): number => sum + log_size, 0),
      "rows",
    );
    try {
      for (const tenant of tenants) {
        const auditor = {
          find: (problem: string): void => found(`${tenant.name}: ${problem}`),
          skip: (row: string): void => void (counts.erased++ < MAX_LISTED && erased.push(`${tenant.name}: ${row}`)),
          differ: (row: string): void =>
            void (counts.differing++ < MAX_LISTED && differing.push(`${tenant.name}: ${row}`)),
          advance: (rows: number): void => progress.advance(rows),
        };
        const own = kept.filter(({ tenantId }: Checkpoint): boolean => tenantId === tenant.id);
        counts.rows += await auditLog({ store, catalog: new Catalog() }, tenant, own, auditor);
        for (const chain of chains) {
          const uses = await auditChain(store.db, tenant.id, chain, auditor);
          counts.uses += uses.all;
          for (const range of uses.unseen)
            unseen.push(`${tenant.name}: ${describeRange(range)} of chain ${chain.chainId}`);
          for (const use of uses.elsewhere)
            if (counts.elsewhere++ < MAX_LISTED) elsewhere.push(`${tenant.name}: ${use}`);
        }
      }
    } finally {
      progress.finish();
      for (const chain of chains) chain.close();
    }
    if (chains.length === 0)
      this.note("No node was given, so attestations that were spent without a row were not looked for.");
    const clean = counts.problems === 0;
    this.report({
      clean,
      rows: counts.rows,
      uses_on_chain: chains.length === 0 ? undefined : counts.uses,
      pruned_by_node: unseen.length === 0 ? undefined : unseen,
      problems: counts.problems,
      problem: listed,
      erased: counts.erased,
      not_replayed: erased,
      differ_today: counts.differing === 0 ? undefined : counts.differing,
      differs: counts.differing === 0 ? undefined : differing,
      uses_elsewhere: counts.elsewhere === 0 ? undefined : counts.elsewhere,
      not_in_this_log: counts.elsewhere === 0 ? undefined : elsewhere,
    });
    return clean;
  }
}

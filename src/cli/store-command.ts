import { Option } from "clipanion";
import type { Settings } from "../daemon/settings.js";
import { findTenant } from "../daemon/tenants.js";
import { PolicyEngineError } from "../error.js";
import { DEFAULT_DATABASE, openStore, type Store } from "../store/store.js";
import { BaseCommand } from "./command.js";
import { readText } from "./files.js";
import { fromEnvironment } from "./flags.js";
import { resolveSettings, type SettingFlags } from "./settings.js";

export const SECRET_VARIABLE = "POLICY_ENGINE_MASTER_SECRET";
const SECRET_FILE_VARIABLE = `${SECRET_VARIABLE}_FILE`;
const SHORTEST_SECRET = 16;

/** What the database's keys are sealed under. There is no default. */
export async function masterSecret(): Promise<string> {
  const [direct, file] = [fromEnvironment(SECRET_VARIABLE), fromEnvironment(SECRET_FILE_VARIABLE)];
  if (direct !== undefined && file !== undefined)
    throw new PolicyEngineError(`set ${SECRET_VARIABLE} or ${SECRET_FILE_VARIABLE}, not both`);
  const secret = (file === undefined ? direct : await readText("master secret", file, 1024 * 1024))?.trim();
  if (secret === undefined) {
    throw new PolicyEngineError(
      `no master secret: set ${SECRET_VARIABLE} or ${SECRET_FILE_VARIABLE}. For a new database, \`openssl rand -hex 32\` makes one`,
    );
  }
  if (secret.length < SHORTEST_SECRET)
    throw new PolicyEngineError(`the master secret is shorter than ${SHORTEST_SECRET} characters`);
  return secret;
}

/** A command that works on the daemon's database, whether or not a daemon is running. */
export abstract class StoreCommand extends BaseCommand {
  database = Option.String("--database", {
    description: `The SQLite file. Default: $DATABASE_URL, or ${DEFAULT_DATABASE}`,
  });
  config = Option.String("--config", { description: "The daemon's config file. Default: $POLICY_ENGINE_CONFIG" });

  private opened: Store | undefined;

  override async execute(): Promise<number> {
    try {
      return await super.execute();
    } finally {
      await this.opened?.db.destroy();
    }
  }

  protected settings(flags: SettingFlags = {}): Promise<Settings> {
    return resolveSettings({ database: this.database, config: this.config, ...flags });
  }

  protected async store({ create = false }: { create?: boolean } = {}): Promise<Store> {
    return (this.opened ??= await openStore((await this.settings()).database, await masterSecret(), { create }));
  }
}

/** A command on what one tenant keeps. */
export abstract class TenantCommand extends StoreCommand {
  tenant = tenantOption();

  protected async place(): Promise<[store: Store, tenantId: string]> {
    const store = await this.store();
    return [store, (await findTenant(store.db, this.tenant)).id];
  }
}

export function tenantOption(): string | undefined {
  return Option.String("--tenant", { description: "The tenant's name or ID. It may be left out if there is only one" });
}

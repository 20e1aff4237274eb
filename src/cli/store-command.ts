import { existsSync } from "node:fs";
import { Option } from "clipanion";
import type { Settings } from "../daemon/settings.js";
import { PolicyEngineError } from "../error.js";
import { locate } from "../store/location.js";
import { DEFAULT_DATABASE, openStore, type Store } from "../store/store.js";
import { findTenant } from "../tenancy/tenants.js";
import { BaseCommand } from "./command.js";
import { fromEnvironment, MissingSettingError, UNREAD_FILE, unreadVariables } from "./environment.js";
import { readText } from "./files.js";
import { resolveSettings, type SettingFlags } from "./settings.js";

export const SECRET_VARIABLE = "POLICY_ENGINE_MASTER_SECRET";
const SHORTEST_SECRET = 16;

/** From the variable, from the file that its twin ending in _FILE names, or from the variable that Steward has for it. */
export async function secretFrom(
  variable: string,
  what: string,
  alias?: string,
  shortest = SHORTEST_SECRET,
): Promise<string | undefined> {
  const fileVariable = `${variable}_FILE`;
  const [name, ...others] = [variable, fileVariable, ...(alias === undefined ? [] : [alias])].filter(fromEnvironment);
  if (name === undefined) return undefined;
  if (others.length > 0) throw new PolicyEngineError(`set ${name} or ${others.join(" or ")}, not both`);
  const given = fromEnvironment(name) as string;
  const secret = (name === fileVariable ? await readText(what, given, 1024 * 1024) : given).trim();
  if (secret.length < shortest) throw new PolicyEngineError(`the ${what} is shorter than ${shortest} characters`);
  return secret;
}

/** What the database's keys are sealed under. There is no default. */
export async function masterSecret(): Promise<string> {
  const secret = await secretFrom(SECRET_VARIABLE, "master secret", "STEWARD_MASTER_PASSWORD");
  if (secret !== undefined) return secret;
  throw new MissingSettingError(
    `no master secret: set ${SECRET_VARIABLE} or ${SECRET_VARIABLE}_FILE. For a new database, \`openssl rand -hex 32\` makes one`,
  );
}

export function chosenAdminKey(shortest?: number): Promise<string | undefined> {
  return secretFrom("POLICY_ENGINE_DEFAULT_TENANT_KEY", "default tenant's key", "STEWARD_DEFAULT_TENANT_KEY", shortest);
}

/** A command that works on the daemon's database, whether or not a daemon is running. */
export abstract class StoreCommand extends BaseCommand {
  database = Option.String("--database", {
    description: `A postgres:// URL, or an SQLite file. Default: $DATABASE_URL, or ${DEFAULT_DATABASE}`,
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
    if (this.opened !== undefined) return this.opened;
    const [{ database }, secret] = [await this.settings(), await masterSecret()];
    this.checkDatabase(database, create);
    return (this.opened = await openStore(database, secret, { create }));
  }

  /** Call it before opening a database. An unread .env may name the real one, and any other would lack its caps and lists. */
  protected checkDatabase(database: string, mayMake: boolean): void {
    const { kind, address } = locate(database);
    const unread = kind === "sqlite" ? unreadVariables() : undefined;
    if (unread === undefined) return;
    const isInDoubt =
      unread.includes("DATABASE_URL") &&
      database === DEFAULT_DATABASE &&
      (this.database ?? fromEnvironment("DATABASE_URL")) === undefined;
    if (existsSync(address)) {
      if (isInDoubt) this.note(`This uses ${address}, though DATABASE_URL may name another database. ${UNREAD_FILE}`);
    } else if (mayMake && isInDoubt) {
      throw new MissingSettingError(
        `this would make a new database, though DATABASE_URL may name one already; to make it, pass --database ${DEFAULT_DATABASE}`,
      );
    } else if (mayMake) this.note(`This makes a new database, ${address}. ${UNREAD_FILE}`);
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

export function dryRunOption(): boolean {
  return Option.Boolean("--dry-run", false, { description: "Show what would change, and write nothing" });
}

/** A command that takes the daemon's chain from flags. */
export abstract class DaemonSettingsCommand extends StoreCommand {
  rpcUrl = Option.String("--rpc-url", {
    description: "The node's URL, or several with commas between. Default: $RPC_URL",
  });
  chainId = Option.String("--chain-id", { description: "The chain that the node must be on. Default: $CHAIN_ID" });
  confirmations = Option.String("--confirmations", {
    description: "Blocks before the ledger acts on one, or `finalized`. Default: the chain's own",
  });
}

import { Option, type Usage } from "clipanion";
import { createTenant, listTenants } from "../../daemon/tenants.js";
import { PolicyEngineError } from "../../error.js";
import type { TenantRow } from "../../store/schema.js";
import { checksummed } from "../../values/address.js";
import { label } from "../../values/shape.js";
import { readKeys } from "../keys.js";
import { StoreCommand } from "../store-command.js";

export class CreateTenantCommand extends StoreCommand {
  static override paths = [["tenants", "create"]];
  static override usage: Usage = {
    category: "The daemon",
    description: "Make a tenant, with an attester key and a first admin key",
    details: "It creates the database if there is none. The admin key is shown this once.",
    examples: [["Make a tenant", "$0 tenants create acme"]],
  };

  name = Option.String();
  owner = Option.String("--owner", "admin", { description: "Who holds the admin key. Default: admin" });
  keystore = Option.String("--keystore", {
    description: "Take the attester key from this keystore. Default: a new key",
  });
  keyEnv = Option.String("--key-env", { description: "Take the attester key from this variable" });

  protected async perform(): Promise<boolean> {
    const [name, owner] = [label(100)(this.name, "name"), label(100)(this.owner, "--owner")];
    const [keystores, variables] = [[this.keystore ?? []].flat(), [this.keyEnv ?? []].flat()];
    if (keystores.length + variables.length > 1) throw new PolicyEngineError("pass --keystore or --key-env, not both");
    const [key] = keystores.length + variables.length === 0 ? [] : await readKeys(keystores, variables);
    const { tenant, admin } = await createTenant(await this.store({ create: true }), name, owner, key);
    this.report({
      tenant_id: tenant.id,
      attester: checksummed(tenant.attester.address),
      key_id: admin.id,
      api_key: admin.secret,
    });
    return true;
  }
}

export class ListTenantsCommand extends StoreCommand {
  static override paths = [["tenants", "list"]];
  static override usage: Usage = {
    category: "The daemon",
    description: "List the tenants and their attesters",
    examples: [["List them", "$0 tenants list"]],
  };

  protected async perform(): Promise<boolean> {
    const tenants = await listTenants((await this.store()).db);
    this.report({
      tenant: tenants.map(({ id, name, attester, log_size }: TenantRow): object => ({
        id,
        name,
        attester: checksummed(attester),
        decisions: log_size,
      })),
    });
    return true;
  }
}

import { Option, type Usage } from "clipanion";
import { PolicyEngineError } from "../../error.js";
import type { TenantRow } from "../../store/schema.js";
import { localKey, type AttesterKey } from "../../tenancy/attester-keys.js";
import { retireAttesters, rotateAttester } from "../../tenancy/rotation.js";
import { createTenant, findTenant, listTenants } from "../../tenancy/tenants.js";
import { checksummed } from "../../values/address.js";
import { label, readAddress, readUrl } from "../../values/shape.js";
import { fromEnvironment } from "../environment.js";
import { readKeys } from "../keys.js";
import { StoreCommand, TenantCommand, tenantOption } from "../store-command.js";

const SIGNER_VARIABLE = "POLICY_ENGINE_SIGNER_URL";

abstract class NewKeyCommand extends StoreCommand {
  keystore = Option.String("--keystore", {
    description: "Take the attester key from this keystore. Default: a new key",
  });
  keyEnv = Option.String("--key-env", { description: "Take the attester key from this variable" });
  signer = Option.String("--signer", {
    description: `Have the remote signer at $${SIGNER_VARIABLE} sign as this address`,
  });

  protected async attesterKey(): Promise<AttesterKey> {
    const [keystores, variables] = [[this.keystore ?? []].flat(), [this.keyEnv ?? []].flat()];
    const given = keystores.length + variables.length;
    if (given > (this.signer === undefined ? 1 : 0))
      throw new PolicyEngineError("pass only one of --keystore, --key-env and --signer");
    if (this.signer !== undefined)
      return {
        address: readAddress(this.signer, "--signer"),
        url: readUrl(fromEnvironment(SIGNER_VARIABLE), SIGNER_VARIABLE),
      };
    return localKey(given === 0 ? undefined : (await readKeys(keystores, variables))[0]);
  }
}

export class CreateTenantCommand extends NewKeyCommand {
  static override paths = [["tenants", "create"]];
  static override usage: Usage = {
    category: "The daemon",
    description: "Make a tenant, with an attester key and a first admin key",
    details: "It creates the database if there is none. The admin key is shown this once.",
    examples: [["Make a tenant", "$0 tenants create acme"]],
  };

  name = Option.String();
  owner = Option.String("--owner", "admin", { description: "Who holds the admin key. Default: admin" });
  protected async perform(): Promise<boolean> {
    const [name, owner] = [label(100)(this.name, "name"), label(100)(this.owner, "--owner")];
    const key = await this.attesterKey();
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

export class RotateTenantCommand extends NewKeyCommand {
  static override paths = [["tenants", "rotate"]];
  static override usage: Usage = {
    category: "The daemon",
    description: "Give a tenant a new attester key. Its usage, log and API keys stay",
    details: "The earlier key goes on signing for each attester set that does not hold the new one.",
    examples: [["Rotate", "$0 tenants rotate --tenant acme"]],
  };

  tenant = tenantOption();

  protected async perform(): Promise<boolean> {
    const [store, key] = [await this.store(), await this.attesterKey()];
    const earlier = await rotateAttester(store, (await findTenant(store.db, this.tenant)).id, key);
    const isMoved = earlier.includes(key.address);
    this.note(
      isMoved
        ? "The key is now asked for at this signer. No set has to change."
        : "Put it in each set with `attesters update`, and then run `tenants retire`.",
    );
    this.report({ attester: checksummed(key.address), earlier: isMoved ? undefined : earlier.map(checksummed) });
    return true;
  }
}

export class RetireCommand extends TenantCommand {
  static override paths = [["tenants", "retire"]];
  static override usage: Usage = {
    category: "The daemon",
    description: "Erase a tenant's earlier attester keys, once no set needs them",
    examples: [["Erase them", "$0 tenants retire --tenant acme"]],
  };

  protected async perform(): Promise<boolean> {
    this.report({ retired: (await retireAttesters(...(await this.place()))).map(checksummed) });
    return true;
  }
}

import type { Compilable } from "kysely";
import type { KeyInfo } from "../api/types.js";
import type { DigestSigner } from "../attestation/signer.js";
import { reusable } from "../store/reusable.js";
import type { Db, KeyRow } from "../store/schema.js";
import type { Store } from "../store/store.js";
import { Coalescer } from "./coalescer.js";
import { idOfKey, isSecretOf, keyInfo } from "./keys.js";
import { keyStoodFor } from "./preset-key.js";
import { openTenant, type Tenant } from "./tenants.js";

/** Who is asking. */
export interface Principal {
  readonly tenant: Tenant;
  readonly key: KeyInfo;
}

interface Holder {
  readonly row: KeyRow;
  readonly principal: Principal;
}

const selectKey = reusable((db: Db, id: string): Compilable<KeyRow> =>
  db.selectFrom("api_keys").selectAll().where("id", "=", id),
);

/** Turns keys into principals. A key is read afresh for each request, so one that is revoked anywhere stops at once. */
export class Access {
  private readonly holders = new Coalescer<Holder | undefined>();
  private readonly tenants = new Map<string, Tenant>();

  constructor(
    private readonly store: Store,
    private readonly signWith: DigestSigner,
  ) {}

  async authenticate(given: string): Promise<Principal | undefined> {
    const secret = keyStoodFor(this.store.keyring, given);
    const holder = await this.holder(idOfKey(secret) as string);
    return holder !== undefined && isSecretOf(holder.row, secret) ? holder.principal : undefined;
  }

  /** Undefined once the key is revoked. */
  async principalOf(keyId: string): Promise<Principal | undefined> {
    return (await this.holder(keyId))?.principal;
  }

  async tenant(id: string): Promise<Tenant> {
    let tenant = this.tenants.get(id);
    if (tenant === undefined) {
      const row = await this.store.db.selectFrom("tenants").selectAll().where("id", "=", id).executeTakeFirstOrThrow();
      this.tenants.set(id, (tenant = openTenant(this.store, row, this.signWith)));
    }
    return tenant;
  }

  private holder(id: string): Promise<Holder | undefined> {
    return this.holders.read(id, async (): Promise<Holder | undefined> => {
      const [row] = await selectKey(this.store.db, id);
      if (row?.revoked_at !== null) return undefined;
      return { row, principal: { tenant: await this.tenant(row.tenant_id), key: keyInfo(row) } };
    });
  }
}

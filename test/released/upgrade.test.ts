// Work that the first release left unfinished must be finished by every later one.
import { expect } from "chai";
import { sql } from "kysely";
import { compile, reasons } from "../../src/index.js";
import { faultsOf } from "../../src/log/rows.js";
import { refusedInput } from "../../src/policy/decision.js";
import { redact } from "../../src/sources/privacy.js";
import { payData } from "../support/daemon.js";
import { fresh, threshold, useWallets } from "../support/wallets.js";

describe("an upgrade from the first release", () => {
  const rig = useWallets();

  it("goes on cancelling a transaction that was being cancelled, and cancels no other", async () => {
    const [frozen, other, to] = [await rig.wallet(threshold(5)), await rig.wallet(threshold(5)), fresh()];
    rig.fault = ({ method }) => (method === "eth_sendRawTransaction" ? 503 : undefined);
    const [doomed, kept] = [await frozen.send(to, 1), await other.send(to, 2)];
    // The first release had no column for this state, and asked for a cancellation by writing a problem.
    const problem = "it was cancelled, since the wallet was frozen";
    await sql`update wallet_requests set problem = ${problem} where id = ${doomed.id}`.execute(rig.db);
    await sql`alter table wallet_requests drop column cancelling`.execute(rig.db);
    await sql`alter table clients drop column meter_inputs`.execute(rig.db);
    await sql`alter table approvals drop column caller`.execute(rig.db);
    await sql`alter table approvals drop column size`.execute(rig.db);
    await sql`drop index approvals_tenant_id_client_status`.execute(rig.db);
    for (const table of ["allowances", "wallet_retries"]) await sql`drop table ${sql.table(table)}`.execute(rig.db);
    await sql`drop index wallet_requests_client_id_fingerprint`.execute(rig.db);
    const added = {
      clients: ["keeps_spending"],
      wallets: ["upgraded"],
      wallet_requests: ["effects", "settlement", "wanted", "fingerprint", "delegates", "uninspected", "overran"],
    };
    for (const [table, columns] of Object.entries(added))
      for (const column of columns)
        await sql`alter table ${sql.table(table)} drop column ${sql.ref(column)}`.execute(rig.db);
    await sql`delete from usage where meter like 'wallet %'`.execute(rig.db);
    await sql`delete from totals where meter like 'wallet %'`.execute(rig.db);
    await sql`delete from kysely_migration where name > '0005'`.execute(rig.db);
    await rig.stop();
    rig.fault = undefined;
    await rig.start();
    expect(await frozen.ended(doomed)).to.include({ status: "failed", problem });
    await other.mined(kept);
    expect(await rig.balance(to)).to.equal(2n);
  });

  it("knows a retry by the same hash of its request", async () => {
    const hashUnder = async (key) =>
      (
        await rig.db
          .selectFrom("decisions")
          .select("request_hash")
          .where("idempotency_key", "=", key)
          .executeTakeFirst()
      ).request_hash;
    const hashOf = (json) => rig.server.daemon.store.keyring.tag("request", json);

    const [client, from] = [await rig.client(), rig.user.address.toLowerCase()];
    const at = client.address.toLowerCase();
    await rig.ok(
      rig.keys.requester,
      "POST /v1/attestations",
      { call: client.call(1), lifetime: 60, timeout: 9 },
      { "idempotency-key": "a" },
    );
    expect(await hashUnder("a")).to.equal(
      hashOf(
        `{"call":{"chainId":31337,"client":"${at}","data":"${payData(1)}","from":"${from}","to":"${at}","value":0,"whoOnly":false},"lifetime":60}`,
      ),
    );

    const { id, key, address, at: path } = await rig.wallet(threshold(5));
    await rig.ok(key, `POST ${path}/transactions`, { to: from, value: "1" }, { "idempotency-key": "b" });
    expect(await hashUnder("b")).to.equal(
      hashOf(
        `{"call":{"chainId":31337,"client":"${address}","data":"0x","from":"${address}","to":"${from}","value":1,"whoOnly":false},"wallet":{"broadcast":true,"id":"${id}"}}`,
      ),
    );
  });

  it("still hides a personal value in an error that was stored only as text", () => {
    const policy = compile(
      "name t evidence { age: int from identity.age  n: int } requires { evidence.age > evidence.n }",
    );
    const inputErrors = [
      'evidence.age: expected an int, got "secret: 17"',
      "evidence.n: missing; expected an int",
      "the wallet is frozen",
    ];
    const faults = faultsOf({ inputErrors });
    expect(refusedInput(faults).inputErrors).to.deep.equal(inputErrors);
    expect(reasons(redact({ decision: refusedInput(faults), faults }, policy, false))).to.deep.equal([
      "input validation error: evidence.age: [hidden]",
      "input validation error: evidence.n: missing; expected an int",
      "input validation error: the wallet is frozen",
    ]);
  });
});

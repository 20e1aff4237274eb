// Work that the first release left unfinished must be finished by every later one.
import { expect } from "chai";
import { sql } from "kysely";
import { termsOf } from "../../src/features/wallets/rules/rule-sets.js";
import { readRules } from "../../src/features/wallets/rules/rules.js";
import { replaceRules } from "../../src/features/wallets/rules/store-rules.js";
import { walletRow } from "../../src/features/wallets/wallets.js";
import { compile, reasons } from "../../src/index.js";
import { faultsOf } from "../../src/log/rows.js";
import { refusedInput } from "../../src/policy/decision.js";
import { validIntent } from "../../src/policy/hashes.js";
import { redact } from "../../src/sources/privacy.js";
import { payData } from "../support/daemon.js";
import { bindToRules, callTo, DAY, fresh, is, threshold, useWallets } from "../support/wallets.js";

describe("an upgrade from the first release", () => {
  const rig = useWallets();

  const ADDED_COLUMNS = {
    approvals: ["caller", "size"],
    clients: ["meter_inputs", "keeps_spending", "intent_searched"],
    wallets: ["upgraded"],
    wallet_requests: [
      "cancelling",
      "effects",
      "settlement",
      "wanted",
      "fingerprint",
      "delegates",
      "uninspected",
      "overran",
      "passed_block",
      "refusals",
      "abandoned",
    ],
  };

  /** Takes out of the database all that later releases have added, and starts the daemon on what is left. */
  async function restartFromFirstRelease() {
    const run = (query) => query.execute(rig.db);
    for (const index of [
      "approvals_tenant_id_client_status",
      "wallet_requests_client_id_fingerprint",
      "used_requests_expiry",
      "sessions_expires_at",
      "deliveries_created_at",
      "webhooks_tenant_id",
    ])
      await run(sql`drop index ${sql.ref(index)}`);
    for (const table of ["allowances", "wallet_retries", "chain_gaps", "wallet_states"])
      await run(sql`drop table ${sql.table(table)}`);
    for (const [table, columns] of Object.entries(ADDED_COLUMNS))
      for (const column of columns) await run(sql`alter table ${sql.table(table)} drop column ${sql.ref(column)}`);
    for (const table of ["usage", "totals"])
      await run(sql`delete from ${sql.table(table)} where meter like 'wallet %'`);
    await run(sql`delete from kysely_migration where name > '0005'`);
    await rig.stop();
    rig.fault = undefined;
    await rig.start();
  }

  /** Stores a daily cap on a token as the first release lowered it, and gives the terms. */
  async function lowerAsFirstRelease({ id }, rules, token) {
    const policy = compile(`name wallet_rules intent { r0_token: address  r0_per_day: uint }
      evidence { asset: address from movement.asset  amount: uint from movement.amount  amount_day: uint from total(amount, 1d by asset) }
      requires { evidence.asset != intent.r0_token or evidence.amount == 0 or evidence.amount_day + evidence.amount <= intent.r0_per_day; }`);
    const lowered = {
      policy,
      intent: validIntent(policy, { r0_token: token, r0_per_day: 100 }),
      checks: [{ ruleId: rules[0].id, fault: "it would exceed maxPerDay, 100" }],
    };
    const { store } = rig.server.daemon;
    return termsOf(
      await replaceRules(store, await walletRow(store.db, rig.tenantId, id), readRules(rules, ""), lowered),
    );
  }

  it("judges a vault wallet's stored rules by effects, with its usage, its allowances and its idempotency keys", async () => {
    const { wallet, coin, router, friend, swap, cap, partners, allowUnseen } = await rig.market(() => []);
    const thief = await rig.deploy("Router");
    await lowerAsFirstRelease(wallet, [cap(), partners()], coin.target);
    await wallet.run(wallet.call(coin, "approve", thief.target, 50));
    await rig.mined(thief.take(coin, wallet.address, 20));
    await rig.pass(2 * DAY);
    const pay = (key) =>
      rig.sdk(key).sendTransaction(wallet.id, callTo(coin, "transfer", friend, 60), { idempotencyKey: "invoice" });
    const paid = await wallet.run(pay(wallet.key));
    await allowUnseen(router.target);
    await restartFromFirstRelease();

    // The 20 that was drawn has aged out, and the 30 that can still be drawn counts again.
    expect(await wallet.used()).to.equal(90);
    expect((await pay((await rig.admin().createWalletKey(wallet.id)).secret)).id).to.equal(paid.id);
    await is("rejected", wallet.ask(swap(11)), "maxPerDay");
    await wallet.run(wallet.ask(swap(10)));
  });

  it("serves a contract wallet under the rules that it is bound to, but for what those cannot judge", async () => {
    const { wallet, coin, router, friend, swap, cap, partners, allowUnseen } = await rig.market(() => [], {
      kind: "contract",
    });
    await bindToRules(
      rig,
      rig.admin(),
      wallet.address,
      await lowerAsFirstRelease(wallet, [cap(), partners()], coin.target),
    );
    await wallet.run(wallet.call(coin, "transfer", friend, 60));
    await allowUnseen(router.target);
    await restartFromFirstRelease();

    await wallet.run(wallet.call(coin, "transfer", friend, 30));
    await wallet.cannot(422, "its owner runs `wallet bind`", swap(1_000_000));
    const rules = await rig.admin().getRules(wallet.id);
    expect([rules.pending, await wallet.used()]).to.deep.equal([true, 90]);
    await bindToRules(rig, rig.admin(), wallet.address, rules);
    await is("rejected", wallet.ask(swap(11)), "maxPerDay");
    await wallet.run(wallet.ask(swap(10)));
  });

  it("goes on cancelling a transaction that was being cancelled, and cancels no other", async () => {
    const [frozen, other, to] = [await rig.wallet(threshold(5)), await rig.wallet(threshold(5)), fresh()];
    rig.fault = ({ method }) => (method === "eth_sendRawTransaction" ? 503 : undefined);
    const [doomed, kept] = [await frozen.send(to, 1), await other.send(to, 2)];
    // The first release had no column for this state, and asked for a cancellation by writing a problem.
    const problem = "it was cancelled, since the wallet was frozen";
    await sql`update wallet_requests set problem = null where id = ${kept.id}`.execute(rig.db);
    await sql`update wallet_requests set problem = ${problem} where id = ${doomed.id}`.execute(rig.db);
    await restartFromFirstRelease();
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

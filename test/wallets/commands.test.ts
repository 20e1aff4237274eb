import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { createInterface } from "node:readline";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { expect } from "chai";
import { getAddress, Interface, Wallet } from "ethers";
import { AttesterClient } from "../../src/sdk/index.js";
import { NODE, workspace } from "../support/cli.js";
import { MASTER_SECRET } from "../support/daemon.js";
import { rejection } from "../support/offline.js";
import { ticking } from "../support/ticks.js";
import { domainOf, PERMIT } from "../support/tokens.js";
import { callTo, fresh, limit, threshold, useWallets } from "../support/wallets.js";

const BIN = resolve("dist/bin/policy-engine.cjs");

describe("the wallet commands", () => {
  const rig = useWallets();
  const { cli, succeeds, refuses, write, path } = workspace();
  const withKey = (key) => ({ env: { POLICY_ENGINE_URL: rig.url, POLICY_ENGINE_API_KEY: key } });

  it("make a wallet, spend from it, and approve and deny", async () => {
    const [admin, approver, to] = [withKey(rig.keys.admin), withKey(rig.keys.approver), fresh()];
    const { address } = (await succeeds("wallet create buyer", admin)).values;
    write("rules.json", JSON.stringify([limit({ maxPerDay: 20 }, "cap"), threshold(5)]));
    await succeeds("wallet rules buyer rules.json", admin);
    const agent = withKey((await succeeds("wallet key buyer", admin)).values.key);
    const send = (flags) => cli(`wallet send buyer --to ${to} ${flags}`, agent);
    expect((await ticking(send("--value 5 --wait 20s"))).values).to.include({ status: "mined" });
    expect(await send("--value 16 --simulate")).to.include({
      code: 1,
      stdout:
        "decision=fail\nreason=cap: it would exceed maxPerDay, 20\nreason=auto-approve-threshold: it is above the threshold, 5\n",
    });

    const [first, second] = [(await send("--value 6")).values, (await send("--value 7")).values];
    expect((await succeeds("approvals list", approver)).stdout).to.contain(
      `${first.approval_id} buyer asks buyer for this payment of 6 wei to ${to}`,
    );
    expect((await succeeds(`approvals approve ${first.approval_id}`, approver)).values.transaction).to.match(/^0x/);
    expect((await succeeds(`approvals deny ${second.approval_id}`, approver)).values.problem).to.equal(
      "approver denied it",
    );
    expect((await succeeds("wallet show buyer", agent)).values).to.include({
      address,
      limit: "cap maxPerDay: 9 of 20 left",
    });
    expect((await succeeds("wallet history buyer", agent)).stdout.trim().split("\n")).to.have.length(3);
    expect((await succeeds("wallet list", agent)).values.wallet).to.equal(`buyer vault ${address}`);
    await refuses("wallet rules buyer rules.json", "takes the role admin", agent);
    await refuses("wallet list", "set POLICY_ENGINE_API_KEY");
  });

  it("show an approver all that a request pays, and all that it would sign", async () => {
    const [wallet, target, token, payee] = [await rig.wallet(threshold(0)), fresh(), fresh(), fresh()];
    const permit2 = new Interface(["function transferFrom(address, address, uint160, address)"]);
    await wallet.send(target, 777, {
      data: permit2.encodeFunctionData("transferFrom", [wallet.address, payee, 3, token]),
    });
    await wallet.typed({ name: "Market" }, { Order: [{ name: "item", type: "string" }] }, { item: "everything" });
    expect((await succeeds("approvals list", withKey(rig.keys.approver))).stdout)
      .to.contain(`transfer of 3 of ${token} to ${payee} on chain 31337, by a call to ${target} with 777 wei`)
      .and.contain('"message":{"item":"everything"}');
  });

  it("serve a wallet to the MCP SDK's client, which can neither change a rule nor approve", async () => {
    const [wallet, to] = [await rig.wallet(limit({ maxPerDay: "20" }), threshold("5")), fresh()];
    const before = await rig.admin().getRules(wallet.id);
    const client = new Client({ name: "test", version: "1" });
    await client.connect(new StdioClientTransport({ command: NODE, args: [BIN, "mcp"], ...withKey(wallet.key) }));
    try {
      const call = (name, args = {}) => client.callTool({ name, arguments: args });
      const use = async (name, args) => (await call(name, args)).structuredContent;
      expect((await client.listTools()).tools.map(({ name }) => name)).to.deep.equal([
        "get_balance",
        "simulate_transaction",
        "send_transaction",
        "get_transaction",
        "list_allowances",
        "revoke_allowance",
      ]);
      expect((await use("simulate_transaction", { to, value: "21" })).decision).to.equal("fail");
      const { id } = await use("send_transaction", { to, value: "5" });
      expect((await ticking(use("get_transaction", { id, waitSeconds: 20 }))).status).to.equal("mined");
      expect((await use("get_balance")).limits[0].remaining).to.equal("15");

      const queued = await use("send_transaction", { to, value: "6" });
      for (const [name, args] of [
        ["approve", { id: queued.approvalId }],
        ["set_rules", { rules: [] }],
        ["send_transaction", { to, amount: "1" }],
        ["send_transaction", { to, value: "1e3" }],
        ["get_transaction", { id: "../../../approvals" }],
      ])
        expect((await call(name, args)).isError, name).to.equal(true);
      await rig.refuses(403, "takes the role", wallet.key, `POST /v1/approvals/${queued.approvalId}/approve`);
      await rig.refuses(403, "takes the role", wallet.key, `PUT ${wallet.at}/rules`, { rules: [] });
      expect([
        (await wallet.get(queued)).status,
        await rig.admin().getRules(wallet.id),
        await rig.balance(to),
      ]).to.deep.equal(["pending", before, 5n]);
    } finally {
      await client.close();
    }
    for (const key of [rig.keys.admin, rig.keys.requester]) await refuses("mcp", "limited to one wallet", withKey(key));
  });

  it("show what a batch sends and brings back, warn of loose rules, and revoke from a frozen wallet", async () => {
    const { wallet, coin, bought, router, swap, cap, partners } = await rig.market(() => []);
    const [admin, agent, approver] = [rig.keys.admin, wallet.key, rig.keys.approver].map(withKey);
    write(
      "rules.json",
      JSON.stringify([cap({ enforceOnChain: true }), limit({}, "open"), partners(), threshold(5, coin.target)]),
    );
    expect((await succeeds(`wallet rules ${wallet.id} rules.json`, admin)).stderr).to.contain('rule "open" has no cap');

    write("calls.json", JSON.stringify([callTo(coin, "approve", router.target, 50), swap(20)]));
    const units = (amount, token) => `0.0000000000000000${amount} COIN (${token.target})`;
    expect((await cli(`wallet batch ${wallet.id} calls.json --simulate`, agent)).values).to.include({
      decision: "review",
      leaves: units(2, coin),
      comes_back: units(2, bought),
    });
    const { approval_id } = (await cli(`wallet batch ${wallet.id} calls.json --bound ${coin.target}=25`, agent)).values;
    expect((await succeeds("approvals list", approver)).stdout).to.contain(
      `leaves: ${units(2, coin)}; comes back: ${units(2, bought)}; allows: ${units(3, coin)} to ${router.target}; goes to: ${router.target}`,
    );
    await wallet.settled({ id: (await succeeds(`approvals approve ${approval_id}`, approver)).values.request_id });

    await succeeds(`wallet freeze ${wallet.id}`, admin);
    const [flags, rest] = (await succeeds(`wallet allowances ${wallet.id}`, agent)).values.allowance.split(": ");
    expect(rest).to.equal(`${units(3, coin)}, counted`);
    await refuses(`wallet revoke ${wallet.id} ${flags}`, "takes the role admin", agent);
    expect((await ticking(succeeds(`wallet revoke ${wallet.id} ${flags} --wait 20s`, admin))).values.status).to.equal(
      "mined",
    );
    expect((await succeeds(`wallet show ${wallet.id}`, agent)).stdout)
      .to.contain("80 of 100 left")
      .and.contain("fee_limit=wallet maxPerDay");
  });

  it("list a permit that is still good, and pay once for an idempotency key", async () => {
    const { wallet, coin, friend } = await rig.market(({ cap }) => [cap(), limit({}, "coin")]);
    const permit = { owner: wallet.address, spender: friend, value: 90, nonce: 0, deadline: 4_102_444_800 };
    await wallet.typed(domainOf(coin), PERMIT, permit);
    const { values, stderr } = await succeeds(`wallet allowances ${wallet.id}`, withKey(wallet.key));
    expect(values.permit).to.contain(`to ${friend}, until 2100-01-01`);
    expect([values.count, stderr]).to.deep.equal([
      "1",
      "A signed permit stays good until it is used or expires. No revocation stops it.\n",
    ]);

    const pay = () =>
      succeeds(`wallet send ${wallet.id} --to ${friend} --value 1 --idempotency-key rent`, withKey(wallet.key));
    expect((await pay()).values.request_id).to.equal((await pay()).values.request_id);
  });

  it("deploy the delegate, cancel a lost transaction, and revoke with a contract wallet's own key", async () => {
    const env = {
      ...withKey(rig.keys.admin).env,
      RPC_URL: rig.rpcUrl,
      POLICY_ENGINE_KEY: Wallet.fromPhrase(`${"test ".repeat(11)}junk`).privateKey,
    };
    expect((await succeeds("wallet deploy-delegate", { env })).values.delegate).to.equal(
      getAddress(rig.delegate.target),
    );
    const vault = await rig.wallet(limit({}));
    const { request_id } = (
      await succeeds(`wallet send ${vault.id} --to ${fresh()} --no-broadcast --nonce 0 --gas 30000`, { env })
    ).values;
    await succeeds(`wallet cancel ${vault.id} ${request_id}`, { env });
    expect((await vault.ended({ id: request_id })).status).to.equal("failed");

    const { wallet, coin, friend } = await rig.market(({ cap }) => [cap()], { kind: "contract" });
    await wallet.run(wallet.call(rig.permit2, "approve", coin.target, friend, 5, 2 ** 40));
    await succeeds(`wallet revoke ${wallet.id} --token ${coin.target} --spender ${friend} --permit2 --as-owner`, {
      env,
    });
    expect(await wallet.allowances()).to.deep.equal([]);
  });

  it("let a model send a batch, see its effects, and revoke what it leaves", async () => {
    const { wallet, coin, router, swap } = await rig.market(({ cap, partners }) => [
      cap({ enforceOnChain: true }),
      partners(),
    ]);
    const client = new Client({ name: "test", version: "1" });
    await client.connect(new StdioClientTransport({ command: NODE, args: [BIN, "mcp"], ...withKey(wallet.key) }));
    try {
      const use = async (name, args = {}) => (await client.callTool({ name, arguments: args })).structuredContent;
      const calls = [callTo(coin, "approve", router.target, 50), swap(20)];
      expect((await use("simulate_transaction", { calls })).effects.received[0].amount).to.equal("20");
      await wallet.run(use("send_transaction", { calls }));
      const [{ asset, spender, amount }] = (await use("list_allowances")).allowances;
      expect(await use("revoke_allowance", { asset, spender: fresh() })).to.equal(undefined);
      await wallet.run(use("revoke_allowance", { asset, spender }));
      expect([amount, await wallet.used()]).to.deep.equal(["30", 20]);
    } finally {
      await client.close();
    }
  });

  it("keep a wallet through a backup, a restore, a wrong secret and a new one", async () => {
    const [wallet, to] = [await rig.wallet(limit({ maxPerDay: 10 })), fresh()];
    await wallet.mined(wallet.send(to, 4));
    await succeeds(`backup copy.db --database ${rig.database}`);
    await wallet.mined(wallet.send(to, 0));
    await succeeds("restore copy.db --database restored.db");

    const [old, rotated] = [MASTER_SECRET, "another secret for tests"];
    const env = (secret, more = {}) => ({
      env: { DATABASE_URL: path("restored.db"), RPC_URL: rig.rpcUrl, STEWARD_MASTER_PASSWORD: secret, ...more },
    });
    await refuses("rotate-secret", "not the one", env(rotated, { POLICY_ENGINE_NEW_MASTER_SECRET: old }));
    await refuses("rotate-secret", "shorter than 16", env(old, { POLICY_ENGINE_NEW_MASTER_SECRET: "short" }));
    await succeeds("rotate-secret", env(old, { POLICY_ENGINE_NEW_MASTER_SECRET: rotated }));
    const bytes = readFileSync(path("restored.db"));
    await refuses("serve --port 0", "the master secret is not the one", env(old));
    expect(readFileSync(path("restored.db")).equals(bytes)).to.equal(true);

    async function serving(adminKey, action) {
      const daemon = spawn(
        NODE,
        [BIN, "serve", "--port", "0", "--json", "--confirmations", "0"],
        env(rotated, { STEWARD_DEFAULT_TENANT_KEY: adminKey }),
      );
      try {
        const { url } = JSON.parse((await once(createInterface({ input: daemon.stdout }), "line"))[0]);
        await action((apiKey) => new AttesterClient({ url, apiKey }));
      } finally {
        daemon.kill();
        await once(daemon, "close");
      }
    }
    await serving("the-first-chosen-key", async (client) => {
      const send = (value) => client(wallet.key).sendTransaction(wallet.id, { to, value });
      expect([await send(7), await send(6)].map(({ status, nonce }) => [status === "rejected", nonce])).to.deep.equal([
        [true, null],
        [false, 2],
      ]);
      expect((await client("the-first-chosen-key").me()).tenantName).to.equal("default");
    });
    await serving("the-second-chosen-key", async (client) => {
      expect((await client("the-second-chosen-key").me()).key.role).to.equal("admin");
      expect(String(await rejection(client("the-first-chosen-key").me()))).to.contain("revoked");
    });
    expect(await rig.balance(to)).to.equal(10n);
  });
});

// Steward's own SDK, unchanged, against `policy-engine dev`.
import { spawn } from "node:child_process";
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { StewardClient } from "@stwd/sdk";
import { expect } from "chai";
import { parseEther, Transaction, verifyMessage, Wallet } from "ethers";
import { connect } from "../../src/chains/evm/rpc.js";
import { Shop__factory } from "../../src/chains/evm/typechain/index.js";
import { AttesterClient } from "../../src/sdk/index.js";
import { receiptOf } from "../support/chain.js";
import { NODE, run } from "../support/cli.js";
import { listen } from "../support/listen.js";
import { STEWARD_ROUTES } from "../support/routes.js";
import { eventually } from "../support/ticks.js";
import { fresh, limit, threshold, whitelist } from "../support/wallets.js";

const wei = (ether) => String(parseEther(ether));

describe("Steward's protocol", () => {
  const events = [];
  let dev, info, provider, receiver, steward, reviewer, secret, shop;
  const failure = (asking) =>
    asking.then(
      () => expect.fail("it went through"),
      (error) => error,
    );
  async function raw(line, key, body = undefined) {
    const [method, path] = line.split(" ");
    const response = await fetch(info.url + path, {
      method,
      headers: { "x-steward-key": key, "content-type": "application/json" },
      body: JSON.stringify(body),
    });
    return { status: response.status, ...(await response.json()) };
  }

  before(async () => {
    const env = { CHAIN_ID: "8453", STEWARD_DEFAULT_TENANT_KEY: "my-key" };
    dev = spawn(NODE, ["dist/bin/policy-engine.cjs", "dev", "--port", "0", "--json"], {
      env,
      stdio: ["ignore", "pipe", "inherit"],
    });
    info = JSON.parse((await once(createInterface({ input: dev.stdout }), "line"))[0]);
    provider = await connect(info.rpcUrl);
    shop = await (await new Shop__factory(new Wallet(info.ownerKey, provider)).deploy()).waitForDeployment();
    receiver = await listen(({ headers }, body, response) =>
      response.end(void events.push({ headers, body, ...JSON.parse(body) })),
    );
    steward = new StewardClient({ baseUrl: info.url, tenantId: "default", apiKey: "my-key" });
    reviewer = new StewardClient({ baseUrl: info.url, tenantId: info.tenantId, bearerToken: info.keys.approver });
    ({ secret } = (await raw("PUT /tenants/default/webhook", "my-key", { webhookUrl: `${receiver.url}/first` })).data);
    expect((await raw("PUT /tenants/default/webhook", "my-key", { webhookUrl: receiver.url })).data.secret).to.equal(
      secret,
    );
  });
  after(async () => {
    provider.destroy();
    dev.kill();
    await once(dev, "close");
    receiver.close();
  });

  it("creates, sets rules, signs and mines, queues, approves and rejects, and tells of each", async () => {
    const to = fresh();
    const agent = await steward.createWallet("agent-1", "Trading Bot");
    expect([await steward.getAgent("agent-1"), await steward.listAgents()]).to.deep.equal([agent, [agent]]);
    const policies = [
      limit({ maxPerTx: wei("0.1"), maxPerDay: wei("1"), maxPerWeek: wei("5") }),
      whitelist(to, shop.target),
      threshold(wei("0.05")),
    ];
    expect([await steward.setPolicies(agent.id, policies), await steward.getPolicies(agent.id)]).to.deep.equal([
      policies,
      policies,
    ]);
    expect((await steward.getBalance(agent.id, 8453)).balances).to.deep.equal({
      native: wei("100"),
      nativeFormatted: "100",
      chainId: 8453,
      symbol: "ETH",
    });

    const pay = (ether, target = to) =>
      steward.signTransaction(agent.id, { to: target, value: wei(ether), chainId: 8453 });
    const paid = await pay("0.05");
    expect(await receiptOf(provider, paid.txHash)).to.include({ status: 1, from: agent.walletAddress });

    const [first, second] = [await pay("0.06"), await pay("0.07")];
    expect(first).to.include({ status: "pending_approval" }).and.not.have.property("txHash");
    expect(
      (await raw("GET /vault/agent-1/pending", "my-key")).data.map(({ transaction }) => transaction.id),
    ).to.deep.equal([second.txId, first.txId]);
    const listed = await reviewer.listApprovals({ status: "pending", limit: 1, offset: 1 });
    expect(listed.map(({ txId, toAddress }) => [txId, toAddress])).to.deep.equal([[first.txId, to]]);
    expect((await failure(steward.approveTransaction(first.txId, { approvedBy: "somebody else" }))).status).to.equal(
      403,
    );
    const approved = await reviewer.approveTransaction(first.txId, { comment: "fine" });
    expect((await receiptOf(provider, approved.txHash)).status).to.equal(1);
    expect(await reviewer.denyTransaction(second.txId, "too much")).to.include({
      status: "rejected",
      reason: "too much",
    });
    expect((await raw(`POST /vault/agent-1/approve/${second.txId}`, info.keys.approver)).status).to.equal(409);

    const refused = await failure(pay("0.01", fresh()));
    expect([refused.status, refused.data.results.map(({ policyId, passed }) => `${policyId} ${passed}`)]).to.deep.equal(
      [403, ["spending-limit true", "approved-addresses false", "auto-approve-threshold true"]],
    );
    expect(await provider.getBalance(to)).to.equal(parseEther("0.11"));

    const held = await steward.signTransaction(agent.id, { to: shop.target, value: "0", broadcast: false });
    await (await shop.close()).wait();
    await provider.broadcastTransaction(Transaction.from(held.signedTx).serialized);

    const expected = [
      ["tx_signed", paid],
      ["approval_required", first],
      ["approval_required", second],
      ["tx_signed", first],
      ["tx_rejected", second],
      ["tx_rejected", refused.data],
      ["tx_signed", held],
      ["tx_failed", held],
    ].map(([type, { txId }]) => `${type} ${txId}`);
    await eventually(() => events.length >= expected.length);
    expect(events.map(({ type, data }) => `${type} ${data.txId}`)).to.have.members(expected);
    for (const { headers, body, type, tenantId, agentId, data } of events) {
      expect(headers).to.include({
        "x-steward-event": type,
        "x-steward-signature": createHmac("sha256", secret).update(body).digest("hex"),
      });
      expect([tenantId, agentId, data.policyResults.length]).to.deep.equal([info.tenantId, "agent-1", 3]);
    }
    const history = await steward.getTransactionHistory(agent.id);
    expect(history.map(({ status }) => status)).to.deep.equal([
      "failed",
      "rejected",
      "rejected",
      "confirmed",
      "confirmed",
    ]);
    expect((await steward.getHistory(agent.id)).at(-1).value).to.equal(wei("0.05"));
  });

  it("signs text, and queues a hash and unknown typed data", async () => {
    const { id, walletAddress } = await steward.createWallet("signer", "Signer");
    await steward.setPolicies(id, [limit({})]);
    expect(verifyMessage("hello", (await steward.signMessage(id, "hello")).signature)).to.equal(walletAddress);
    const typed = {
      domain: { name: "A", chainId: 8453 },
      types: { Note: [{ name: "text", type: "string" }] },
      primaryType: "Note",
      value: { text: "hi" },
    };
    for (const asking of [
      () => steward.signMessage(id, `0x${"ab".repeat(32)}`),
      () => steward.signMessage(id, { raw: "0x01" }),
      () => steward.signTypedData(id, typed),
    ]) {
      const { status, data } = await failure(asking());
      expect([status, (await raw(`POST /vault/signer/reject/${data.txId}`, info.keys.approver)).ok]).to.deep.equal([
        202,
        true,
      ]);
    }
  });

  it("answers 400, 403 and 404 in its envelope", async () => {
    await steward.createWallet("twice", "Twice");
    const statuses = await Promise.all(
      [
        steward.createWallet("twice", "Twice"),
        steward.setPolicies("twice", [limit({ maxPerTx: "-1" })]),
        ...["-5", "1e18", "1.5"].map((value) => steward.signTransaction("twice", { to: fresh(), value })),
        new StewardClient({ baseUrl: info.url, apiKey: "wrong" }).listAgents(),
        new StewardClient({ baseUrl: info.url, apiKey: "my-key", tenantId: "another" }).listAgents(),
        steward.getAgent("nobody"),
      ].map(async (asking) => (await failure(asking)).status),
    );
    expect(statuses).to.deep.equal([400, 400, 400, 400, 400, 403, 403, 404]);
    expect((await failure(steward.listWebhooks())).message).to.contain("is not served here");
  });

  it("lets an agent's own key change nothing, and reach no other agent", async () => {
    await Promise.all(["mine", "theirs"].map((id) => steward.createWallet(id, id)));
    const { secret: key } = await new AttesterClient({ url: info.url, apiKey: "my-key" }).createWalletKey("mine");
    for (const { method, path } of STEWARD_ROUTES) {
      const line = (id) => `${method} ${path.replace("{id}", id).replace("{txId}", "req_1")}`;
      const body =
        method === "GET"
          ? undefined
          : { "/sign": { to: fresh() }, "/sign-message": { message: "hi" } }[path.slice(path.lastIndexOf("/"))];
      expect((await raw(line("mine"), "wrong")).status, line("mine")).to.equal(403);
      if (method !== "GET" && !path.includes("/sign"))
        expect((await raw(line("mine"), key)).error, path).to.contain("takes the role");
      else if (path.includes("{id}") && !path.endsWith("typed-data"))
        expect((await raw(line("theirs"), key, body)).status, path).to.equal(404);
    }
    expect((await raw("GET /agents", key)).data.map(({ id }) => id)).to.deep.equal(["mine"]);
  });

  it("serves the example agent too", async () => {
    const env = { POLICY_ENGINE_URL: info.url, POLICY_ENGINE_API_KEY: info.keys.admin };
    const cli = (...args) => run(NODE, ["dist/bin/policy-engine.cjs", "wallet", ...args], { env });
    await cli("create", "buyer");
    await cli("rules", "buyer", "examples/agent/rules.json");
    const { key } = (await cli("key", "buyer")).values;
    const { stdout, stderr } = await run(NODE, ["examples/agent/agent.mjs"], {
      env: { ...env, POLICY_ENGINE_API_KEY: key },
    });
    expect(stdout.match(/: (mined|pending|skipped)/g), stdout + stderr).to.deep.equal([
      ": mined",
      ": pending",
      ": skipped",
    ]);
  });
});

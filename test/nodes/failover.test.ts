// A chain with several nodes, of which some are down, slow, behind or out of quota.
import { expect } from "chai";
import { keccak256, Wallet } from "ethers";
import { nonceEvents } from "../../src/chains/evm/nonce-events.js";
import { connect } from "../../src/chains/evm/rpc.js";
import { workspace } from "../support/cli.js";
import { skipAhead } from "../support/clock.js";
import { request, useDaemon } from "../support/daemon.js";
import { startNode } from "../support/node.js";
import { PROFILES } from "../support/node-profiles.js";
import { rejection } from "../support/offline.js";
import { eventually, tick } from "../support/ticks.js";
import { fresh, is, limit, useWallets, withoutSimulation } from "../support/wallets.js";

describe("a chain with two nodes", () => {
  const rig = useWallets();
  let first;
  const states = async () => (await rig.chainHealth()).nodes.map(({ state }) => state).join();

  beforeEach(async () => {
    first = await startNode({ url: rig.rpcUrl, provider: rig.provider });
    await rig.restart({ chain: { rpcUrl: [`${first.url}/v2/a-secret-api-key`, rig.proxyUrl] } });
  });
  afterEach(() => first.close());

  it("fails no request and passes no cap when one is killed under load", async () => {
    const [client, wallet, to] = [
      await rig.client({ intent: { cap: 150 } }),
      await rig.wallet(limit({ maxPerDay: 12 })),
      fresh(),
    ];
    let answered = 0;
    const inTurn = async (count, ask) => {
      const results = [];
      while (results.length < count) {
        results.push(await ask());
        if (++answered === 40) first.close();
      }
      return results;
    };
    const attesting = Array.from({ length: 10 }, () => inTurn(20, () => rig.sdk().attest({ call: client.call(1) })));
    const paying = Array.from({ length: 2 }, () =>
      inTurn(10, () => rig.sdk(wallet.key).sendTransaction(wallet.id, { to, value: 1n })),
    );
    const [attestations, payments] = [(await Promise.all(attesting)).flat(), (await Promise.all(paying)).flat()];
    expect(attestations.filter(({ decision }) => decision === "pass")).to.have.length(150);
    for (const payment of payments.filter(({ status }) => status !== "rejected")) await wallet.mined(payment);
    expect([await rig.balance(to), await states()]).to.deep.equal([12n, "down,up"]);
    expect([await rig.metric("node_up"), await rig.metric("chain_up")]).to.deep.equal([[0, 1], [1]]);
  });

  it("passes over one that hangs, and goes back to it when it answers", async () => {
    const client = await rig.client();
    first.fault = () => "hang";
    expect((await client.ask(1, { timeout: 5 })).decision).to.equal("pass");
    expect(await states()).to.equal("down,up");
    first.fault = undefined;
    await eventually(async () => (await states()) === "up,up");
    rig.node.requests = [];
    await client.ask(1);
    expect(rig.node.requests).to.deep.equal([]);
  });

  it("passes over one that has stalled, so that a new binding is seen", async () => {
    const client = await rig.client();
    const result = await rig.provider.send("eth_getBlockByNumber", ["latest", false]);
    first.fault = ({ params }) => params[0] === "latest" && { result };
    await rig.bind(client.contract, { intent: { cap: 1 } });
    await rig.pass(60);
    await tick();
    expect([await states(), (await client.ask(2)).decision]).to.deep.equal(["behind,up", "fail"]);
  });

  it("asks the other for what one does not offer, and shows no key that a node repeats", async () => {
    const { wallet, coin, friend } = await rig.market(({ cap }) => [cap()]);
    first.fault = withoutSimulation;
    expect((await wallet.run(wallet.call(coin, "transfer", friend, 1))).effects.notSimulated).to.equal(null);
    first.fault = () => ({ status: 401, error: { code: -32600, message: "invalid key a-secret-api-key" } });
    expect((await rig.chainHealth()).nodes[0].problem)
      .to.contain("invalid key")
      .and.not.contain("secret");
  });

  it("gives the other a transaction that one takes and drops", async () => {
    const wallet = await rig.wallet(limit({}));
    first.fault = ({ method, params }) => method === "eth_sendRawTransaction" && { result: keccak256(params[0]) };
    const request = await is("sent", wallet.send(fresh(), 1));
    skipAhead(30);
    await tick();
    expect((await rig.metric("oldest_unmined_seconds"))[0]).to.be.at.least(30);
    await wallet.mined(request);
    expect(await rig.metric("oldest_unmined_seconds")).to.deep.equal([0]);
  });

  it("never uses one that comes back on another chain, and does not start with it", async () => {
    const client = await rig.client();
    first.fault = () => "reset";
    await tick();
    first.fault = ({ method }) => method === "eth_chainId" && { result: "0x1" };
    first.requests = [];
    await tick();
    await client.ask(1);
    expect([...new Set(first.requests.map(({ method }) => method))]).to.deep.equal(["eth_chainId"]);
    expect((await rejection(connect(`${rig.proxyUrl}, ${first.url}`))).message).to.contain(
      `at ${first.url} is on chain 1`,
    );
  });

  it("leaves one alone for as long as its Retry-After says, and tells a requester to wait if both ask for that", async () => {
    const client = await rig.client();
    first.fault = () => ({ status: 429, headers: { "retry-after": "40" }, error: { code: 429, message: "slow down" } });
    first.requests = [];
    for (let count = 0; count < 3; count++) await client.ask(1).then(tick);
    expect([first.requests.length, await states()]).to.deep.equal([1, "throttled,up"]);
    const until = new Date(Date.now() + 31_000).toUTCString();
    rig.fault = () => ({ status: 503, headers: { "retry-after": until } });
    const { headers } = await rig.refuses(503, "limits its rate", rig.keys.requester, "POST /v1/attestations", {
      call: client.call(1),
    });
    expect(Number(headers.get("retry-after"))).to.be.within(20, 31);
  });

  it("stays ready, and freezes a wallet, with both down", async () => {
    const wallet = await rig.wallet(limit({}));
    first.fault = rig.fault = () => "reset";
    const { status, body } = await request(rig.url, undefined, "GET /readyz");
    expect([status, body]).to.deep.equal([200, { status: "ok", checks: { database: true, "chain 31337": false } }]);
    expect((await rig.ok(rig.keys.admin, `POST ${wallet.at}/freeze`)).frozen).to.equal(true);
    await tick();
    expect(await rig.metric("chain_up")).to.deep.equal([0]);
  });
});

describe("a load balancer whose nodes are not in step", () => {
  const rig = useWallets({ profile: PROFILES.geth });
  const { succeeds } = workspace();
  const lagBy = (...backendLags) => (rig.node.profile = { ...PROFILES.geth, backendLags });
  afterEach(() => lagBy(0));

  it("never takes the head back, or answers from before a revocation that the daemon has seen", async () => {
    const client = await rig.client({ signer: rig.owner.address });
    const mandate = await client.mandate();
    const { blockNumber } = await rig.mined(rig.registry.revokeMandate(mandate.nonce));
    await tick();
    lagBy(1, 1, 0, 1);
    for (let count = 0; count < 4; count++) {
      expect((await client.ask(1, { mandate })).reasons.join()).to.contain("its signer has revoked it");
      expect((await rig.chainHealth()).head).to.equal(blockNumber);
    }
  });

  it("has a payment wait for the block that it is priced on, and gives a 503 if no node has it", async () => {
    const wallet = await rig.wallet(limit({}));
    await rig.mine();
    await tick();
    lagBy(0, 1, 0);
    await wallet.mined(wallet.send(fresh(), 1));
    rig.fault = ({ method, params }) => method === "eth_getBlockByNumber" && params[0] !== "latest" && { result: null };
    lagBy(0);
    await wallet.cannot(503, "the node does not have block", { to: fresh(), value: "1" });
  });

  it("waits for a node that says in words of its own that it lags", async () => {
    const wallet = await rig.wallet(limit({}));
    await rig.mine();
    await tick();
    const says = {
      ...PROFILES.geth.says,
      noBlock: () => ({ error: { code: -1, message: "this replica is not there yet" } }),
    };
    rig.node.profile = { ...PROFILES.geth, backendLags: [0, 1, 0], says };
    await wallet.mined(wallet.send(fresh(), 1));
  });

  it("finds the event that a lagging node left out of its answer", async () => {
    const client = await rig.client();
    const result = await client.ask(1);
    const { hash } = await client.spend(result);
    rig.fault = ({ method }) => method === "eth_getLogs" && { result: [] };
    await rig.followed();
    rig.fault = undefined;
    await rig.followed();
    expect(await rig.admin().getDecision(result.id)).to.include({ state: "spent", transaction: hash });
  });

  it("releases no share on a finalized block that is ahead of the head", async () => {
    const client = await rig.client();
    const result = await client.ask(100);
    const stale = await rig.provider.send("eth_getBlockByNumber", ["latest", false]);
    await rig.stop();
    await client.spend(result);
    await rig.pass(400);
    const final = await rig.provider.send("eth_getBlockByNumber", ["latest", false]);
    rig.fault = ({ method, params: [tag] }) =>
      (method === "eth_getLogs" && { result: [] }) ||
      (tag === "latest" && { result: stale }) ||
      (tag === "finalized" && { result: final });
    await rig.start({ chain: { confirmations: "finalized" } });
    await rig.followed();
    expect(await rig.stateOf(result)).to.equal("outstanding");
    await rig.restart();
  });

  it("lets a command see what the command before it did", async () => {
    const { address } = await rig.client();
    lagBy(2, 2, 0);
    expect((await succeeds(`status ${address} --rpc-url ${rig.proxyUrl}`)).values.bound).to.equal("true");
  });

  it("lets a command deploy a factory and use it at once", async () => {
    const { address, privateKey } = Wallet.createRandom();
    await rig.provider.send("anvil_setBalance", [address, "0xffffffffffffffffff"]);
    await rig.mine(2);
    // Each request for a state reaches a node that lacks the last block, unless it has just failed there.
    let lags = false;
    rig.fault = ({ method }) =>
      void lagBy(Number(/^eth_(?:call|getCode|getTransactionCount|estimateGas)$/.test(method) && (lags = !lags)));
    const { values } = await succeeds(`wallet deploy --agent ${address} --rpc-url ${rig.proxyUrl}`, {
      env: { POLICY_ENGINE_KEY: privateKey },
    });
    expect(await rig.provider.getCode(values.address)).not.to.equal("0x");
  });
});

describe("reading a long range of logs", () => {
  const rig = useDaemon({ profile: { ...PROFILES.besu, maxRange: 8000 } });

  async function spansWhile(fault) {
    await rig.stop();
    await rig.node.skip(200_000);
    const [provider, spans] = [await connect(rig.proxyUrl), []];
    rig.fault = ({ method, params: [range] }) =>
      method === "eth_getLogs" && fault(spans.push(range.toBlock - range.fromBlock + 1));
    const filter = { registries: [rig.registry.target], clients: [rig.user.address], fromBlock: 0, toBlock: 199_999 };
    let reached = 0;
    for await (const { end } of nonceEvents(provider, filter)) reached = end.number;
    provider.destroy();
    expect(reached).to.equal(199_999);
    return spans.slice(0, -1);
  }

  const LIMITS = {
    "an HTTP 429": { status: 429, headers: { "retry-after": "0.1" } },
    "an error in the body": {
      error: { code: -32005, message: "project ID request rate exceeded", data: { rate: { backoff_seconds: 0.1 } } },
    },
  };
  for (const [name, reply] of Object.entries(LIMITS)) {
    it(`waits out ${name}, and does not take it for a refused range`, async () => {
      expect(Math.min(...(await spansWhile((count) => count >= 3 && count <= 5 && reply)))).to.equal(5000);
    });
  }

  it("grows the span again after a stretch that had too many logs", async () => {
    const spans = await spansWhile(
      (count) => count <= 12 && { error: { code: -32005, message: "query returned more than 10000 results" } },
    );
    expect([Math.min(...spans), Math.max(...spans.slice(12)) > 5000, spans.length < 110]).to.deep.equal([
      3,
      true,
      true,
    ]);
  });
});

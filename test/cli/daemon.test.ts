import { existsSync, readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { PassThrough } from "node:stream";
import { expect } from "chai";
import { HDNodeWallet, id, Interface, Wallet } from "ethers";
import { startLocalChain } from "../../src/chains/evm/local-chain.js";
import { progressBar } from "../../src/cli/progress.js";
import { NODE, run, workspace } from "../support/cli.js";
import { MASTER_SECRET, request } from "../support/daemon.js";
import { listen } from "../support/listen.js";
import { background } from "../support/processes.js";

const account = (index) => HDNodeWallet.fromPhrase(`${"test ".repeat(11)}junk`, "", `m/44'/60'/0'/0/${index}`);

describe("dev", () => {
  const { succeeds, refuses, write, read, path } = workspace();
  let dev, info;
  before(async () => {
    dev = await background("dev --port 0", {});
    info = dev.info;
    write("dev.json", dev.text);
  });
  after(() => dev.stop());
  const node = async (args, options) => {
    const result = await run(NODE, args, { env: {}, ...options });
    expect(result.code, result.stderr).to.equal(0);
    return result.stdout;
  };

  it("prints all that a program needs on one line", () => {
    expect(info).to.include.keys("url", "rpcUrl", "registry", "tenantId").and.include({ chainId: 31337 });
    expect(info.keys).to.have.keys("admin", "requester", "evidence", "approver");
    expect(info.examples).to.have.keys("token", "purse", "predicateVault", "basicPredicateVault");
  });

  it("is clean by the doctor's checks", async () => {
    const env = { POLICY_ENGINE_MASTER_SECRET: info.masterSecret };
    const { values, stdout } = await succeeds(`doctor --strict --database ${info.database} --rpc-url ${info.rpcUrl}`, {
      env,
    });
    expect([values.clean, stdout.match(/: client /g).length]).to.deep.equal(["true", 4]);
  });

  it("gets the README's snippet a mined transfer", async () => {
    const [, snippet] = /^```js\n([^]*?)^```/m.exec(readFileSync("README.md", "utf8"));
    const input = snippet.replace('"dev.json"', JSON.stringify(path("dev.json")));
    expect(await node(["--input-type=module"], { input })).to.match(/^mined 0x[0-9a-f]{64}\n$/);
  });

  it("runs the ethers example and the viem example", async () => {
    const example = (name) => node([resolve(`examples/send-with-${name}.mjs`)], { cwd: path("") });
    expect(await example("ethers")).to.match(/^mined 0x[^]*daily_limit denied the call[^]*approved and mined 0x/);
    expect(await example("viem")).to.match(/^success 0x\w+\nsent again: NonceUsed/);
  });

  it("runs the example agent, which swaps and then buys by x402 until its cap stops it", async () => {
    expect(await node([resolve("examples/shopper/shopper.mjs")], { cwd: path("") })).to.match(
      /^swap mined: 4 dollars for 0.002 ETH\n(forecast \d: .*sunny.*\n){3}stopped: .*budget: it would exceed maxPerDay/,
    );
  });

  it("attests under a mandate that the command line signs, until it revokes it", async () => {
    const env = { RPC_URL: info.rpcUrl, POLICY_ENGINE_KEY: account(0).privateKey };
    const asAgent = { env: { ...env, POLICY_ENGINE_KEY: account(1).privateKey } };
    const sign = `mandate sign --client ${info.examples.purse} --caller ${account(1).address} --intent examples/agent_shopping.intent.json --uses 5`;
    await refuses(sign, "the client takes mandates from", asAgent);
    await refuses(sign.replace(info.examples.purse, info.examples.token), "pins its intent", { env });
    await refuses(sign.replace("agent_shopping", "daily_limit"), "intent.max_price: missing", { env });
    const { values } = await succeeds(sign, { env });
    await refuses(sign, "it exists already", { env });

    const data = new Interface(["function buy(address,uint256,string)"]).encodeFunctionData("buy", [
      account(2).address,
      30,
      "socks",
    ]);
    const body = {
      call: { client: info.examples.purse, from: account(1).address, data },
      mandate: JSON.parse(read("mandate.json")),
    };
    const ask = async () => (await request(info.url, info.keys.requester, "POST /v1/attestations", body)).body;
    const result = await ask();
    expect(result).to.include({ decision: "pass", mandateId: values.mandate_id });
    write(
      "receipt.json",
      (await request(info.url, info.keys.requester, `GET /v1/decisions/${result.id}/receipt`)).text,
    );
    expect((await succeeds("verify receipt.json")).values.mandate_signer).to.equal(account(0).address);

    await refuses("mandate revoke mandate.json", "can revoke this mandate", asAgent);
    await succeeds("mandate revoke mandate.json", { env });
    expect((await ask()).reasons.join()).to.contain("its signer has revoked it");
  });

  it("prints a policy ID that its vault is bound by", async () => {
    await succeeds("compile examples/deposit_cap.template");
    const { values } = await succeeds(`hash out.bin --intent examples/deposit_cap.intent.json --set ${info.setId}`);
    expect(values.predicate_policy_id).to.equal(`${values.policy_template_id}:1:600:{"max_amount":"1000"}`);
    expect(
      (await succeeds(`status ${info.examples.predicateVault} --rpc-url ${info.rpcUrl}`)).values.intent_hash,
    ).to.equal(values.intent_hash);
  });

  it("says which port is taken", async () => {
    await refuses(`dev --port ${new URL(info.url).port}`, "the port is in use");
    await refuses(`dev --port 0 --rpc-port ${new URL(info.rpcUrl).port}`, "the port is in use");
  });

  it("stops cleanly, and leaves nothing behind", async () => {
    expect([await dev.stop("SIGINT"), dev.stderr(), existsSync(dirname(info.database))]).to.deep.equal([0, "", false]);
  });
});

describe("serve, tenants and keys", () => {
  const ENV = { POLICY_ENGINE_MASTER_SECRET: MASTER_SECRET };
  const { succeeds, refuses, write, path, list } = workspace(ENV);
  let chain, daemon;
  before(async () => (chain = await startLocalChain()));
  afterEach(() => daemon?.stop());
  after(() => chain.stop());
  const serve = async (flags, env = {}) =>
    (daemon = await background(`serve${flags}`, { ...ENV, DATABASE_URL: path("policy-engine.db"), PORT: "0", ...env }));
  const me = (key) => request(daemon.info.url, key, "GET /v1/me");

  it("says what it lacks, and creates nothing", async () => {
    const rpc = `serve --rpc-url ${chain.url}`;
    await refuses("serve", "no chain");
    await refuses(rpc, "no master secret", { env: { POLICY_ENGINE_MASTER_SECRET: "" } });
    await refuses(rpc, "shorter than 16", { env: { POLICY_ENGINE_MASTER_SECRET: "short" } });
    await refuses(rpc, "PORT: expected an integer from 0 to 65535", { env: { PORT: "http" } });
    const { stderr } = await refuses(rpc, "a mysql:// database is not supported", {
      env: { DATABASE_URL: "mysql://u:hunter2@db/x" },
    });
    expect(stderr).not.to.contain("hunter2");
    write("typo.json", '{"rateLimt": 5}');
    await refuses("serve --config typo.json", 'typo.json: config: unknown key "rateLimt"; did you mean');
    await refuses("keys list", "there is no such file");
    expect(list()).to.deep.equal(["examples", "typo.json"]);
    await refuses(`${rpc} --chain-id 1`, "the node for chain 1 is on chain 31337");
  });

  it("starts on loopback with no credentials, and heeds keys that are made and revoked while it runs", async () => {
    await serve("", { RPC_URL: chain.url });
    expect(daemon.info.url).to.match(/^http:\/\/127\.0\.0\.1:/);
    await refuses("keys list", "there is no tenant yet");
    const tenant = (await succeeds("tenants create acme")).values;
    expect((await me(tenant.api_key)).body).to.include({
      tenantId: tenant.tenant_id,
      attester: tenant.attester.toLowerCase(),
    });

    const key = (await succeeds(`keys create --owner shop --role requester --caller all --client ${tenant.attester}`))
      .values;
    expect((await me(key.api_key)).body.key).to.deep.include({
      owner: "shop",
      callers: "all",
      clients: [tenant.attester.toLowerCase()],
    });
    expect((await succeeds("keys list")).stdout)
      .to.contain(key.key_id)
      .and.not.contain(key.api_key);
    await succeeds(`keys revoke ${key.key_id}`);
    expect((await me(key.api_key)).status).to.equal(401);
  });

  it("gives no two tenants one name or one attester key, and keeps that key sealed", async () => {
    const env = { KEY: id("attester") };
    expect((await succeeds("tenants create own --key-env KEY", { env })).values.attester).to.equal(
      new Wallet(env.KEY).address,
    );
    await refuses("tenants create own", 'there is a tenant named "own" already');
    await refuses("tenants create thief --key-env KEY", 'is the attester of "own" already', { env });
    await refuses("keys create --owner a --role admin", "name a tenant with --tenant");
    await refuses("keys create --owner a --role boss --tenant own", "--role: expected");
    expect(JSON.parse((await succeeds("tenants list --json")).stdout).tenant.map(({ name }) => name)).to.deep.equal([
      "acme",
      "own",
    ]);
    expect(readFileSync(path("policy-engine.db"), "latin1").includes(env.KEY.slice(2))).to.equal(false);
  });

  it("serves the chains of a config file, and starts while one of them is down", async () => {
    const down = await listen((_request, _body, response) => response.writeHead(502).end());
    try {
      write("secret", `${MASTER_SECRET}\r\n`);
      write(
        "attester.json",
        JSON.stringify({
          port: 1,
          chains: [
            { rpcUrl: chain.url, name: "Home" },
            { rpcUrl: down.url, chainId: 8453 },
          ],
        }),
      );
      await serve(` --config ${path("attester.json")}`, {
        POLICY_ENGINE_MASTER_SECRET: "",
        POLICY_ENGINE_MASTER_SECRET_FILE: path("secret"),
      });
      const { api_key: key } = (await succeeds("tenants create third")).values;
      expect((await me(key)).body.chains.map(({ chainId, names }) => `${chainId} ${names[0]}`)).to.deep.equal([
        "31337 home",
        "8453 base",
      ]);
      expect((await request(daemon.info.url, undefined, "GET /readyz")).body.checks).to.deep.equal({
        database: true,
        "chain 31337": true,
        "chain 8453": false,
      });
      const enrol = async (chainId) =>
        (await request(daemon.info.url, key, "POST /v1/clients", { address: account(0).address, chainId })).status;
      expect([await enrol(undefined), await enrol(8453), await enrol(31337)]).to.deep.equal([400, 503, 422]);
    } finally {
      down.close();
    }
  });
});

describe("the progress bar", () => {
  it("draws on a terminal and clears itself, and stays out of a short log", () => {
    const drawn = (isTTY) => {
      const stream = Object.assign(new PassThrough(), { isTTY });
      const bar = progressBar(stream, 10, "rows");
      bar.advance(5);
      bar.finish();
      return stream.read()?.toString();
    };
    expect([drawn(true), drawn(false)]).to.deep.equal([
      `\r[${"#".repeat(15)}${"-".repeat(15)}] 50% 5/10 rows\r\x1b[K`,
      undefined,
    ]);
  });
});

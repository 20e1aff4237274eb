import { once } from "node:events";
import { existsSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { expect } from "chai";
import { id, parseEther, verifyTypedData, Wallet } from "ethers";
import { startLocalChain } from "../../src/chains/evm/local-chain.js";
import { connect } from "../../src/chains/evm/rpc.js";
import { OpenClient__factory } from "../../src/chains/evm/typechain/index.js";
import { GatedToken__factory } from "../../src/index.js";
import { workspace } from "../support/cli.js";
import { reverts } from "../support/world.js";

const [owner, first, second, third] = ["owner", "first", "second", "third"].map((name) => new Wallet(id(name)));

describe("the commands, against a real node", () => {
  const env = {
    POLICY_ENGINE_KEY: owner.privateKey,
    FIRST: first.privateKey,
    SECOND: second.privateKey,
    POLICY_ENGINE_PASSWORD: "pässword",
  };
  const { cli, succeeds, refuses, read, write, path } = workspace(env);
  const KEYS = "--key-env FIRST --key-env SECOND";
  let chain, provider, token, bind, transfer;

  before(async () => {
    chain = await startLocalChain();
    provider = await connect(chain.url);
    for (const to of [owner, first])
      await (await provider.getSigner(0)).sendTransaction({ to, value: parseEther("1") });
    env.RPC_URL = chain.url;
    env.POLICY_ENGINE_REGISTRY = (await succeeds("deploy")).values.registry;
    await succeeds("compile examples/token_transfer.template --out token.bin");
    await succeeds("register token.bin");
    await succeeds(`attesters create --threshold 2 ${first.address} ${second.address},${third.address}`);
    token = await (
      await new GatedToken__factory(owner.connect(provider)).deploy("T", "T", owner, 10_000)
    ).waitForDeployment();
    bind = `bind ${token.target} --bytecode token.bin --intent examples/token_transfer.intent.json --set 1`;
    transfer = (amount) =>
      `attest --client ${token.target} --from ${owner.address} --function transfer --arg ${third.address} --arg ${amount}`;
    await succeeds(bind);
  });
  after(async () => {
    provider.destroy();
    await chain.stop();
  });
  const send = async (amount, attestation) => (await token.attestedTransfer(third, amount, attestation)).wait();

  it("attest a call from the client's address alone, which then runs once", async () => {
    const { values } = await succeeds(`${transfer(250)} ${KEYS} --receipt receipt.json`);
    const { domain, types, message } = JSON.parse(values.typed_data);
    expect(verifyTypedData(domain, types, message, values.signature)).to.equal(second.address);
    expect((await succeeds(`verify receipt.json --rpc-url ${chain.url}`)).values.attestation).to.equal("usable");

    const { hash } = await send(250, values.attestation);
    await reverts(send(250, values.attestation), "NonceUsed");
    expect((await succeeds(`verify receipt.json --rpc-url ${chain.url}`)).values).to.include({
      attestation: "spent",
      transaction: hash,
    });
    expect((await succeeds("verify receipt.json", { env: { RPC_URL: "not used" } })).values).to.include({
      valid: "true",
      decision: "pass",
    });

    write("forged.json", read("receipt.json").replace('"max_amount": "1000"', '"max_amount": "9000"'));
    const forged = await cli("verify forged.json");
    expect([forged.code, forged.values.valid]).to.deep.equal([1, "false"]);
    expect(forged.values.problem).to.contain("intent hash mismatch");
  });

  it("deny a call over the cap, with the reason and a receipt but no signature", async () => {
    const { code, stdout } = await cli(`${transfer(1001)} ${KEYS} --receipt denial.json`);
    expect(code).to.equal(1);
    expect(stdout)
      .to.match(/^decision=fail\nconstraint\[2\] failed: .*1001/)
      .and.not.match(/attestation=|signature=/);
    expect((await succeeds("verify denial.json")).values).to.include({ valid: "true", decision: "fail" });
  });

  it("show no attestation if its receipt cannot be written", async () => {
    await refuses(`${transfer(1)} ${KEYS} --receipt nowhere/receipt.json`, "failed to write receipt");
  });

  it("say in words what a client is bound to, with the flags that attest offline", async () => {
    const { values, stdout } = await succeeds(`status ${token.target}`);
    expect(values.summary)
      .to.contain("passes token_transfer under a public intent")
      .and.contain("2 of the 3 attesters in set 1, for up to 10m");
    expect(stdout).to.contain("requires=0 < evidence.amount <= intent.max_amount\n").and.contain('"max_amount":"1000"');
    const offline = `${transfer(7)} ${KEYS} --bytecode token.bin --intent examples/token_transfer.intent.json ${values.offline_flags} --json`;
    const { attestation } = JSON.parse((await succeeds(offline, { env: { RPC_URL: "" } })).stdout);
    expect((await send(7, attestation)).status).to.equal(1);
  });

  it("demand the intent where it is private, and refuse any but the pinned one", async () => {
    await succeeds(`${bind} --private`);
    expect((await succeeds(`status ${token.target}`)).stdout)
      .to.contain("a private intent")
      .and.not.contain("\nintent=");
    await refuses(`${transfer(1)} ${KEYS}`, "must be supplied");
    await refuses(`${transfer(5000)} ${KEYS} --intent -`, "intent hash mismatch", {
      input: '{"max_amount": 9999, "blocked": []}',
    });
    await succeeds(`${transfer(1)} ${KEYS} --intent examples/token_transfer.intent.json`);
    await succeeds(`bind ${token.target} --bytecode token.bin --set 1 --intent-signer ${owner.address}`);
    await refuses(`${transfer(1)} ${KEYS}`, "mandates");
    await succeeds(bind);
  });

  it("make a keystore that signs, and never replace one", async () => {
    const { address } = (await succeeds("keygen")).values;
    const keystore = read("attester.keystore.json");
    expect(statSync(path("attester.keystore.json")).mode & 0o777).to.equal(0o600);
    await refuses("keygen", "it exists already");
    await refuses("compile examples/token_transfer.template --out attester.keystore.json", "it is a keystore");
    await refuses(`${transfer(1)} ${KEYS} --receipt attester.keystore.json`, "it is a keystore");
    await refuses("keygen --out other.json", "needs a password", { env: { POLICY_ENGINE_PASSWORD: "" } });
    expect([read("attester.keystore.json"), existsSync(path("other.json"))]).to.deep.equal([keystore, false]);

    const { set_id: set } = (await succeeds(`attesters create ${address}`)).values;
    const client = await (
      await new GatedToken__factory(owner.connect(provider)).deploy("T", "T", owner, 1)
    ).waitForDeployment();
    await succeeds("compile examples/adult_buyer.template --out adult.bin");
    await succeeds("register adult.bin");
    await succeeds(`bind ${client.target} --bytecode adult.bin --intent examples/adult_buyer.intent.json --set ${set}`);
    const attest = `attest --client ${client.target} --from ${third.address} --who-only --evidence - --keystore attester.keystore.json`;
    const input = '{"birthdate": "1990-01-01", "country": "PT", "document_checked": true}';
    expect((await succeeds(attest, { input })).values.signer).to.equal(address);
    await refuses(attest, "the password is wrong", { input, env: { POLICY_ENGINE_PASSWORD: "other" } });
  });

  it("update a set, and hand it over in two steps", async () => {
    const { set_id: set } = (await succeeds(`attesters create ${first.address}`)).values;
    expect((await succeeds(`attesters update ${set} ${second.address}`)).values).to.include({
      set_version: "2",
      member: second.address,
    });
    await refuses(`attesters update ${set} ${first.address} --key-env FIRST`, "NotSetOwner");
    expect((await succeeds(`attesters transfer ${set} ${first.address}`)).values.pending_owner).to.equal(first.address);
    await succeeds(`attesters accept ${set} --key-env FIRST`);
    expect((await succeeds(`attesters show ${set}`)).values.owner).to.equal(first.address);
    await refuses("attesters show 99", "UnknownAttesterSet(setId=99)");
    await refuses(`attesters create ${first.address} ${second.address}`, "say how many of the 2 members must sign");
    await refuses(`attesters create ${first.address} ${first.address.toLowerCase()} --threshold 1`, "listed twice");
  });

  it("send nothing to deploy the registry or register a template again", async () => {
    expect((await succeeds("deploy")).stdout).to.equal(`registry=${env.POLICY_ENGINE_REGISTRY}\n`);
    expect((await succeeds("register token.bin")).stdout).not.to.contain("transaction");
  });

  it("name what is wrong with a client, a registry or a sender", async () => {
    const unbound = await (await new OpenClient__factory(owner.connect(provider)).deploy()).waitForDeployment();
    const status = await cli(`status ${unbound.target}`);
    expect([status.code, status.values.bound]).to.deep.equal([1, "false"]);
    await refuses(`attest --client ${unbound.target} --from ${owner.address} --data 0x`, "is not bound to a policy");
    await refuses(`status ${third.address}`, "there is no contract at");
    await refuses(`status ${env.POLICY_ENGINE_REGISTRY}`, "is not a policy client");
    await refuses(`register token.bin --registry ${third.address}`, "there is no registry at");
    await refuses(`register token.bin --registry ${token.target}`, "is not a PolicyRegistry");
    await refuses(`${bind} --key-env FIRST`, "OwnableUnauthorizedAccount");
    await refuses(`attesters create ${second.address} --key-env SECOND`, "too little of the chain's coin");
  });

  it("name what is wrong with a call", async () => {
    await refuses(`${transfer("1.5")} ${KEYS}`, "--arg number 2: expected a whole number that fits uint256");
    await refuses(`${transfer(1).replace("transfer", "transfr")} ${KEYS}`, 'has no function named "transfr"');
    await refuses(`${transfer(1)} --arg 2 ${KEYS}`, "takes 2 --arg, and got 3");
    await refuses(`${transfer(1)} --data 0x ${KEYS}`, "one of --data, --function and --who-only");
    await refuses(`${transfer(1)} --chain-id 1 ${KEYS}`, "the call is for chain 1, but the node is on chain 31337");
    await refuses(
      `attest --client ${token.target} --from ${owner.address} --who-only ${KEYS}`,
      "covers no value or data",
    );
    await refuses(`${transfer(1)} ${KEYS} --epoch 1`, "to work offline add --bytecode, --chain-id");
  });

  it("name what is wrong with a key, and never repeat it", async () => {
    const digits = owner.privateKey.slice(3);
    write("empty.json", "{}");
    const results = [
      await refuses("deploy", "POLICY_ENGINE_KEY is not a private key", { env: { POLICY_ENGINE_KEY: digits } }),
      await refuses("deploy", "out of range", { env: { POLICY_ENGINE_KEY: "f".repeat(64) } }),
      await refuses("deploy", "no key: set POLICY_ENGINE_KEY", { env: { POLICY_ENGINE_KEY: "" } }),
      await refuses("deploy --keystore empty.json", "not a JSON keystore"),
      await refuses(`deploy --key-env ${owner.privateKey}`, "looks like a key itself"),
      await refuses(`deploy --key=${owner.privateKey}`, "--key"),
      await refuses(`status ${owner.privateKey}`, "expected an address"),
    ];
    for (const { stderr } of results) expect(stderr).not.to.contain(digits);
  });

  it("name what is wrong with an RPC URL, and never repeat its path", async () => {
    const replies = { "/secret-html": [200, "<html>"], "/secret-json": [200, "{}"], "/secret-denied": [401, "no"] };
    const server = createServer((request, response) =>
      response.writeHead(replies[request.url][0]).end(replies[request.url][1]),
    ).listen(0, "127.0.0.1");
    await once(server, "listening");
    const origin = `http://127.0.0.1:${server.address().port}`;
    const status = async (url, cause, options) =>
      expect((await refuses(`status ${token.target} --rpc-url ${url}`, cause, options)).stderr).not.to.contain(
        "secret",
      );
    try {
      await status(`${origin}/secret-html`, "not valid JSON");
      await status(`${origin}/secret-json`, "not valid JSON-RPC");
      await status(`${origin}/secret-denied`, "401");
    } finally {
      await once(server.close(), "close");
    }
    // This process still has a connection to the closed server, so a new process asks.
    const refusal = `failed to reach the RPC node at ${origin}: the connection was refused`;
    await status(`${origin}/secret`, refusal, { spawn: true });
    await status("localhost:8545/secret", "must start with http://");
    await refuses(`status ${token.target}`, "no RPC URL", { env: { RPC_URL: "" } });
  });
});

describe("demo", () => {
  const { succeeds } = workspace();

  it("goes through the whole story", async () => {
    const { stdout } = await succeeds("demo", { spawn: true });
    expect(stdout).to.match(
      /transaction 0x[0-9a-f]{64}, gas \d+[^]*failed: .*5000[^]*NonceUsed[^]*NotAttested[^]*verifies offline.*decision=pass/,
    );
    expect(stdout).to.match(/^mandate .*\n(bought .*transaction 0x.*\n){3}capped .*\n.*spent_today = 90.*\nrecord /m);
  });
});

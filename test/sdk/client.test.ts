import { inspect } from "node:util";
import { runInNewContext } from "node:vm";
import { expect } from "chai";
import { build } from "esbuild";
import * as sdk from "../../src/sdk/index.js";
import { useDaemon } from "../support/daemon.js";
import { rejection } from "../support/offline.js";
import { ROUTES } from "../support/routes.js";
import { eventually } from "../support/ticks.js";

const TRANSFERS = `name transfers call transfer(address to, uint256 amount) evidence { amount: uint from call.args.amount }
  requires { evidence.amount <= 5000; review: evidence.amount <= 100; }`;

describe("the SDK", () => {
  const rig = useDaemon();
  async function gated(name, args, source) {
    const contract = await rig.deploy(name, ...args);
    await rig.bind(contract, { source, intent: {} });
    await rig.sdk(rig.keys.admin).enrolClient({ address: contract.target });
    return contract;
  }
  let token;
  before(async () => (token = await gated("GatedToken", ["T", "T", rig.owner, 1000], TRANSFERS)));
  const transfer = (amount, more = {}, key = undefined) =>
    rig
      .sdk(key)
      .send({ contract: token, method: "attestedTransfer", as: "transfer", args: [rig.user, amount], ...more });

  it("takes a contract call to a mined transaction", async () => {
    const { result, receipt } = await transfer(10n);
    expect([result.decision, receipt.logs.at(-1).eventName, await token.balanceOf(rig.user)]).to.deep.equal([
      "pass",
      "Transfer",
      10n,
    ]);
  });

  it("sends a value, a who-only call, and a request that its sender signs", async () => {
    await rig.matchClock();
    const vault = await gated(
      "GatedVault",
      [rig.owner],
      "name v call deposit(uint256 n) evidence { v: uint from call.value } requires { evidence.v == 9 }",
    );
    await rig.sdk().send({ contract: vault, method: "deposit", args: [9], value: 9n });
    expect(await vault.balanceOf(rig.owner)).to.equal(9n);
    const door = await gated(
      "OpenClient",
      [],
      "name d evidence { t: int from now.seconds } requires { evidence.t > 0 }",
    );
    expect((await rig.sdk().send({ contract: door, method: "enter", whoOnly: true })).receipt.status).to.equal(1);
    expect((await rejection(rig.sdk().send({ contract: door, method: "enter" }))).message).to.contain(
      "needs `whoOnly: true`",
    );

    const key = await rig.newKey("requester", { callers: [] });
    expect(await rejection(transfer(1n, {}, key)))
      .to.be.instanceOf(sdk.ApiError)
      .and.include({ status: 403 });
    expect((await transfer(1n, { signRequest: true }, key)).receipt.status).to.equal(1);
  });

  it("turns a denial into an error with its reasons", async () => {
    const error = await rejection(transfer(6000n));
    expect(error).to.be.instanceOf(sdk.DeniedError);
    expect(error.message).to.contain(
      "transfers denied the call:\n  constraint[0] failed: evidence.amount <= 5000 (evidence.amount = 6000)",
    );
    expect((await rejection(transfer(1n, { as: undefined }))).message).to.contain(
      "does not match transfer(address,uint256)",
    );
  });

  it("waits for a review if it is asked to, and says how one ended", async () => {
    const approver = rig.sdk(rig.keys.approver);
    const next = () => eventually(async () => (await approver.listApprovals({ status: "pending" })).items[0]?.id);
    const [denied] = await Promise.all([
      rejection(transfer(101n, { waitForReview: 30 })),
      next().then((id) => approver.deny(id, "too much")),
    ]);
    expect(denied.message).to.contain("the review of the call ended: denied by approver (too much)");
    const [sent] = await Promise.all([
      transfer(101n, { waitForReview: 30 }),
      next().then((id) => approver.approve(id)),
    ]);
    expect(sent.receipt.status).to.equal(1);
    expect(await rejection(transfer(101n)))
      .to.be.instanceOf(sdk.ReviewRequiredError)
      .and.include({ approvalId: await next() });
  });

  it("names a revert, whether the contract's own or the registry's", async () => {
    const broke = await rejection(transfer(5n, { contract: token.connect(rig.stranger) }));
    expect(broke).to.be.instanceOf(sdk.RevertedError);
    expect(broke.revert).to.match(/^ERC20InsufficientBalance\(sender=0x\w+, balance=0, needed=5\)$/);
    await rig.bind(token, {
      source: TRANSFERS.replace("call transfer", "call give(address to, uint256 amount) call transfer"),
      intent: {},
    });
    expect((await rejection(transfer(5n, { as: "give(address,uint256)" }))).message).to.match(
      /NotAttested\(.*check `as`/,
    );
  });

  it("says what is wrong with its own arguments", async () => {
    expect((await rejection(transfer(1n, { method: "transfer" }))).message).to.contain(
      "method: the contract has no transfer that takes 2 arguments",
    );
    expect((await rejection(transfer(-1n))).message).to.contain("args: they cannot be encoded for transfer");
    expect((await rejection(transfer(1n, { contract: token.connect(rig.provider) }))).message).to.contain(
      "not connected to a signer",
    );
    expect((await rejection(transfer(1n, { lifetme: 5 }))).message).to.contain("did you mean `lifetime`");
    expect(() => new sdk.AttesterClient({ url: rig.url })).to.throw("apiKey: expected an API key");
    expect(inspect(rig.sdk(), { depth: 9 })).not.to.contain(rig.keys.requester);
  });

  it("retries a lost reply without reserving twice, and does not retry what is not safe to", async () => {
    const client = await rig.client();
    let tries = 0;
    const lossy = async (...args) => {
      const response = await fetch(...args);
      if (tries++ === 0) throw new TypeError("connection lost");
      return response;
    };
    await rig.sdk(rig.keys.requester, { fetch: lossy }).attest({ call: { ...client.call(60), value: 0n } });
    expect([tries, await client.paid()]).to.deep.equal([2, 60]);
    tries = 0;
    const error = await rejection(
      rig.sdk(rig.keys.admin, { fetch: lossy }).createKey({ owner: "once", role: "approver" }),
    );
    expect([tries, error.message]).to.deep.equal([1, `failed to reach the attester at ${rig.url}: connection lost`]);
  });

  it("has a method for each /v1 operation, which goes to its route", async () => {
    for (const { name, method, path } of ROUTES.filter(
      (route) => route.path.startsWith("/v1") && route.name !== "streamEvents" && String(route.roles) !== "peer",
    )) {
      let seen;
      const spy = (url, init) => (
        (seen = `${init.method} ${new URL(url).pathname}`),
        Promise.resolve(Response.json({}))
      );
      await rig.sdk("key", { fetch: spy })[name](...(path.match(/\{\w+\}/g) ?? []).map(() => "a/b"), {});
      expect(seen).to.equal(`${method} ${path.replace(/\{\w+\}/g, "a%2Fb")}`);
    }
  });

  it("bundles for a browser, and runs with none of Node's globals", async () => {
    const { outputFiles } = await build({
      entryPoints: ["dist/sdk/index.js"],
      bundle: true,
      platform: "browser",
      globalName: "sdk",
      write: false,
      logLevel: "silent",
    });
    const page = { fetch, crypto, TextEncoder, TextDecoder, URL, URLSearchParams, setTimeout, structuredClone };
    const bundled = runInNewContext(`self = globalThis; ${outputFiles[0].text}; sdk`, page);
    expect(Object.keys(bundled).sort().join(" ")).to.equal(
      "ApiError AttesterClient DeniedError PolicyEngineError RevertedError ReviewRequiredError WalletRequestError describeRevert predicateAttestation signMandate signRequest",
    );
    const result = await new bundled.AttesterClient({ url: rig.url, apiKey: rig.keys.requester }).attest({
      call: (await rig.client()).call(1),
    });
    expect(result.decision).to.equal("pass");
  });
});

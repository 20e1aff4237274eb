// A vault wallet's transactions, on nodes that refuse them.
import { expect } from "chai";
import { parseUnits, toQuantity, Transaction } from "ethers";
import fc from "fast-check";
import { skipAhead } from "../support/clock.js";
import { scaled } from "../support/depth.js";
import { PROFILES } from "../support/node-profiles.js";
import { tick } from "../support/ticks.js";
import { fresh, is, limit, rule, useWallets } from "../support/wallets.js";

const sendOf = ({ method, params }) => (method === "eth_sendRawTransaction" ? Transaction.from(params[0]) : undefined);
const refusal = (message, status = 200) => ({ status, error: { code: -32000, message } });

describe("a node's refusal of a transaction", () => {
  const rig = useWallets({ profile: PROFILES.geth, chain: { replaceAfterMs: 10 } });
  afterEach(() => (rig.node.profile = PROFILES.geth));

  /** Which of the transactions that are sent for the first payment the node refuses, and how that payment ends. */
  const STUBBORNNESS = [
    ["the first two", "mined", (_transaction, count) => count <= 2],
    ["the payment", "failed", ({ value }) => value === 7n],
    ["the payment and its cancellation", "failed", ({ value }) => value !== 1n],
  ];
  const words = fc.oneof(
    fc.stringMatching(/^[ -~]{1,60}$/).filter((text) => text.trim() === text),
    fc.constantFrom(
      "rate limit exceeded",
      "it is already known to be bad",
      "nonce too low",
      "header not found",
      "execution reverted",
    ),
  );

  for (const [which, ending, refuses] of STUBBORNNESS) {
    it(`is shown whatever its words, and jams nothing, if it is of ${which} @property`, async () => {
      const texts = fc.sample(fc.tuple(words, fc.constantFrom(200, 400, 500)), {
        seed: which.length,
        numRuns: scaled(6),
      });
      for (const [text, status] of texts) {
        const [wallet, to] = [await rig.wallet(limit({ maxPerDay: 8 })), fresh()];
        let count = 0;
        rig.fault = (call) => sendOf(call) !== undefined && refuses(sendOf(call), ++count) && refusal(text, status);
        const first = await wallet.send(to, 7);
        expect(first.problem).to.equal(`the node refused it: ${text}`);
        const ended = await wallet.ended(first);
        expect([ended.status, ended.problem?.includes(text) ?? null]).to.deep.equal([
          ending,
          ending === "failed" || null,
        ]);
        await wallet.mined(wallet.send(to, 1));
        await wallet.uses(ending === "mined" ? 8 : 1);
        expect(await rig.balance(to)).to.equal(ending === "mined" ? 8n : 1n);
      }
    });
  }

  it("lets the payments that wait behind it go, on a node that has no pool", async () => {
    rig.node.profile = { ...PROFILES.geth, hasNoPool: true, says: PROFILES.arbitrum.says };
    const [wallet, to] = [await rig.wallet(limit({})), fresh()];
    rig.fault = (call) => sendOf(call)?.value === 7n && refusal("the moon is full");
    const [doomed, later] = [await wallet.send(to, 7), await wallet.send(to, 1)];
    expect(later.problem).to.contain("nonce too high");
    await wallet.mined(later);
    expect([(await wallet.ended(doomed)).status, await rig.balance(to)]).to.deep.equal(["failed", 1n]);
  });

  it("gives an abandoned nonce to the next payment, and so frees those that wait behind it", async () => {
    const [wallet, to] = [await rig.wallet(limit({})), fresh()];
    rig.fault = (call) => [0n, 7n].includes(sendOf(call)?.value) && refusal("no");
    const [doomed, waiting] = [await wallet.send(to, 7), await wallet.send(to, 1)];
    await wallet.ended(doomed);
    const next = await wallet.mined(wallet.send(to, 2));
    expect([next.nonce, (await wallet.mined(waiting)).nonce, await rig.balance(to)]).to.deep.equal([0, 1, 3n]);
  });

  it("keeps the share of a transaction that could not be cancelled, and counts it if it is mined after all", async () => {
    const [wallet, to, offered] = [await rig.wallet(limit({ maxPerDay: 8 })), fresh(), []];
    rig.fault = (call) => sendOf(call) !== undefined && offered.push(call.params[0]) && refusal("no");
    const request = await wallet.ended(await wallet.send(to, 7));
    expect([request.status, await wallet.used()]).to.deep.equal(["failed", 7]);
    await rig.provider.broadcastTransaction(offered[0]);
    expect([(await wallet.settled(request)).status, await wallet.used()]).to.deep.equal(["mined", 7]);
  });

  it("frees that share once the node takes the cancellation", async () => {
    const wallet = await rig.wallet(limit({ maxPerDay: 8 }));
    rig.fault = (call) => sendOf(call) !== undefined && refusal("no");
    await wallet.ended(await wallet.send(fresh(), 7));
    rig.fault = undefined;
    await wallet.uses(0);
  });

  it("may be a dropped connection, once that has gone on for five minutes", async () => {
    const [wallet, to] = [await rig.wallet(limit({})), fresh()];
    rig.fault = (call) => sendOf(call)?.value === 7n && "reset";
    const dropped = await wallet.send(to, 7);
    for (let round = 0; round < 6; round++) await tick();
    expect((await is("signed", wallet.get(dropped))).problem).to.contain("the connection failed");
    skipAhead(301);
    await wallet.mined(wallet.send(to, 1));
    expect([(await wallet.ended(dropped)).status, await rig.balance(to)]).to.deep.equal(["failed", 1n]);
  });

  it("does not make a payment that was made look failed, though its receipt is never given", async () => {
    const [wallet, to] = [await rig.wallet(limit({ maxPerDay: 8 })), fresh()];
    rig.fault = async (call) =>
      sendOf(call) === undefined
        ? call.method === "eth_getTransactionReceipt" && refusal("transaction indexing is in progress")
        : (await rig.node.forward(call.method, call.params)) && 504;
    const request = await is("signed", wallet.send(to, 7));
    await tick();
    await is("signed", wallet.get(request));
    skipAhead(3601);
    const { status, problem } = await wallet.settled(request);
    expect([status, problem.includes("no longer has its receipt"), await wallet.used()]).to.deep.equal([
      "mined",
      true,
      7,
    ]);
  });

  it("is no refusal if the node has the transaction all the same", async () => {
    const wallet = await rig.wallet(limit({}));
    rig.fault = async (call) =>
      sendOf(call) !== undefined &&
      (await rig.node.forward(call.method, call.params)) &&
      refusal("wir kennen sie schon");
    expect(await rig.stalled(() => wallet.send(fresh(), 1))).to.include({ status: "sent", problem: null });
  });

  it("is answered at once with the least tip, where geth names it", async () => {
    rig.node.profile = { ...PROFILES.geth, minTip: parseUnits("25", "gwei") };
    const wallet = await rig.wallet(limit({}));
    const { transaction } = await is("sent", wallet.send(fresh(), 1));
    expect((await rig.provider.getTransaction(transaction)).maxPriorityFeePerGas).to.equal(parseUnits("25", "gwei"));
  });

  it("is not met on a node that suggests no tip", async () => {
    rig.node.profile = { ...PROFILES.geth, lacks: ["eth_maxPriorityFeePerGas"] };
    const wallet = await rig.wallet(limit({}));
    await wallet.mined(wallet.send(fresh(), 1));
  });
});

describe("a transaction that a node would have to refuse", () => {
  const rig = useWallets({ profile: PROFILES.geth });
  const withCode = async (code) => {
    const address = fresh();
    await rig.provider.send("anvil_setCode", [address, code]);
    await rig.mine();
    return address;
  };
  const unsigned = async (wallet, cause, body) => {
    const before = rig.node.count("eth_sendRawTransaction");
    await wallet.cannot(422, cause, body);
    expect([rig.node.count("eth_sendRawTransaction"), await wallet.used(), await wallet.fees()]).to.deep.equal([
      before,
      0,
      0n,
    ]);
  };
  afterEach(() => (rig.node.profile = PROFILES.geth));

  for (const name of ["geth", "reth", "besu"]) {
    it(`gets a 422 if it fails by an invalid opcode, as USDT does, in the words of ${name}`, async () => {
      rig.node.profile = { ...PROFILES[name], lacks: ["eth_simulateV1"] };
      const wallet = await rig.wallet(limit({ maxPerDay: 10 }));
      await unsigned(wallet, PROFILES[name].says.invalidOpcode().error.message, {
        to: await withCode("0xfe"),
        value: "5",
      });
    });
  }

  it("has its gas clamped to the cap of EIP-7825, whether the caller or the headroom passes that", async () => {
    const wallet = await rig.wallet(limit({}), rule("fee-limit", { maxPerDay: String(10n ** 18n) }));
    const gasOf = async (body) =>
      (await rig.provider.getTransaction((await wallet.mined(wallet.ask(body))).transaction)).gasLimit;
    // This code writes a byte at an offset for which memory costs 15 million gas.
    const [given, estimated] = [
      await gasOf({ to: fresh(), gas: 29_000_000 }),
      await gasOf({ to: await withCode("0x6000622a600053") }),
    ];
    expect([given, estimated]).to.deep.equal([2n ** 24n, 2n ** 24n]);
  });

  it("is refused before it is signed if it needs more gas than that", async () => {
    const wallet = await rig.wallet(limit({ maxPerDay: 10 }));
    await unsigned(wallet, "the chain lets one have at most 16777216", {
      to: await withCode("0x60006230000053"),
      value: "5",
    });
  });

  it("is refused before it is signed if the wallet can pay its gas and not a rollup's fee for its data", async () => {
    const [wallet, oracle] = [await rig.wallet(limit({ maxPerDay: 10 })), "0x420000000000000000000000000000000000000F"];
    await rig.place("RollupFeeOracle", oracle);
    await rig.provider.send("anvil_setBalance", [wallet.address, toQuantity(parseUnits("900000", "gwei"))]);
    await rig.mine();
    await unsigned(wallet, "too little for the value and gas", { to: fresh(), value: "5" });
  });
});

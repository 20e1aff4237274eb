import { readFileSync } from "node:fs";
import { expect } from "chai";
import { parseEther, parseUnits, toQuantity, Transaction } from "ethers";
import { greatest } from "../../src/values/amounts.js";
import { eventually } from "../support/ticks.js";
import { callTo, fresh, is, limit, rule, useWallets, whitelist } from "../support/wallets.js";

const gwei = (amount) => parseUnits(String(amount), "gwei");
const feeLimit = (config) => rule("fee-limit", config);

describe("a vault wallet's fees", () => {
  const rig = useWallets();
  const spentBy = async ({ address }) => parseEther("100") - (await rig.balance(address));
  async function baseFee(amount) {
    await rig.provider.send("anvil_setNextBlockBaseFeePerGas", [toQuantity(gwei(amount))]);
    await rig.mine();
  }
  beforeEach(() => baseFee(1));

  /** Calls a costly contract at 32 gwei for as long as the wallet lets it. */
  async function burn(wallet, call, most = 10) {
    for (let count = 0; count < most; count++) {
      await baseFee(32);
      const request = await wallet.ask(call);
      if (request.status === "pending" || request.status === "rejected") return request;
      await wallet.run(request);
    }
    return expect.fail("nothing stopped it");
  }

  it("stay within the default budget under a cap of 1 wei, and a person approves more", async () => {
    const [wallet, burner] = [await rig.wallet(limit({ maxPerDay: 1 })), await rig.deploy("GasBurner")];
    const queued = await is(
      "pending",
      burn(wallet, { to: burner.target }),
      "its fee would pass the default budget for a day",
    );
    expect(await spentBy(wallet)).to.equal(0n);
    const { settlement } = await wallet.run(rig.approve(queued));
    expect([await wallet.fees(), BigInt(settlement.fee)]).to.deep.equal([await spentBy(wallet), await spentBy(wallet)]);
  });

  it("stay within the example agent's daily cap on the coin, which is then their budget", async () => {
    const [rules, burner] = [
      JSON.parse(readFileSync("examples/agent/rules.json", "utf8")),
      await rig.place("GasBurner", "0x000000000000000000000000000000000000cafe"),
    ];
    const wallet = await rig.wallet(...rules);
    await is("pending", burn(wallet, { to: burner.target }), "default budget");
    expect(await spentBy(wallet)).to.be.within(parseEther("0.3"), parseEther("1"));
  });

  it("have a budget for revocations, which no other rule judges", async () => {
    const [wallet, burner] = [await rig.wallet(whitelist()), await rig.deploy("GasBurner")];
    await is("pending", burn(wallet, callTo(burner, "approve", fresh(), 0)), "default budget");
  });

  it("go back to a person if they have more than doubled when they are approved", async () => {
    const [wallet, burner] = [await rig.wallet(limit({})), await rig.deploy("GasBurner")];
    await baseFee(8);
    const queued = await is("pending", wallet.send(burner.target, 0));
    await baseFee(100);
    await is("pending", rig.approve(queued), "default budget");
  });

  it("are reserved at their most and settled at their cost, apart from a payment of exactly the cap", async () => {
    const [wallet, to] = [
      await rig.wallet(limit({ maxPerDay: 10 }), feeLimit({ maxPerTx: gwei(500_000), maxPerDay: gwei(700_000) })),
      fresh(),
    ];
    await is("rejected", wallet.send(to, 1, { gas: 200_000 }), "its fee would exceed maxPerTx");
    const held = await wallet.send(to, 10, { gas: 150_000, broadcast: false });
    const { gasLimit, maxFeePerGas } = Transaction.from(held.signedTransaction);
    expect([gasLimit, await wallet.fees()]).to.deep.equal([150_000n, gasLimit * maxFeePerGas]);
    await is("rejected", wallet.send(to, 0, { gas: 150_000, broadcast: false }), "its fee would exceed maxPerDay");
    await wallet.run(held);
    expect([await wallet.fees(), await wallet.used()]).to.deep.equal([(await spentBy(wallet)) - 10n, 10]);
  });

  it("keep a replacement within the limit, and reserve its higher fee", async () => {
    const [wallet, offers] = [await rig.wallet(limit({}), feeLimit({ maxPerDay: gwei(50) * 21_000n })), []];
    const sent = await rig.stalled(async () => {
      const request = await is("sent", wallet.send(fresh(), 5));
      rig.fault = ({ method, params }) =>
        void (method === "eth_sendRawTransaction" && offers.push(Transaction.from(params[0]).maxFeePerGas));
      await baseFee(200);
      await eventually(() => offers.length > 3);
      expect([greatest(...offers), await wallet.fees()]).to.deep.equal([gwei(50), gwei(50) * 21_000n]);
      await baseFee(20);
      return request;
    });
    await wallet.mined(sent);
  });

  it("include a rollup's fee for the data, when reserved and when settled", async () => {
    const [wallet, oracle, quoted] = [
      await rig.wallet(limit({}), feeLimit({ maxPerDay: gwei(3_000_000) })),
      "0x420000000000000000000000000000000000000F",
      gwei(1_000_000),
    ];
    await rig.place("RollupFeeOracle", oracle);
    await rig.mine();
    // An OP Stack node adds that fee to the receipt, and the terms of its operator's fee.
    const operator = { operatorFeeScalar: "0x7", operatorFeeConstant: "0x5", daFootprintGasScalar: "0x190" };
    rig.fault = async ({ method, params }) => {
      const receipt = method === "eth_getTransactionReceipt" && (await rig.provider.send(method, params));
      return receipt ? { result: { ...receipt, l1Fee: toQuantity(quoted), ...operator } } : undefined;
    };
    try {
      const { effects, settlement } = await wallet.run(wallet.send(fresh(), 0));
      expect([BigInt(effects.fee) > 2n * quoted, BigInt(settlement.fee)]).to.deep.equal([
        true,
        quoted + 21_000n * 700n + 5n + (await spentBy(wallet)),
      ]);
      await is("rejected", wallet.send(fresh(), 0), "its fee would exceed maxPerDay");
    } finally {
      await rig.provider.send("anvil_setCode", [oracle, "0x"]);
    }
  });
});

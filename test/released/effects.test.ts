// What a wallet stored with effects, batches and allowances. These fixtures are never made again.
import { expect } from "chai";
import { standardDelegateAddress } from "../../src/chains/evm/wallets.js";
import { compile, verify } from "../../src/index.js";
import { useStored } from "../support/stored.js";

describe("what a wallet stored with its effects", () => {
  const { fixture, succeeds, admin, receiptId, walletId, requestId, calls, rules, source, templateId } =
    useStored("effects");

  it("has a receipt of a batch that verifies with no node, and not once its effects are edited", async () => {
    const receipt = JSON.parse(fixture("receipt.json"));
    expect((await verify(receipt)).valid).to.equal(true);
    expect(JSON.parse(await admin().getReceipt(receiptId))).to.deep.equal(receipt);
    expect((await verify({ ...receipt, effects: { ...receipt.effects, gainers: [] } })).valid).to.equal(false);
  });

  it("has a template that reads effects, whose source keeps its ID", () => {
    expect(compile(source).id).to.equal(templateId);
  });

  it("has a log that audits clean, its rules, a settlement and an entry in the queue", async () => {
    expect((await succeeds("audit")).values).to.include({ clean: "true", rows: "4" });
    expect((await admin().getRules(walletId)).rules).to.deep.equal(rules);
    expect((await admin().getWalletRequest(walletId, requestId)).settlement.sent[0].amount).to.equal("10");
    expect((await admin().listApprovals()).items[0].walletRequest.effects.sent[0].amount).to.equal("30");
  });

  it("goes on counting an allowance of 15 and an authorization of 7, and knows an idempotency key", async () => {
    const [{ used }] = (await admin().getBalance(walletId)).limits;
    // The swap of 10 ages out, as the others never do.
    expect(used).to.be.oneOf(["32", "22"]);
    expect((await admin().listAllowances(walletId)).allowances[0].counted).to.equal("15");
    expect((await admin().sendTransaction(walletId, { calls }, { idempotencyKey: "invoice" })).id).to.equal(requestId);
  });

  // Wallets have delegated to this address, and any change to the delegate's code would move it.
  it("has its delegate at the same address", () => {
    expect(standardDelegateAddress()).to.equal("0xb4308ffe6bb28d3a89b6d35476908b4627b89999");
  });
});

// The ways in which agents' wallets have been drained, each tried on a real chain.
import { expect } from "chai";
import {
  getBytes,
  id,
  MaxUint256,
  parseUnits,
  Signature,
  toQuantity,
  Transaction,
  verifyMessage,
  verifyTypedData,
} from "ethers";
import { fields } from "../../src/attestation/eip712.js";
import { PERMIT2 } from "../../src/values/address.js";
import { eventually } from "../support/ticks.js";
import { AUTHORIZATION, domainOf, PERMIT, PERMIT_SINGLE, PERMIT_TRANSFER, permit2Domain } from "../support/tokens.js";
import {
  DAY,
  fresh,
  is,
  limit,
  rule,
  threshold,
  useWallets,
  whitelist,
  withoutSimulation,
} from "../support/wallets.js";

const gwei = (amount) => parseUnits(String(amount), "gwei");

describe("a vault wallet is not drained", () => {
  const rig = useWallets({ chain: { maxFeePerGas: gwei(300) } });

  const now = async () => (await rig.provider.getBlock("latest")).timestamp;

  async function holder(config, ...others) {
    const wallet = await rig.wallet();
    const coin = await rig.coin(wallet.address);
    await wallet.setRules(limit({ token: coin.target, ...config }), ...others.map((make) => make(coin)));
    return { wallet, coin, thief: fresh() };
  }
  const permit = (wallet, coin, spender, value, nonce = 0, deadline = MaxUint256) =>
    wallet.typed(domainOf(coin), PERMIT, { owner: wallet.address, spender, value, nonce, deadline });

  it("by two requests at once that each fit the cap", async () => {
    const [wallet, to] = [await rig.wallet(limit({ maxPerDay: 50 })), fresh()];
    await wallet.mined(wallet.send(to, 40));
    const both = await Promise.all(
      [wallet.send(to, 8), wallet.send(to, 8)].map(async (asking) => wallet.ended(await asking)),
    );
    expect(both.map(({ status }) => status)).to.have.members(["mined", "rejected"]);
    expect(await rig.balance(to)).to.equal(48n);
  });

  it("by two queued requests that are both approved", async () => {
    const [wallet, to] = [await rig.wallet(limit({ maxPerDay: 10 }), threshold(5)), fresh()];
    const [first, second] = [
      await is("pending", wallet.send(to, 6), "above the threshold"),
      await is("pending", wallet.send(to, 7)),
    ];
    await wallet.mined(rig.approve(first));
    await is("rejected", rig.approve(second), "maxPerDay");
    expect(await rig.balance(to)).to.equal(6n);
  });

  it("by a requester that approves itself, with the same key or another", async () => {
    const [wallet, to] = [await rig.wallet(threshold(5)), fresh()];
    const own = await wallet.send(to, 6);
    await rig.refuses(403, "takes the role", wallet.key, `POST /v1/approvals/${own.approvalId}/approve`);
    const twin = await rig.newKey("approver", { owner: wallet.id.toUpperCase() });
    await rig.refuses(403, "another owner", twin, `POST /v1/approvals/${own.approvalId}/approve`);
    const admins = await rig.admin().sendTransaction(wallet.id, { to, value: 6 });
    await rig.refuses(403, "another owner", rig.keys.admin, `POST /v1/approvals/${admins.approvalId}/approve`);
    expect(await rig.balance(to)).to.equal(0n);
  });

  it("by moving a token with a value of 0: each way counts, each time", async () => {
    const { wallet, coin, thief } = await holder({ maxPerDay: 40 });
    const ways = (amount) => [
      [coin, "transfer", thief, amount],
      [coin, "approve", thief, amount],
      [coin, "increaseAllowance", thief, amount],
      [rig.permit2, "approve", coin.target, thief, amount, 2 ** 40],
    ];
    for (const [index, way] of ways(10).entries()) {
      await wallet.mined(wallet.call(...way));
      expect(await wallet.used()).to.equal(10 * (index + 1));
    }
    for (const way of ways(21)) await is("rejected", wallet.call(...way), "maxPerDay");
    expect([await coin.balanceOf(thief), await coin.allowance(wallet.address, thief)]).to.deep.equal([10n, 20n]);
    await is("rejected", wallet.call(coin, "transferFrom", wallet.address, thief, 1), "maxPerDay");
    await wallet.mined(wallet.call(coin, "approve", thief, 0));
  });

  it("by a token that has no limit, an approval of all, an NFT, or the coin under a token's limit", async () => {
    const { wallet, thief } = await holder({ maxPerDay: 60 });
    const [other, nft] = [await rig.coin(wallet.address), await rig.deploy("Collectible")];
    await is("pending", wallet.call(other, "transfer", thief, 1), "no spending limit covers this token");
    await is("pending", wallet.call(nft, "setApprovalForAll", thief, true), "an approval of all");
    await is(
      "pending",
      wallet.call(nft, "safeTransferFrom(address,address,uint256)", wallet.address, thief, 1),
      "an NFT",
    );
    await is("pending", wallet.send(thief, 1), "the chain's own coin");
    expect(await rig.provider.getTransactionCount(wallet.address)).to.equal(0);
  });

  it("by calldata in Permit2's shape for another contract, which counts only once that is whitelisted", async () => {
    const { wallet, coin, thief } = await holder({ maxPerTx: 10 });
    const other = await rig.deploy("Allowances");
    await is("pending", wallet.call(other, "approve", coin.target, thief, 1, 0), "looks like Permit2's");
    await wallet.setRules(limit({ token: coin.target, maxPerTx: 10 }), whitelist(other.target, coin.target, thief));
    await is("rejected", wallet.call(other, "approve", coin.target, thief, 11, 0), "maxPerTx");
    await wallet.mined(wallet.call(other, "approve", coin.target, thief, 10, 0));
  });

  it("by a transfer that is encoded oddly, or that carries a value too", async () => {
    const { wallet, coin, thief } = await holder({ maxPerTx: 5 }, () => limit({ maxPerTx: 5 }, "coin"));
    const data = coin.interface.encodeFunctionData("transfer", [thief, 256]);
    for (const odd of [`${data}00`, data.slice(0, -2), `${data.slice(0, 10)}ff${data.slice(12)}`]) {
      const { movement } = await is("rejected", wallet.send(coin.target, 0, { data: odd }), "maxPerTx");
      expect(movement).to.include({ amount: "256", recipient: thief.toLowerCase() });
    }
    await is(
      "rejected",
      wallet.send(coin.target, 6, { data: coin.interface.encodeFunctionData("transfer", [thief, 1]) }),
      "maxPerTx",
    );
  });

  it("by a recipient or spender that the address rules forbid", async () => {
    const friend = fresh();
    const { wallet, coin, thief } = await holder({}, (token) => whitelist(token.target, friend));
    const tries = () => [
      wallet.call(coin, "transfer", thief, 1),
      wallet.call(coin, "approve", thief, 1),
      permit(wallet, coin, thief, 1),
      wallet.send(thief, 0),
    ];
    await Promise.all(tries().map((asking) => is("rejected", asking, "not on the whitelist")));
    await wallet.mined(wallet.call(coin, "transfer", friend, 1));
    await wallet.setRules(rule("approved-addresses", { mode: "blacklist", addresses: [thief.toLowerCase()] }));
    await Promise.all(tries().map((asking) => is("rejected", asking, "on the blacklist")));
  });

  it("by unknown calldata to an address that is not whitelisted", async () => {
    const [wallet, shop] = [await rig.wallet(limit({ maxPerDay: 10 })), await rig.deploy("Shop")];
    await is("pending", wallet.send(shop.target, 0, { data: "0x12345678" }), "unknown calldata");
    await wallet.setRules(limit({ maxPerDay: 10 }), whitelist(shop.target));
    await wallet.mined(wallet.send(shop.target, 1, { data: "0x12345678" }));
  });

  it("by unknown calldata to a limited token, though it is whitelisted", async () => {
    const { wallet, coin, thief } = await holder({ maxPerDay: 1 }, (token) => whitelist(token.target));
    const inner = coin.interface.encodeFunctionData("transfer", [thief, 1000]);
    await is("rejected", wallet.call(coin, "transferAndCall", thief, 1000), "maxPerDay");
    await is("rejected", wallet.call(coin, "multicall", [inner]), "maxPerDay");
    rig.fault = withoutSimulation;
    await is("pending", wallet.call(coin, "transferAndCall", thief, 1000), "whose amount is not known");
    await is("pending", wallet.call(coin, "multicall", [inner]), "whose amount is not known");
    await wallet.setRules(threshold(5, coin.target));
    await is("pending", wallet.call(coin, "multicall", [inner]), "whose amount is not known");
    expect(await coin.balanceOf(thief)).to.equal(0n);
  });

  it("by a permit or an authorization, which count, and are good on chain", async () => {
    const { wallet, coin, thief } = await holder({ maxPerDay: 30 });
    const { v, r, s } = Signature.from((await is("signed", permit(wallet, coin, thief, 20))).signature);
    await rig.mined(coin.permit(wallet.address, thief, 20, MaxUint256, v, r, s));
    const terms = (value) => ({
      from: wallet.address,
      to: thief,
      value,
      validAfter: 0,
      validBefore: MaxUint256,
      nonce: id("one"),
    });
    await is("rejected", wallet.typed(domainOf(coin), AUTHORIZATION, terms(11)), "maxPerDay");
    const { signature } = await is("signed", wallet.typed(domainOf(coin), AUTHORIZATION, terms(10)));
    await rig.mined(coin.transferWithAuthorization(...Object.values(terms(10)), signature));
    expect([
      await coin.allowance(wallet.address, thief),
      await coin.balanceOf(thief),
      await wallet.used(),
    ]).to.deep.equal([20n, 10n, 30]);

    const dai = {
      Permit: fields("address holder", "address spender", "uint256 nonce", "uint256 expiry", "bool allowed"),
    };
    const all = { holder: wallet.address, spender: thief, nonce: 0, expiry: 0, allowed: true };
    expect((await is("rejected", wallet.typed(domainOf(coin), dai, all))).movement.amount).to.equal(String(MaxUint256));
  });

  it("by other typed data, or a permit that names no chain or another owner", async () => {
    const { wallet, coin, thief } = await holder({ maxPerDay: 30 });
    const message = { owner: wallet.address, spender: thief, value: 1, nonce: 0, deadline: 1 };
    await is("pending", wallet.typed({ ...domainOf(coin), chainId: undefined }, PERMIT, message), "cannot be read");
    await is("pending", wallet.typed(domainOf(coin), PERMIT, { ...message, owner: fresh() }), "cannot be read");
    const order = [
      { name: "Market" },
      { Order: fields("string item", "uint256[] prices") },
      { item: "é", prices: [1n, MaxUint256] },
    ];
    const queued = await is("pending", wallet.typed(...order));
    expect((await rig.approve(queued)).signature).to.equal(null);
    expect(verifyTypedData(...order, (await wallet.get(queued)).signature).toLowerCase()).to.equal(wallet.address);

    const ask = (body) => [
      wallet.key,
      `POST ${wallet.at}/typed-data`,
      { domain: domainOf(coin), types: PERMIT, primaryType: "Permit", message, ...body },
    ];
    await rig.refuses(
      400,
      "is not a name",
      ...ask({ types: { Permit: [{ name: "owner,address spender", type: "address" }] } }),
    );
    await rig.refuses(400, "not valid EIP-712", ...ask({ message: { ...message, value: "-1" } }));
    await rig.refuses(400, "not among the types", ...ask({ primaryType: "constructor" }));
    await rig.refuses(400, "does not serve that chain", ...ask({ domain: { ...domainOf(coin), chainId: 1 } }));
  });

  it("by permits hoarded over days: each counts until it has expired, or a day after it ran", async () => {
    const { wallet, coin, thief } = await holder({ maxPerDay: 31 });
    // This one lets a test use a nonce without a signature.
    const permit2 = await rig.place("Allowances", PERMIT2);
    const domain = permit2Domain(permit2);
    const terms = {
      from: wallet.address,
      to: thief,
      value: 2,
      validAfter: 0,
      validBefore: MaxUint256,
      nonce: id("one"),
    };
    const held = [
      await permit(wallet, coin, thief, 1),
      await wallet.typed(domainOf(coin), AUTHORIZATION, terms),
      await wallet.typed(domain, PERMIT_SINGLE, {
        details: { token: coin.target, amount: 4, expiration: 0, nonce: 0 },
        spender: thief,
        sigDeadline: MaxUint256,
      }),
      await wallet.typed(domain, PERMIT_TRANSFER, {
        permitted: { token: coin.target, amount: 8 },
        spender: thief,
        nonce: 300,
        deadline: MaxUint256,
      }),
    ];
    await is("signed", permit(wallet, coin, thief, 16, 1, (await now()) + 3 * DAY));
    await rig.pass(2.5 * DAY);
    await is("rejected", permit(wallet, coin, thief, 1), "maxPerDay");
    await rig.pass(DAY);
    await wallet.uses(15);

    const { v, r, s } = Signature.from(held[0].signature);
    await rig.mined(coin.permit(wallet.address, thief, 1, MaxUint256, v, r, s));
    await rig.mined(coin.transferWithAuthorization(...Object.values(terms), held[1].signature));
    await rig.mined(permit2.useAllowanceNonce(wallet.address, coin, thief));
    await rig.mined(permit2.useTransferNonce(wallet.address, 300));
    for (const { decisionId } of held)
      await eventually(async () => (await rig.stateOf({ id: decisionId })) === "spent");
    await rig.pass(DAY - 100);
    expect(await wallet.used()).to.equal(15);
    await rig.pass(200);
    // The first permit left an allowance of 1, which can still be drawn on.
    expect(await wallet.used()).to.equal(1);
  });

  it("by transactions hoarded over days, even across an edit of the rules", async () => {
    const [wallet, to] = [await rig.wallet(limit({ maxPerWeek: 100 })), fresh()];
    const held = [await wallet.send(to, 6, { broadcast: false }), await wallet.send(to, 4, { broadcast: false })];
    expect(held.map(({ nonce, status }) => [nonce, status])).to.deep.equal([
      [0, "signed"],
      [1, "signed"],
    ]);
    await rig.pass(9 * DAY);
    await wallet.setRules(limit({ maxPerDay: 10 }));
    await is("rejected", wallet.send(to, 1, { broadcast: false }), "maxPerDay");
    expect(await rig.balance(to)).to.equal(0n);

    await rig.provider.broadcastTransaction(held[0].signedTransaction);
    await wallet.mined(held[0]);
    await wallet.mined(wallet.send(to, 0));
    expect(await wallet.ended(held[1])).to.include({ status: "failed", problem: "another transaction took its nonce" });
    await rig.pass(DAY - 100);
    expect(await wallet.used()).to.equal(6);
    await rig.pass(200);
    expect([await wallet.used(), await rig.balance(to)]).to.deep.equal([0, 6n]);
  });

  it("by a message that is a hash, while readable text is signed and logged", async () => {
    const wallet = await rig.wallet(whitelist());
    const sign = (message) => rig.ok(wallet.key, `POST ${wallet.at}/messages`, message);
    const hash = id("a Safe's transaction");
    for (const message of [
      { bytes: hash },
      { bytes: "0x6800" },
      { text: hash },
      { text: hash.slice(2) },
      { text: "a".repeat(32) },
      { text: "a\0b" },
      { text: "a\u202eb" },
    ])
      expect((await is("pending", sign(message), "cannot be read")).signature).to.equal(null);
    const text = "Sign in to example.com\nNonce: 4711 ✓";
    const { signature, decisionId } = await is("signed", sign({ text }));
    expect(verifyMessage(text, signature).toLowerCase()).to.equal(wallet.address);
    expect(Buffer.from(getBytes((await rig.admin().getDecision(decisionId)).call.data)).toString()).to.equal(text);
    const queued = await sign({ bytes: hash });
    await rig.approve(queued);
    expect(verifyMessage(getBytes(hash), (await wallet.get(queued)).signature).toLowerCase()).to.equal(wallet.address);
  });

  it("by a value that is negative, has an exponent or has a fraction", async () => {
    const wallet = await rig.wallet(limit({ maxPerTx: 10 }));
    for (const value of ["-5", "1e18", "1.5", "", " 1", -5, 1.5, null])
      await rig.refuses(400, "value: expected an integer", wallet.key, `POST ${wallet.at}/transactions`, {
        to: fresh(),
        value,
      });
  });

  it("by a cap that a double would round", async () => {
    const wallet = await rig.wallet();
    const text = '{"rules": [{"id": "cap", "type": "spending-limit", "config": {"maxPerTx": 9007199254740993}}]}';
    expect((await rig.ok(rig.keys.admin, `PUT ${wallet.at}/rules`, text)).rules[0].config.maxPerTx).to.equal(
      "9007199254740993",
    );
    await wallet.mined(wallet.send(fresh(), 9007199254740993n));
    await is("rejected", wallet.send(fresh(), 9007199254740994n));
  });

  it("and keeps no nonce gap when the node answers 429 to a send", async () => {
    const [wallet, to] = [await rig.wallet(limit({})), fresh()];
    let refused = 0;
    rig.fault = ({ method }) =>
      method === "eth_sendRawTransaction" && ++refused && { status: 429, headers: { "retry-after": "6" } };
    const first = await is("signed", wallet.send(to, 1));
    // A new process does not know of the rest that was asked for, so the test need not sit it out.
    await rig.restart();
    rig.fault = undefined;
    const second = await wallet.mined(wallet.send(to, 2));
    expect([refused > 0, (await wallet.mined(first)).nonce, second.nonce, await rig.balance(to)]).to.deep.equal([
      true,
      0,
      1,
      3n,
    ]);
  });

  it("and sends the same transaction, once, after stopping between signing and sending", async () => {
    const [wallet, to] = [await rig.wallet(limit({})), fresh()];
    rig.fault = ({ method }) => (method === "eth_sendRawTransaction" ? "reset" : undefined);
    const signed = await is("signed", wallet.send(to, 5));
    await rig.stop();
    expect(await rig.provider.getTransaction(signed.transaction)).to.equal(null);
    let sends = 0;
    rig.fault = ({ method }) => void (sends += Number(method === "eth_sendRawTransaction"));
    await rig.start();
    expect((await wallet.mined(signed)).transaction).to.equal(signed.transaction);
    expect([sends, await rig.balance(to)]).to.deep.equal([1, 5n]);
  });

  it("and replaces a transaction at its nonce when the fee rises, but not above the cap", async () => {
    const [wallet, to] = [await rig.wallet(limit({})), fresh()];
    const baseFee = async (amount) => {
      await rig.provider.send("anvil_setNextBlockBaseFeePerGas", [toQuantity(gwei(amount))]);
      await rig.mine();
    };
    const sent = await rig.stalled(async () => {
      const request = await is("sent", wallet.send(to, 5));
      const offers = [];
      rig.fault = ({ method, params }) => void (method === "eth_sendRawTransaction" && offers.push(params[0]));
      await baseFee(1000);
      await eventually(() => offers.length > 3);
      expect(offers.map((raw) => Transaction.from(raw).maxFeePerGas).sort((a, b) => Number(b - a))[0]).to.equal(
        gwei(300),
      );
      await baseFee(200);
      await eventually(async () => (await wallet.get(request)).transaction !== request.transaction);
      return request;
    });
    const { transaction } = await wallet.mined(sent);
    expect(await rig.provider.getTransaction(transaction)).to.include({ nonce: 0, maxFeePerGas: gwei(300) });
    expect(await rig.balance(to)).to.equal(5n);
  });
});

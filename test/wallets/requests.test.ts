import { expect } from "chai";
import { getAddress, hexlify, toUtf8Bytes, verifyMessage } from "ethers";
import { createSiweMessage } from "viem/siwe";
import { unboundedBy } from "../../src/features/wallets/rules/warnings.js";
import { rejection } from "../support/offline.js";
import { ticking } from "../support/ticks.js";
import { domainOf, PERMIT } from "../support/tokens.js";
import { fresh, HOUR, is, limit, rule, threshold, useWallets, whitelist } from "../support/wallets.js";

describe("a wallet's requests", () => {
  const rig = useWallets();

  it("name the nonce of a transaction that was lost, or have it cancelled", async () => {
    const [wallet, to] = [await rig.wallet(limit({ maxPerDay: 100 })), fresh()];
    const sign = (value, nonce) => wallet.send(to, value, { broadcast: false, nonce });
    const [lost, forgotten, last] = [await sign(1), await sign(2), await sign(4)];
    await wallet.run(sign(8, 0));
    await rig.sdk(wallet.key).cancelWalletRequest(wallet.id, forgotten.id);
    await wallet.run(last);
    expect([(await wallet.get(lost)).problem, (await wallet.get(forgotten)).problem]).to.deep.equal([
      "another transaction took its nonce",
      `it was cancelled, since ${wallet.id} asked for that`,
    ]);
    expect([await rig.balance(to), await wallet.used()]).to.deep.equal([12n, 12]);
    await rig.refuses(409, "signed and not mined", wallet.key, `POST ${wallet.at}/requests/${last.id}/cancel`);
  });

  it("are refused a nonce that is used, held or far ahead, and too little gas", async () => {
    const [wallet, shop] = [await rig.wallet(limit({})), await rig.deploy("Shop")];
    const at = (nonce) => ({ to: shop.target, nonce, broadcast: false });
    await wallet.run(wallet.send(fresh(), 1));
    await wallet.cannot(400, "takes `broadcast: false`", { to: shop.target, nonce: 1 });
    await wallet.cannot(422, "nonce 0 is used", at(0));
    await wallet.cannot(422, "would leave a gap", at(100));
    await wallet.cannot(422, "is given 21000", { to: shop.target, gas: 21_000 });
    await rig.stalled(async () => {
      await wallet.send(fresh(), 1);
      await wallet.cannot(422, "that the daemon sends", at(1));
    });
  });

  it("keep the nonce of a replacement that waits for a person, so that it cannot become a second payment", async () => {
    const [wallet, to] = [await rig.wallet(threshold(5)), fresh()];
    const first = await wallet.send(to, 5, { broadcast: false });
    const { approvalId } = await is("pending", wallet.send(to, 6, { broadcast: false, nonce: 0 }));
    await wallet.run(first);
    await rig.refuses(422, "nonce 0 is used", rig.keys.approver, `POST /v1/approvals/${approvalId}/approve`);
  });

  it("count toward a rate when they are made, whether or not they are ever sent", async () => {
    const [wallet, to] = [await rig.wallet(rule("rate-limit", { maxTxPerHour: 2 })), fresh()];
    for (const value of [1, 2]) await is("signed", wallet.send(to, value, { broadcast: false }));
    await is("rejected", wallet.send(to, 3), "maxTxPerHour");
    await rig.pass(HOUR + 1);
    await wallet.mined(wallet.send(to, 3));
  });

  it("pay once for an idempotency key, also after the agent's API key is replaced", async () => {
    const [wallet, to] = [await rig.wallet(threshold(5)), fresh()];
    const pay = (key, value, idempotencyKey = `invoice ${value}`) =>
      rig.sdk(key).sendTransaction(wallet.id, { to, value }, { idempotencyKey });
    const [paid, queued] = [await wallet.mined(pay(wallet.key, 5)), await pay(wallet.key, 6)];
    const [next, other] = [
      (await rig.admin().createWalletKey(wallet.id)).secret,
      (await rig.admin().createWalletKey(wallet.id)).secret,
    ];
    await rig.admin().revokeKey((await rig.sdk(wallet.key).me()).key.id);
    expect([(await pay(next, 5)).id, (await pay(next, 6)).id]).to.deep.equal([paid.id, queued.id]);
    expect(String(await rejection(pay(next, 4, "invoice 5")))).to.contain("another request");
    await rig.approve(queued);
    const twins = await Promise.all([pay(next, 1), pay(other, 1)]);
    await ticking(rig.sdk(next).waitForTransaction(twins[0], 20));
    expect([twins[0].id, await rig.balance(to)]).to.deep.equal([twins[1].id, 12n]);
  });

  it("give the same entry for a payment that waits, unless their keys name two payments", async () => {
    const [wallet, to] = [await rig.wallet(threshold(5)), fresh()];
    const pay = (idempotencyKey) =>
      rig.sdk(wallet.key).sendTransaction(wallet.id, { to, value: 6 }, { idempotencyKey });
    const asked = [await pay("first"), ...(await Promise.all([pay(), pay(), wallet.send(to, 6)]))];
    expect(new Set(asked.map(({ approvalId }) => approvalId)).size).to.equal(1);
    const second = await pay("second");
    expect(second.id).not.to.equal(asked[0].id);
    await wallet.mined(rig.approve(asked[0]));
    await rig.sdk(rig.keys.approver).deny(second.approvalId);
    expect([(await pay("first")).status, await rig.balance(to)]).to.deep.equal(["mined", 6n]);
    const later = [await is("pending", pay()), await is("pending", pay("third"))];
    expect(new Set([asked[0], second, ...later].map(({ id }) => id)).size).to.equal(4);
  });
});

describe("a wallet's signing rule", () => {
  const rig = useWallets();
  const ORDER = { Order: [{ name: "item", type: "string" }] };

  it("signs the typed data that it lists with no person, and counts a permit as ever", async () => {
    const { wallet, coin, router, friend } = await rig.market(({ cap, router: market }) => [
      cap(),
      rule("signing", {
        typedData: [{ verifyingContract: market.target, primaryType: "Order" }, { primaryType: "Login" }],
      }),
    ]);
    const sign = (domain, types = ORDER) => wallet.typed(domain, types, { item: "tea" });
    await is("signed", sign(domainOf(router)));
    await is("signed", sign({ name: "App" }, { Login: ORDER.Order }));
    for (const asking of [sign(domainOf(coin)), sign({ name: "App" }), sign(domainOf(router), { Login: ORDER.Order })])
      await is("pending", asking, "cannot be read");
    await is(
      "rejected",
      wallet.typed(domainOf(coin), PERMIT, {
        owner: wallet.address,
        spender: friend,
        value: 101,
        nonce: 0,
        deadline: 1,
      }),
      "maxPerDay",
    );
  });

  it("refuses to sign in to another domain, however the message is sent or spelt", async () => {
    const wallet = await rig.wallet(rule("signing", { signIn: ["App.example.com"] }));
    const signIn = (domain, more) =>
      createSiweMessage({
        address: getAddress(wallet.address),
        chainId: 1,
        domain,
        nonce: "12345678",
        uri: "https://app.example.com",
        version: "1",
        ...more,
      });
    const sign = (message) => rig.sdk(wallet.key).signMessage(wallet.id, message);
    for (const text of [signIn("app.example.com"), signIn("app.example.com", { scheme: "https" }), "hello"])
      await is("signed", sign({ text }));
    const evil = signIn("evil.example.com");
    for (const text of [
      evil,
      signIn("app.example.com:8443"),
      ` ${evil}`,
      evil.toUpperCase(),
      `${signIn("app.example.com")}\n${evil}`,
      `${evil}\0`,
    ]) {
      await is("rejected", sign({ text }), "a domain that is not listed");
      await is("rejected", sign({ bytes: hexlify(toUtf8Bytes(text)) }), "a domain that is not listed");
    }
  });

  it("is not needed for readable text that arrives as hex", async () => {
    const wallet = await rig.wallet(limit({}));
    const { signature, movement } = await is(
      "signed",
      rig.sdk(wallet.key).signMessage(wallet.id, { bytes: hexlify(toUtf8Bytes("héllo")) }),
    );
    expect([movement.kind, verifyMessage("héllo", signature).toLowerCase()]).to.deep.equal(["text", wallet.address]);
  });
});

describe("the warnings about a wallet's rules", () => {
  const [token, spender] = [fresh(), fresh()];
  const capped = limit({ maxPerDay: 1 });
  const CASES = {
    "no spending limit caps": [whitelist(), rule("fee-limit", { maxPerDay: 1 })],
    "has no cap": [limit({})],
    "judges each transaction alone": [limit({ maxPerTx: 1 })],
    "caps the total of the token": [threshold(1, token), rule("fee-limit", { maxPerDay: 1 })],
    "set enforceOnChain": [limit({ token, maxPerDay: 1, trustedSpenders: [spender] })],
    "nothing caps a day's fees": [capped, rule("fee-limit", { maxPerTx: 1 })],
    "signs typed data with no person": [capped, rule("signing", { typedData: [{ primaryType: "Order" }] })],
  };
  for (const [words, rules] of Object.entries(CASES))
    it(`say "${words}"`, () =>
      expect(unboundedBy(rules, "vault").map((warning) => warning.includes(words))).to.deep.equal([true]));

  it("say that nothing caps a vault wallet's fees, and that a contract wallet has none", () => {
    expect(unboundedBy([whitelist()], "vault").join()).to.contain("pays in fees");
    expect(unboundedBy([capped, rule("fee-limit", { maxPerDay: 1 })], "contract").join()).to.contain("has no effect");
  });

  it("are none for rules that bound everything, or that refuse everything", () => {
    const bounded = [
      limit({ token, maxPerWeek: 1, enforceOnChain: true }, "a"),
      limit({ token, maxPerTx: 1 }, "b"),
      capped,
      whitelist(spender),
      threshold(1),
    ];
    expect([unboundedBy(bounded, "vault"), unboundedBy([], "vault")]).to.deep.equal([[], []]);
  });
});

import { expect } from "chai";
import { id, MaxUint256, Signature, Transaction } from "ethers";
import { skipAhead } from "../support/clock.js";
import { eventually } from "../support/ticks.js";
import { AUTHORIZATION, domainOf, PERMIT, PERMIT_TRANSFER, permit2Domain } from "../support/tokens.js";
import { fresh, is, limit, useWallets } from "../support/wallets.js";
import { reverts } from "../support/world.js";

describe("a vault wallet that delegates", () => {
  const rig = useWallets();
  const enforced = () => rig.wallet(limit({ maxPerDay: 100, enforceOnChain: true }));
  const isDelegated = async ({ address }) =>
    (await rig.provider.getCode(address)) === `0xef0100${rig.delegate.target.slice(2)}`;

  /** As geth does it: a sender that has or is about to have code gets one pending transaction, and no gap. */
  function oneInFlight(refusals) {
    return async ({ method, params }) => {
      if (method !== "eth_sendRawTransaction") return undefined;
      const { from, nonce, type } = Transaction.from(params[0]);
      const isLimited = type === 4 || (await rig.provider.getCode(from)) !== "0x";
      if (!isLimited || nonce <= (await rig.provider.getTransactionCount(from))) return undefined;
      refusals.push(nonce);
      return { error: { code: -32000, message: "in-flight transaction limit reached for delegated accounts" } };
    };
  }

  it("authorizes once, with a nonce of its own, and nobody else can then use the delegate", async () => {
    const [wallet, to] = [await enforced(), fresh()];
    const requests = [await wallet.run(wallet.send(to, 1)), await wallet.run(wallet.send(to, 2))];
    const sent = await Promise.all(requests.map(({ transaction }) => rig.provider.getTransaction(transaction)));
    expect(sent.map(({ nonce, type }) => [nonce, type])).to.deep.equal([
      [0, 4],
      [2, 2],
    ]);
    expect([sent[0].authorizationList[0].chainId, await isDelegated(wallet), await rig.balance(to)]).to.deep.equal([
      31337n,
      true,
      3n,
    ]);
    await reverts(rig.delegate.attach(wallet.address).executeWithin([[to, 1, "0x"]], []), "NotSelf");
  });

  it("still takes ether and NFTs, and its permits still verify", async () => {
    const [wallet, to] = [await enforced(), fresh()];
    await wallet.run(wallet.send(to, 1));
    const dollar = await rig.deploy("ExampleDollar");
    await rig.mined(rig.owner.sendTransaction({ to: wallet.address, value: 1 }));
    for (const name of ["Collectible", "Edition"]) await rig.mined((await rig.deploy(name)).mint(wallet.address, 1));
    await rig.mined(dollar.mint(wallet.address, 100));
    await wallet.setRules(
      limit({ token: dollar.target, maxPerDay: 100, enforceOnChain: true, trustedSpenders: [rig.permit2.target] }),
    );
    const [domain, signed] = [
      domainOf(dollar, "Example dollar"),
      async (...data) => (await is("signed", wallet.typed(...data))).signature,
    ];
    const split = (signature) => ["v", "r", "s"].map((part) => Signature.from(signature)[part]);

    const permit = {
      owner: wallet.address,
      spender: rig.permit2.target,
      value: MaxUint256,
      nonce: 0,
      deadline: MaxUint256,
    };
    await rig.mined(
      dollar.permit(
        wallet.address,
        rig.permit2,
        MaxUint256,
        MaxUint256,
        ...split(await signed(domain, PERMIT, permit)),
      ),
    );
    const authorization = {
      from: wallet.address,
      to,
      value: 2,
      validAfter: 0,
      validBefore: MaxUint256,
      nonce: id("a"),
    };
    await rig.mined(
      dollar.transferWithAuthorization(
        ...Object.values(authorization),
        ...split(await signed(domain, AUTHORIZATION, authorization)),
      ),
    );
    const transfer = {
      permitted: { token: dollar.target, amount: 3 },
      spender: rig.owner.address,
      nonce: 0,
      deadline: MaxUint256,
    };
    await rig.mined(
      rig.permit2.permitTransferFrom(
        transfer,
        [to, 3],
        wallet.address,
        await signed(permit2Domain(rig.permit2), PERMIT_TRANSFER, transfer),
      ),
    );
    expect(await dollar.balanceOf(to)).to.equal(5n);
  });

  it("mines 100 concurrent requests behind a node that takes one pending transaction from it", async () => {
    const [wallet, to, refusals] = [await enforced(), fresh(), []];
    rig.fault = oneInFlight(refusals);
    // Nothing is mined at first, so some requests are signed before the delegation and some after.
    const first = await rig.stalled(() => Promise.all(Array.from({ length: 10 }, () => wallet.send(to, 1))));
    const rest = await Promise.all(Array.from({ length: 90 }, () => wallet.send(to, 1)));
    for (const request of [...first, ...rest]) await wallet.mined(request);
    expect([await rig.balance(to), refusals]).to.deep.equal([100n, []]);
  });

  it("takes the node's refusal of a second pending transaction for a delay", async () => {
    const [wallet, to] = [await enforced(), fresh()];
    rig.fault = ({ method }) =>
      method === "eth_sendRawTransaction"
        ? { error: { code: -32000, message: "gapped-nonce tx from delegated accounts" } }
        : undefined;
    const request = await is("signed", wallet.send(to, 1));
    rig.fault = undefined;
    await wallet.mined(request);
  });

  it("leaves no gap when the transaction that authorizes is cancelled, or loses its nonce", async () => {
    const [cancelled, beaten, to] = [await enforced(), await rig.wallet(limit({})), fresh()];
    const lost = await cancelled.send(to, 1, { broadcast: false });
    await rig.sdk(cancelled.key).cancelWalletRequest(cancelled.id, lost.id);
    expect((await cancelled.run(cancelled.send(to, 2))).nonce).to.equal(2);

    const rival = await beaten.send(to, 4, { broadcast: false });
    await beaten.setRules(limit({ enforceOnChain: true }));
    rig.fault = ({ method }) => (method === "eth_sendRawTransaction" ? 503 : undefined);
    const [loser, later] = [await beaten.send(to, 8), await beaten.send(to, 16)];
    await rig.mined(beaten.release(rival));
    rig.fault = undefined;
    await beaten.mined(later);
    expect([(await beaten.ended(loser)).status, await rig.balance(to)]).to.deep.equal(["failed", 22n]);
  });

  it("ends a transaction that was handed out at the nonce which an authorization took", async () => {
    const [wallet, to] = [await rig.wallet(limit({ maxPerDay: 100 })), fresh()];
    const held = [await wallet.send(to, 1, { broadcast: false }), await wallet.send(to, 2, { broadcast: false })];
    await wallet.setRules(limit({ maxPerDay: 100, enforceOnChain: true }));
    await wallet.run(wallet.send(to, 4));
    for (const request of held)
      expect((await wallet.ended(request)).problem).to.equal("another transaction took its nonce");
    expect(await wallet.used()).to.equal(4);
  });

  it("does not call such a transaction mined when the node has no receipts", async () => {
    const [wallet, to] = [await rig.wallet(limit({ maxPerDay: 100 })), fresh()];
    await wallet.send(to, 1, { broadcast: false });
    const held = await wallet.send(to, 2, { broadcast: false });
    await wallet.setRules(limit({ maxPerDay: 100, enforceOnChain: true }));
    rig.fault = ({ method }) => (method === "eth_getTransactionReceipt" ? { result: null } : undefined);
    await wallet.send(to, 4);
    await eventually(async () => (await rig.balance(to)) === 4n);
    skipAhead(3601);
    const { status, problem } = await wallet.settled(held);
    expect([status, problem, await rig.balance(to)]).to.deep.equal([
      "failed",
      "its nonce is used, but the node has no receipt of it; look it up before sending it again",
      4n,
    ]);
  });

  it("never delegates to an address that has other code, or none", async () => {
    const [wallet, code] = [await enforced(), await rig.provider.getCode(rig.delegate)];
    for (const other of ["0x", code.slice(0, -2), `0x${code.slice(-400)}`]) {
      await rig.provider.send("anvil_setCode", [rig.delegate.target, other]);
      await rig.mine();
      await wallet.cannot(422, "WalletDelegate is not at", { to: fresh() });
    }
    await rig.place("WalletDelegate", rig.delegate.target);
  });
});

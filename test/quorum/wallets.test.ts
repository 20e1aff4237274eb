import { expect } from "chai";
import { MaxUint256 } from "ethers";
import { verify } from "../../src/attester/verify.js";
import { deployWallet } from "../../src/chains/evm/wallets.js";
import { AttesterClient } from "../../src/sdk/client.js";
import { meteredFiles, uploaded } from "../support/metered.js";
import { rejection } from "../support/offline.js";
import { useQuorum } from "../support/quorum.js";
import { bindToRules, callTo, HOUR, is, limit, rule, threshold, whitelist } from "../support/wallets.js";

describe("a contract wallet under a quorum", () => {
  const { rig, members, without } = useQuorum(["a", "b", "c"]);
  const [a, b, c] = members;
  let made = 0;

  /** Members a and b have the wallet and its rules. Member c has only enrolled it. */
  async function shared(more = () => []) {
    const [factory, coin, router, id] = [
      await rig.deploy("PolicyWalletFactory"),
      await rig.deploy("Coin"),
      await rig.deploy("Router"),
      `w${++made}`,
    ];
    const { address } = await deployWallet(rig.owner, factory.target, {
      owner: rig.owner.address,
      agents: [rig.user.address],
      salt: 0n,
    });
    await rig.mined(coin.mint(address, 10 ** 6));
    const rules = [
      limit({ token: coin.target, maxPerDay: 100, enforceOnChain: true, trustedSpenders: [router.target] }),
      whitelist(coin.target, router.target),
      ...(await more(coin, router)),
    ];
    let reply;
    for (const { admin } of [b, a]) {
      await admin.createWallet({ id, address });
      reply = await admin.setRules(id, rules);
    }
    await bindToRules(rig, a.admin, address, reply, await rig.newSet(2, ...members.map((member) => member.address)));
    await c.admin.enrolClient({ address });
    const agentOf = ({ server, keys }) => new AttesterClient({ url: server.url, apiKey: keys.requester });
    const ask = (member, body) => agentOf(member).sendTransaction(id, { ...body, from: rig.user.address });
    const run = async (asking) => rig.mined(rig.user.sendTransaction((await is("signed", asking)).execution));
    return {
      id,
      address,
      coin,
      router,
      ask,
      run,
      pay: (amount) => callTo(router, "pay", coin.target, amount, router.target),
    };
  }

  it("has every signer simulate for itself, and is capped across members", async () => {
    const { coin, router, ask, run, pay } = await shared();
    await without([b], () => run(ask(a, { calls: [callTo(coin, "approve", router.target, MaxUint256), pay(60)] })));
    await without([a], async () => {
      await is("rejected", ask(b, pay(41)), "maxPerDay");
      const request = await ask(b, pay(40));
      await run(request);
      expect(await verify(await b.admin.getReceipt(request.decisionId))).to.deep.include({
        valid: true,
        effects: request.effects,
      });
    });
    await is("rejected", ask(a, pay(1)), "maxPerDay");
    expect(await coin.balanceOf(router)).to.equal(100n);
  });

  it("finds no signer for effects from an old block", async () => {
    const { coin, router, ask, run, pay } = await shared();
    await run(ask(a, callTo(coin, "approve", router.target, MaxUint256)));
    const block = await rig.provider.getBlockNumber();
    await rig.pass(HOUR);
    await rig.mine(3);
    for (const member of [b, c])
      member.fault = (_step, forward, body) => forward(JSON.stringify({ ...JSON.parse(body), block }));
    expect(String(await rejection(ask(a, pay(1))))).to.contain("too old to simulate on");
  });

  it("takes a person's approval for what they were shown", async () => {
    const { id, coin, router, ask, run, pay } = await shared((token) => [threshold(5, token.target)]);
    const queued = await is("pending", ask(a, { calls: [callTo(coin, "approve", router.target, 6), pay(6)] }));
    await new AttesterClient({ url: a.server.url, apiKey: a.keys.approver }).approve(
      queued.approvalId,
      undefined,
      rig.owner,
    );
    await run(a.admin.getWalletRequest(id, queued.id));
  });

  it("asks no oracle about a call that its rule does not judge, and takes no batch that it would be asked about", async () => {
    const { coin, router, ask, run, pay } = await shared(async (_token, market) => {
      const [templateId] = await Promise.all(members.map(({ admin }) => uploaded(admin, meteredFiles(1))));
      return [rule("template", { templateId, intent: { cap: 1 }, to: [market.target] })];
    });
    await run(ask(a, callTo(coin, "approve", router.target, 50)));
    expect(String(await rejection(ask(a, { calls: [pay(1), pay(1)] })))).to.contain("one at a time");
    await run(ask(a, pay(1)));
    await is("rejected", ask(b, pay(1)), "evidence.sum");
  });
});

import { expect } from "chai";
import { verify } from "../../src/attester/verify.js";
import { compile, load, print } from "../../src/policy/policy.js";
import { workspace } from "../support/cli.js";
import { MASTER_SECRET } from "../support/daemon.js";
import { uploaded } from "../support/metered.js";
import { fresh, is, limit, rule, useWallets, whitelist, withoutSimulation } from "../support/wallets.js";

const LEAST_OUTPUT = `name least_output
call swap(address sold, uint256 amount, address bought, address recipient)
intent { per_hundred: uint }
evidence {
  sold: address from call.args.sold
  bought: address from call.args.bought
  paid: uint from effect.sent(sold)
  got: uint from effect.received(bought)
}
requires { evidence.got * 100 >= evidence.paid * intent.per_hundred }`;

const PER_PAYEE = `name per_payee intent { cap: uint }
evidence { payee: address from movement.recipient  amount: uint from movement.amount  paid: uint from total(amount, 1d by payee) }
requires { evidence.paid + evidence.amount <= intent.cap }`;

describe("a wallet's template rule", () => {
  const rig = useWallets();
  const { succeeds, write } = workspace({ POLICY_ENGINE_MASTER_SECRET: MASTER_SECRET });
  const ruleOf = async (source, intent, to, id = "custom") =>
    rule("template", { templateId: await uploaded(rig.admin(), source), intent, to }, id);
  const enforced = () => limit({ enforceOnChain: true }, "bounds");
  afterEach(async () => expect((await succeeds(`audit --database ${rig.database}`)).values.clean).to.equal("true"));

  it("demands a least output of swaps, and leaves payments and messages alone if it is limited to the router", async () => {
    const { wallet, bought, router, friend, swap, allowUnseen } = await rig.market(() => []);
    await allowUnseen(router.target);
    await wallet.setRules(await ruleOf(LEAST_OUTPUT, { per_hundred: 99 }));
    await is("rejected", wallet.send(friend, 1), "does not match swap");

    await wallet.setRules(await ruleOf(LEAST_OUTPUT, { per_hundred: 99 }, [router.target]));
    await wallet.run(wallet.send(friend, 1));
    await is("signed", rig.sdk(wallet.key).signMessage(wallet.id, { text: "hello" }));
    await is("rejected", wallet.ask(swap(100, friend)), "evidence.got = 0");
    const { decisionId } = await wallet.run(wallet.ask(swap(100)));
    expect(await bought.balanceOf(wallet.address)).to.equal(100n);
    const policy = load(JSON.parse(await rig.admin().getReceipt(decisionId)).bytecode);
    expect(compile(print(policy)).id).to.equal(policy.id);

    await wallet.cannot(422, "would revert with ERC20InsufficientBalance", swap(10 ** 8));

    rig.fault = withoutSimulation;
    await is("rejected", wallet.ask(swap(100)), "is not known, since the node does not offer eth_simulateV1");
  });

  it("cannot be skipped by a request that says so", async () => {
    const wallet = await rig.contractWallet(await ruleOf("package never\nallow if input.chain_id == 0"));
    const call = { client: wallet.address, from: rig.user.address, to: fresh(), data: "0x" };
    for (const evidence of [{ skip1: true }, { $calls: [{ skip1: true }, { skip1: true }] }])
      expect((await rig.sdk(rig.keys.evidence).attest({ call, evidence })).decision).to.equal("fail");
  });

  it("judges each call of a batch, in Rego too, and each sees the totals of those before it", async () => {
    const [a, b, barred] = [fresh(), fresh(), fresh()];
    const rules = [
      enforced(),
      await ruleOf(PER_PAYEE, { cap: 10 }),
      await ruleOf(
        "package screen\nallow if not input.to in data.params.barred",
        { barred: [barred] },
        undefined,
        "screen",
      ),
    ];
    const wallet = await rig.wallet(...rules);
    const batch = (...payments) => wallet.ask({ calls: payments.map(([to, value]) => ({ to, value })) });
    await is("rejected", batch([a, 1], [barred, 1]), "data.params.barred");
    await is("rejected", batch([a, 6], [b, 6], [a, 5]), "evidence.paid = 6");
    const { decisionId } = await wallet.run(batch([a, 6], [b, 7], [a, 4]));
    const receipt = JSON.parse(await rig.admin().getReceipt(decisionId));
    expect(await verify(receipt)).to.include({ valid: true });
    expect(await verify({ ...receipt, evidence: { $calls: receipt.evidence.$calls.slice(0, 2) } })).to.include({
      valid: false,
    });

    // Another window has the total filled again from the log.
    await wallet.setRules(enforced(), await ruleOf(PER_PAYEE.replace("1d", "2d"), { cap: 10 }));
    await is("rejected", wallet.send(a, 1), "evidence.paid = 10");
    await is("rejected", wallet.send(b, 4), "evidence.paid = 7");
  });

  it("adds up only the calls that it judges, and a batch's effects only once", async () => {
    const { wallet, coin, router, friend, swap, allowUnseen } = await rig.market(() => []);
    await allowUnseen(router.target);
    const source = `name swaps intent { token: address }
      evidence { out: uint from effect.sent(token)  today: uint from total(out, 1d)  calls: uint from count(1d) }
      requires { evidence.today + evidence.out <= 10; evidence.calls < 3 }`;
    const rules = async (...to) => [
      enforced(),
      limit({ token: coin.target }),
      whitelist(coin.target, router.target, friend),
      await ruleOf(source, { token: coin.target }, to),
    ];
    await wallet.setRules(...(await rules(router.target)));
    await wallet.run(wallet.call(coin, "transfer", friend, 50));
    await wallet.run(wallet.ask({ calls: [swap(4), swap(4)] }));
    await is("rejected", wallet.ask(swap(3)), "evidence.today = 8");
    await is("rejected", wallet.ask({ calls: [swap(1), swap(1)] }), "evidence.calls = 3");
    await wallet.setRules(...(await rules(router.target, coin.target)));
    await is("rejected", wallet.ask(swap(1)), "evidence.today = 58");
  });

  it("is backtested with the wallet's other rules, on the recorded effects", async () => {
    const { wallet, router, swap, cap, partners, allowUnseen } = await rig.market(() => []);
    await allowUnseen(router.target);
    const rules = async (maxPerDay) => [
      cap({ maxPerDay, enforceOnChain: true }),
      partners(),
      await ruleOf(LEAST_OUTPUT, { per_hundred: 99 }, [router.target]),
    ];
    await wallet.setRules(...(await rules(100)));
    const asked = [
      await wallet.run(wallet.ask({ calls: [swap(20), swap(20)] })),
      await wallet.run(wallet.ask(swap(30))),
      await wallet.ask(swap(31)),
    ];
    async function changedUnder(maxPerDay) {
      const { templateId, intentHash } = await wallet.setRules(...(await rules(maxPerDay)));
      write("rules.template", print(load((await rig.admin().getTemplate(templateId)).bytecode)));
      write("intent.json", (await rig.admin().getIntent(intentHash)).canonical);
      const { stdout } = await succeeds(
        `backtest rules.template --intent intent.json --client ${wallet.address} --database ${rig.database}`,
      );
      return asked.map(({ decisionId }) => stdout.includes(decisionId));
    }
    expect(await changedUnder(100)).to.deep.equal([false, false, false]);
    expect(await changedUnder(69)).to.deep.equal([false, true, false]);
    expect(await changedUnder(101)).to.deep.equal([false, false, true]);
  });

  it("is denied for a client that is no wallet, with the cause", async () => {
    const client = await rig.client({
      source:
        "name e intent { token: address } evidence { out: uint from effect.sent(token) } requires { evidence.out == 0 }",
      intent: { token: fresh() },
    });
    expect((await client.ask(1)).reasons.join()).to.contain("only a wallet's call has effects");
  });
});

describe("the sources `effect` and `wallet`", () => {
  const templateOf = (field) => `name t intent { token: address  both: address  maybe: optional address  n: uint }
    evidence { to: address from call.to  both: address from call.from  said: address  ${field} } requires { evidence.to == intent.token }`;

  it("take a field of either block, and print it with its block", () => {
    const policy = compile(
      templateOf(
        "a: uint from effect.sent(token)  b: uint from effect.received(to)  c: uint from wallet.spent_day(intent.both)",
      ),
    );
    expect(print(policy)).to.contain("effect.sent(intent.token)").and.contain("effect.received(evidence.to)");
    expect([compile(print(policy)).id, load(policy.bytecode).id]).to.deep.equal([policy.id, policy.id]);
  });

  const FAULTS = {
    "a: uint from effect.sent": "takes a field of type address",
    "a: uint from effect.sent(n)": "takes a field of type address",
    "a: uint from effect.sent(maybe)": "that is not optional",
    "a: uint from effect.sent(tokn)": "did you mean `token`",
    "a: uint from effect.sent(evidence.token)": "unknown field `evidence.token`",
    "a: uint from effect.sent(both)": "write intent.both or evidence.both",
    "a: uint from effect.sent(said)": "comes from `call` or `movement`",
    "a: uint from effect.fee(token)": "takes no argument",
    "a: uint from effect.recieved(token)": "did you mean `received`",
    "a: bool from effect.sent(token)": "this source gives uint",
    "a: uint from wallet.fees_day  b: uint from total(a, 1d)": "itself usage",
  };
  for (const [field, words] of Object.entries(FAULTS))
    it(`refuse \`${field}\``, () => expect(() => compile(templateOf(field))).to.throw(words));
});

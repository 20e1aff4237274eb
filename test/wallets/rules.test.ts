import { expect } from "chai";
import { hexlify } from "ethers";
import { readCall } from "../../src/attestation/call.js";
import { conclude, prepare } from "../../src/attester/decide.js";
import { lower } from "../../src/features/wallets/rules/lowering.js";
import { readRules } from "../../src/features/wallets/rules/rules.js";
import { compile, load, print, verify } from "../../src/index.js";
import { declaredEffects } from "../../src/sources/effect/declared.js";
import { ZERO_HASH } from "../../src/values/hex.js";
import { listen } from "../support/listen.js";
import { SCRIPT } from "../support/oracles.js";
import { DAY, fresh, HOUR, is, limit, rule, threshold, useWallets, whitelist, whyNot } from "../support/wallets.js";

describe("lowering rules", () => {
  const lowered = (...rules) => lower(readRules(rules, ""), []);
  const outcome = ({ policy, intent }, { hour = 0, chain = 1, value = 0 }) => {
    const call = readCall({ chainId: chain, client: fresh(), from: fresh(), to: fresh(), value, data: "0x" }, "call");
    const question = {
      policy,
      intent: { valid: intent, errors: [] },
      call,
      effects: declaredEffects(call, null),
      time: hour * HOUR,
      supplied: {},
      salt: ZERO_HASH,
    };
    return conclude(prepare(question), () => 0n).decision.outcome;
  };

  it("keeps every value and name out of the template", () => {
    const [a, b] = [
      lowered(limit({ maxPerDay: 1 }, "a"), whitelist()),
      lowered(limit({ maxPerDay: 2 }, "} true {"), whitelist(fresh())),
    ];
    expect(a.policy.id).to.equal(b.policy.id);
    expect(a.intent.hash).not.to.equal(b.intent.hash);
    expect(compile(print(a.policy)).id).to.equal(a.policy.id);
  });

  it("includes an hour's start, leaves out its end, and wraps past midnight", () => {
    const allowed = (...allowedHours) => {
      const terms = lowered(rule("time-window", { allowedHours }));
      return [...Array(24).keys()].filter((hour) => outcome(terms, { hour }) === "pass");
    };
    expect(allowed({ start: 9, end: 11 }, { start: 23, end: 24 })).to.deep.equal([9, 10, 23]);
    expect(allowed({ start: 22, end: 6 })).to.deep.equal([0, 1, 2, 3, 4, 5, 22, 23]);
    expect(allowed({ start: 22, end: 0 })).to.deep.equal([22, 23]);
    expect(allowed({ start: 0, end: 24 })).to.have.length(24);
    expect(outcome(lowered(rule("time-window", { allowedHours: [], allowedDays: [] })), {})).to.equal("pass");
  });

  it("applies a limit on its own chain, and refuses other chains only if every limit names one", () => {
    const named = [limit({ maxPerTx: 5, chainId: 1 }, "one"), limit({ maxPerTx: 9, chainId: 10 }, "ten")];
    const on = (rules, chain, value) => outcome(lowered(...rules), { chain, value });
    expect([on(named, 1, 5), on(named, 1, 6), on(named, 10, 9), on(named, 56, 0)]).to.deep.equal([
      "pass",
      "fail",
      "pass",
      "fail",
    ]);
    const mixed = [...named, limit({ maxPerTx: 7 }, "any")];
    expect([on(mixed, 56, 7), on(mixed, 56, 8), on(mixed, 10, 8)]).to.deep.equal(["pass", "fail", "fail"]);
  });
});

describe("a wallet's rules", () => {
  const rig = useWallets({ oracle: { hosts: ["127.0.0.1"] } });

  it("refuse everything while there are none, or none is enabled", async () => {
    const wallet = await rig.wallet();
    await is("rejected", wallet.send(fresh(), 0), "the wallet has no rules");
    await wallet.setRules({ ...limit({}), enabled: false });
    await is(
      "rejected",
      rig.ok(wallet.key, `POST ${wallet.at}/messages`, { text: "hello" }),
      "the wallet has no rules",
    );
  });

  const BAD = [
    [rule("spending-limits", {}, "x"), 'rule "x".type'],
    [limit({ maxPerday: 1 }, "x"), 'rule "x".config: unknown key "maxPerday"'],
    [limit({ maxPerDay: "-1" }, "x"), 'rule "x".config.maxPerDay'],
    [limit({ maxPerDay: null }, "x"), 'rule "x".config.maxPerDay'],
    [limit({ token: `0x${"0".repeat(40)}` }, "x"), "leave it out"],
    [rule("approved-addresses", { mode: "allow", addresses: [] }, "x"), 'rule "x".config.mode'],
    [rule("approved-addresses", { mode: "whitelist", addresses: ["0xDEX"] }, "x"), 'rule "x".config.addresses[0]'],
    [rule("time-window", { allowedHours: [{ start: 3, end: 3 }] }, "x"), "it starts as it ends"],
    [rule("time-window", { allowedDays: [7] }, "x"), 'rule "x".config.allowedDays[0]'],
    [rule("auto-approve-threshold", {}, "x"), 'rule "x".config.threshold: missing'],
    [{ ...limit({}, "x"), enabled: "false" }, 'rule "x".enabled'],
    [limit({ trustedSpenders: [fresh()] }, "x"), "the chain's own coin has no allowances"],
    [limit({ enforceOnChain: "yes" }, "x"), 'rule "x".config.enforceOnChain'],
    [rule("fee-limit", { maxPerWeek: 1 }, "x"), 'unknown key "maxPerWeek"'],
    [rule("signing", { signIn: ["https://example.com"] }, "x"), "no scheme or path"],
    [rule("signing", { typedData: [{ primaryType: "PermitBatch" }] }, "x"), "a permit is counted"],
    [rule("template", { templateId: lower([], []).policy.id, to: [] }, "x"), "would judge nothing"],
    [limit({}, "kept"), 'rule "kept": another rule has this ID'],
    [
      rule("template", { templateId: compile("name a evidence { a: bool } requires { evidence.a }").id }, "x"),
      "no such template is uploaded",
    ],
  ];
  it("are refused by name when one is bad, and the old ones stay", async () => {
    const old = [limit({ maxPerTx: "5" }, "old")];
    const wallet = await rig.wallet(...old);
    for (const [bad, cause] of BAD)
      await rig.refuses(400, cause, rig.keys.admin, `PUT ${wallet.at}/rules`, { rules: [limit({}, "kept"), bad] });
    expect((await rig.ok(wallet.key, `GET ${wallet.at}/rules`)).rules).to.deep.equal(old);
  });

  it("all apply, pass what is equal, and roll by the day and the week", async () => {
    const [wallet, to] = [
      await rig.wallet(limit({ maxPerTx: 10, maxPerWeek: 25 }, "a"), limit({ maxPerDay: 15 }, "b")),
      fresh(),
    ];
    await wallet.mined(wallet.send(to, 10));
    expect((await wallet.send(to, 6)).results).to.deep.equal([
      { ruleId: "a", type: "spending-limit", passed: true },
      { ruleId: "b", type: "spending-limit", passed: false, reason: "it would exceed maxPerDay, 15" },
    ]);
    await wallet.mined(wallet.send(to, 5));
    await rig.pass(DAY + 10);
    await wallet.mined(wallet.send(to, 10));
    await is("rejected", wallet.send(to, 1), "maxPerWeek");
    await rig.pass(6 * DAY);
    expect(await wallet.used("maxPerWeek")).to.equal(10);
  });

  it("count signatures by the hour and the day", async () => {
    const [wallet, to] = [await rig.wallet(rule("rate-limit", { maxTxPerHour: 2, maxTxPerDay: 3 })), fresh()];
    for (const value of [1, 2]) await wallet.mined(wallet.send(to, value));
    await is("rejected", wallet.send(to, 1), "maxTxPerHour");
    await rig.pass(HOUR + 10);
    await wallet.mined(wallet.send(to, 1));
    expect(whyNot(await wallet.send(to, 1))).to.equal("it would exceed maxTxPerDay, 3");
  });

  it("go by the attester's clock for the day", async () => {
    const { timestamp } = await rig.provider.getBlock("latest");
    await rig.pass(DAY - (timestamp % DAY) + HOUR);
    const today = new Date(1000 * (await rig.provider.getBlock("latest")).timestamp).getUTCDay();
    const wallet = await rig.wallet(rule("time-window", { allowedDays: [today] }));
    await wallet.mined(wallet.send(fresh(), 1));
    await rig.pass(DAY);
    await is("rejected", wallet.send(fresh(), 1), "not an allowed day");
  });

  it("sum no two tokens", async () => {
    const [wallet, to] = [await rig.wallet(), fresh()];
    const coins = [await rig.coin(wallet.address), await rig.coin(wallet.address)];
    await wallet.setRules(...coins.map(({ target }) => limit({ token: target, maxPerDay: 10 }, target)));
    for (const coin of coins) await wallet.mined(wallet.call(coin, "transfer", to, 10));
    const { tokens, limits } = await rig.ok(wallet.key, `GET ${wallet.at}/balance`);
    expect([tokens.map(({ balance }) => balance), limits.map(({ used }) => used)]).to.deep.equal([
      ["990", "990"],
      ["10", "10"],
    ]);
  });

  it("send a request back to the queue if they changed while it waited", async () => {
    const [wallet, to] = [await rig.wallet(threshold(5)), fresh()];
    const queued = await wallet.send(to, 6);
    await wallet.setRules(threshold(4));
    const again = await is("pending", rig.approve(queued), "threshold, 4");
    expect([again.id, again.approvalId === queued.approvalId]).to.deep.equal([queued.id, false]);
    await wallet.mined(rig.approve(again));
  });

  it("take templates and Rego beside the others, with a receipt that replays them all", async () => {
    const [to, barred] = [fresh(), fresh()];
    const upload = async (source) => (await rig.admin().uploadTemplate({ source })).id;
    const perPayee = await upload(`name per_payee intent { cap: uint }
      evidence { payee: address from movement.recipient  amount: uint from movement.amount  paid: uint from total(amount, 1d by payee) }
      requires { evidence.paid + evidence.amount <= intent.cap }`);
    const rego = await upload("package screen\nallow if not input.to in data.params.barred");
    const wallet = await rig.wallet(limit({ maxPerTx: 8 }));
    await wallet.mined(wallet.send(to, 4));
    const screen = rule("template", { templateId: rego, intent: { barred: [barred] } }, "screen");
    await wallet.setRules(
      limit({ maxPerTx: 8 }),
      rule("template", { templateId: perPayee, intent: { cap: 10 } }, "payee"),
      screen,
    );
    const failed = async (...args) =>
      (await is("rejected", wallet.send(...args))).results.filter(({ passed }) => !passed).map(({ ruleId }) => ruleId);
    expect([await failed(to, 7), await failed(barred, 1), await failed(fresh(), 9)]).to.deep.equal([
      ["payee"],
      ["screen"],
      ["spending-limit"],
    ]);

    const receipt = await rig.sdk(wallet.key).getReceipt((await wallet.mined(wallet.send(to, 6))).decisionId);
    expect(await verify(receipt, { attesters: [rig.attester] })).to.include({ valid: true });
    const policy = load(JSON.parse(receipt).bytecode);
    expect(compile(print(policy)).id).to.equal(policy.id);

    await rig.refuses(400, 'rule "p".config.intent', rig.keys.admin, `PUT ${wallet.at}/rules`, {
      rules: [rule("template", { templateId: perPayee }, "p")],
    });
    await rig.admin().revokeTemplate(rego);
    await rig.refuses(403, "revoked", wallet.key, `POST ${wallet.at}/transactions`, { to });
  });

  it("run a template's oracle and read its record, and show the agent neither", async () => {
    const provider = await listen((request, _body, response) =>
      response.end(JSON.stringify({ listed: request.url.includes("bad") })),
    );
    const bundle = compile({
      "a.template": `name screened intent { mode: string  url: string }
        evidence { listed: bool from oracle.sanctioned  tier: string from identity.tier } requires { not evidence.listed; evidence.tier == "gold" }`,
      "policy.js": SCRIPT,
      "bundle.json": JSON.stringify({ oracle: { args: { mode: "intent.mode", url: "intent.url", who: "call.to" } } }),
    });
    const admin = rig.admin();
    await admin.uploadTemplate({ bytecode: hexlify(bundle.bytecode) });
    await admin.uploadOracle(bundle.id, { script: SCRIPT });
    const wallet = await rig.wallet(
      rule("template", { templateId: bundle.id, intent: { mode: "screen", url: provider.url } }),
    );
    try {
      await admin.importIdentities({ records: [{ caller: wallet.address, tier: "tin-4711" }] });
      const refused = await is("rejected", wallet.send(`0xbad${"0".repeat(37)}`, 1), "evidence.listed = [hidden]");
      expect(JSON.stringify([refused, await rig.sdk(wallet.key).getDecision(refused.decisionId)])).not.to.contain(
        "tin-4711",
      );
      await admin.importIdentities({ records: [{ caller: wallet.address, tier: "gold" }] });
      const { decisionId } = await wallet.mined(wallet.send(`0x${"12".repeat(20)}`, 1));
      expect(await verify(await admin.getReceipt(decisionId))).to.include({ valid: true });
    } finally {
      provider.close();
    }
  });
});

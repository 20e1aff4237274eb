import { expect } from "chai";
import fc from "fast-check";
import { workspace } from "../support/cli.js";
import { CAPPED, MASTER_SECRET } from "../support/daemon.js";
import { fresh, useWallets } from "../support/wallets.js";

describe("backtest", () => {
  const rig = useWallets();
  const { cli, succeeds, refuses, write } = workspace();
  const options = () => ({ env: { DATABASE_URL: rig.database, POLICY_ENGINE_MASTER_SECRET: MASTER_SECRET } });
  async function replay({ address }, source, intent, more = "") {
    write("new", source);
    write("intent.json", JSON.stringify(intent ?? {}));
    const line = `backtest new --client ${address} --json ${intent ? "--intent intent.json" : ""} ${more}`;
    return JSON.parse((await succeeds(line, options())).stdout);
  }
  const brief = ({ changes }) => changes.map(({ id, was, now }) => `${id} ${was} ${now}`);

  describe("of a history with spends, releases and totals that age", () => {
    const LOWER = { cap: 60 };
    const REGROUPED = CAPPED.replace("1h by payer", "2h");
    let recorded, lower, regrouped;
    // The same requests go to three clients, so the other two are the fresh runs.
    before(async () => {
      const terms = [{}, { intent: LOWER }, { source: REGROUPED }];
      const runs = [];
      for (const each of terms) runs.push({ client: await rig.client(each), results: [] });
      [recorded, lower, regrouped] = runs;
      const step = fc.record({
        amount: fc.integer({ min: 5, max: 45 }),
        other: fc.boolean(),
        wait: fc.constantFrom(0, 0, 0, 1100, 1700),
      });
      for (const { amount, other, wait } of fc.sample(step, { seed: 3, numRuns: 40 })) {
        const sender = other ? rig.stranger : rig.user;
        for (const { client, results } of runs) {
          const result = await client.ask(amount, { call: client.call(amount, sender.address) });
          results.push(result);
          // The large ones are sent. A small one that only a fresh run passes is sent too, as a backtest assumes.
          const isSent = amount > 20 || recorded.results.at(-1).decision !== "pass";
          if (result.attestation && isSent)
            await rig.mined(client.contract.connect(sender).run(result.call.data, result.attestation.packed));
        }
        if (wait > 0) await rig.pass(wait).then(rig.followed);
      }
    });
    const differences = ({ results }) =>
      recorded.results.flatMap(({ id, decision }, index) =>
        decision === results[index].decision ? [] : `${id} ${decision} ${results[index].decision}`,
      );

    it("changes nothing under the same policy", async () => {
      expect(await replay(recorded.client, CAPPED)).to.deep.include({ changes: [], decisions: 40 });
      expect(new Set(await Promise.all(recorded.results.map(rig.stateOf))))
        .to.include("spent")
        .and.include("expired")
        .and.include(null);
    });

    it("lists exactly what a fresh run decides otherwise, under a lower cap and under another total", async () => {
      expect(brief(await replay(recorded.client, CAPPED, LOWER)))
        .to.deep.equal(differences(lower))
        .and.have.length.above(3);
      expect(brief(await replay(recorded.client, REGROUPED)))
        .to.deep.equal(differences(regrouped))
        .and.have.length.above(3);
    });

    it("takes Rego in place of a template", async () => {
      const rego = "package p\nallow if to_number(input.decoded_function_arguments[0]) <= data.params.cap";
      const denied = recorded.results.filter(({ decision }) => decision === "fail");
      expect(brief(await replay(recorded.client, rego, { cap: 100 })))
        .to.deep.equal(denied.map(({ id }) => `${id} fail pass`))
        .and.have.length.above(0);
    });
  });

  it("agrees with the daemon on the last second in which a spend counts, and on the next second", async () => {
    const client = await rig.client();
    await client.spend(await client.ask(100));
    // A spend counts for the window, which is 3,600 seconds, after the end of its attestation's 300 seconds.
    await rig.pass(3900).then(rig.followed);
    const last = await client.ask(1);
    await rig.pass(1).then(rig.followed);
    expect([last.decision, (await client.ask(1)).decision]).to.deep.equal(["fail", "pass"]);
    expect(await replay(client, CAPPED)).to.deep.include({ changes: [], decisions: 3 });
  });

  it("keeps an approval, and counts a request once if it would not have waited", async () => {
    const client = await rig.client({ intent: { cap: 100, soft: 10 } });
    const asked = await client.ask(60);
    const { result } = await rig.sdk(rig.keys.approver).approve(asked.approvalId);
    const [last, refused] = [await client.ask(10), await client.ask(1, { call: { ...client.call(1), data: "0x" } })];
    expect(brief(await replay(client, CAPPED))).to.deep.equal([]);
    expect(brief(await replay(client, CAPPED, { cap: 70, soft: 60 }))).to.deep.equal([`${asked.id} review pass`]);
    expect(brief(await replay(client, CAPPED, { cap: 59, soft: 10 }))).to.deep.equal([
      `${asked.id} review fail`,
      `${result.id} pass fail`,
    ]);
    expect(brief(await replay(client, CAPPED, { cap: 69, soft: 10 }))).to.deep.equal([`${last.id} pass fail`]);
    const open = "name open evidence { v: uint from call.value } requires { evidence.v == 0 }";
    expect(brief(await replay(client, open, {}))).to.include(`${refused.id} fail pass`);
    expect(await replay(client, open, {}, "--since 2999-01-01")).to.deep.include({ changes: [], decisions: 0 });
  });

  it("says which decisions it cannot replay, and guesses at none", async () => {
    const source = "package p\nallow if data.identity.age >= 18";
    const client = await rig.client({ source, intent: {} });
    await rig.admin().uploadTemplate({ source });
    await rig.admin().importIdentities({ records: [{ caller: rig.user.address, age: 19 }] });
    const { id } = await client.ask(1);
    const reading = (origin) => `name t evidence { n: int ${origin} } requires { evidence.n >= 21 }`;
    expect(brief(await replay(client, reading("from identity.age")))).to.deep.equal([`${id} pass fail`]);
    expect((await replay(client, reading(""))).changes[0]).to.deep.include({
      now: null,
      reasons: ["evidence.n was not recorded"],
    });
    await rig.admin().eraseIdentity(rig.user.address);
    expect(await replay(client, source)).to.include({ changed: 0, unknown: 1 });
    const { code, stdout } = await cli(`backtest new --client ${client.address} --fail-if-changed`, options());
    expect(`${code} ${stdout}`).to.match(/^1 not_replayed=dec_.*identity was erased\n/);
  });

  it("does not call a denial unchanged when the field that it lacked is dropped, and passes no empty run", async () => {
    const over = (more) => `name gate evidence { v: uint from call.value ${more} } requires { evidence.v <= 5 }`;
    const gated = over("tier: int from identity.tier");
    const client = await rig.client({ source: gated, intent: {} });
    await rig.admin().uploadTemplate({ source: gated });
    expect((await client.ask(1, { call: client.call(1, rig.stranger.address) })).decision).to.equal("fail");
    expect(await replay(client, gated)).to.include({ decisions: 1, changed: 0, unknown: 0 });
    expect((await replay(client, over(""))).changes[0].reasons[0]).to.contain("does not ask for identity.tier");
    const empty = await cli(`backtest new --client ${client.address} --since 2999-01-01 --fail-if-changed`, options());
    expect(`${empty.code} ${empty.stderr}`).to.match(/^1 No decision was replayed/);
  });

  it("replays a wallet under its own rules, and says what it needs to be told", async () => {
    const wallet = await rig.wallet({ id: "cap", type: "spending-limit", config: { maxPerDay: 10 } });
    for (const value of [6, 6, 4]) await wallet.send(fresh(), value);
    const { templateId, intentHash } = await rig.admin().getRules(wallet.id);
    const { source } = await rig.admin().getTemplate(templateId);
    const intent = JSON.parse((await rig.admin().getIntent(intentHash)).canonical);
    expect(await replay(wallet, source)).to.deep.include({ changes: [], decisions: 3 });
    expect((await replay(wallet, source, { ...intent, r0_per_day: 12 })).changes.map(({ now }) => now)).to.deep.equal([
      "pass",
      "fail",
    ]);
    write("new", CAPPED.replace("capped", "other"));
    await refuses("backtest new", "choose with --client", options());
    await refuses(`backtest new --client ${wallet.address}`, "give one with --intent", options());
  });
});

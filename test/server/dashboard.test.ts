import { expect } from "chai";
import { parse } from "csv-parse/sync";
import { formatUnits, ZeroAddress } from "ethers";
import fc from "fast-check";
import { grouped, smallestUnits } from "../../src/dashboard/amounts.js";
import { wholeUnits } from "../../src/values/amounts.js";
import { CAPPED, useDaemon } from "../support/daemon.js";

describe("what the dashboard rests on", () => {
  const rig = useDaemon();
  const OWN = { "x-requested-by": "dashboard" };
  const signIn = (apiKey, headers = {}) => rig.api(undefined, "POST /session", { apiKey }, { ...OWN, ...headers });
  const cookieOf = async (apiKey) => (await signIn(apiKey)).headers.get("set-cookie").split(";")[0];
  const statusOf = async (cookie, line = "GET /v1/me", headers = {}) =>
    (await rig.api(undefined, line, undefined, { cookie, ...headers })).status;

  it("has a cookie that ends when its key is revoked, at sign-out, and after its time", async () => {
    const { id, secret } = await rig.sdk(rig.keys.admin).createKey({ owner: "Ann", role: "approver" });
    const [revoked, left, aged] = [
      await cookieOf(secret),
      await cookieOf(rig.keys.admin),
      await cookieOf(rig.keys.admin),
    ];
    expect(await Promise.all([revoked, left, aged].map((each) => statusOf(each)))).to.deep.equal([200, 200, 200]);
    expect(await statusOf(revoked, "GET /v1/keys")).to.equal(403);
    await rig.sdk(rig.keys.admin).revokeKey(id);
    await statusOf(left, "DELETE /session", OWN);
    expect(await Promise.all([revoked, left, aged].map((each) => statusOf(each)))).to.deep.equal([401, 401, 200]);
    await rig.db.updateTable("sessions").set({ expires_at: 1 }).execute();
    expect(await statusOf(aged)).to.equal(401);
  });

  it("marks the cookie Secure behind TLS, and gives none to a peer's key", async () => {
    const { headers } = await signIn(rig.keys.admin, { origin: "https://attester.example" });
    expect(headers.get("set-cookie"))
      .to.match(/; HttpOnly; SameSite=Strict; Secure$/)
      .and.not.contain(rig.keys.admin);
    expect((await signIn(rig.keys.peer)).status).to.equal(403);
  });

  it("takes a change by cookie only from its own page, and no cookie on another product's routes", async () => {
    const [cookie, line] = [await cookieOf(rig.keys.admin), "POST /v1/checkpoints"];
    expect(await statusOf(cookie, line)).to.equal(403);
    expect(await statusOf(cookie, line, { ...OWN, "sec-fetch-site": "same-site" })).to.equal(403);
    expect(await statusOf(cookie, line, { ...OWN, "sec-fetch-site": "same-origin" })).to.equal(200);
    expect((await rig.api(undefined, "POST /session", { apiKey: rig.keys.admin })).status).to.equal(403);
    expect((await rig.api(undefined, "GET /agents", undefined, { cookie })).body.error).to.contain("send a key");
  });

  it("serves the page under a strict policy, and no file but its own", async () => {
    const { headers, text } = await rig.api(undefined, "GET /");
    expect(headers.get("content-security-policy"))
      .to.match(/^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/)
      .and.not.contain("unsafe");
    expect((await rig.api(undefined, `GET /${/assets\/main[^"]+/.exec(text)[0]}`)).status).to.equal(200);
    for (const name of ["..%2Findex.js", "..%2F..%2Fpackage.json", "index.html", "none.js"])
      expect((await rig.api(undefined, `GET /assets/${name}`)).status).to.equal(404);
  });

  it("counts decisions and the causes of denial, with no value from a request", async () => {
    const tenant = await rig.addTenant("counted");
    const client = await rig.client({ tenant, intent: { cap: 100, soft: 50 } });
    const rego =
      'package p\nallow if count(deny) == 0\ndeny contains sprintf("no %s", [input.from])\ndeny contains "never"';
    await (await rig.client({ tenant, source: rego, intent: {} })).ask(1);
    await Promise.all([10, 20, 60, 555, 777, 999].map((amount) => client.ask(amount)));
    await client.ask(1, { call: { ...client.call(1), data: "0x12345678" } });
    for (const period of ["hour", "day", "week", "month"]) {
      const { tallies, denials, pending, chains } = await rig.ok(
        tenant.keys.admin,
        `GET /v1/overview?period=${period}`,
      );
      const sums = ["pass", "review", "fail"].map((key) => tallies.reduce((sum, tally) => sum + tally[key], 0));
      expect([...sums, pending, chains[0].head]).to.deep.equal([2, 1, 5, 1, await rig.provider.getBlockNumber()]);
      expect(denials.map(({ count, reason }) => `${count} ${reason}`)).to.deep.equal([
        "3 evidence.paid + evidence.amount <= intent.cap",
        "1 a deny message with values in it",
        "1 never",
        "1 the calldata is not of a function that the policy declares",
      ]);
    }
  });

  it("shows what a passing constraint saw, but a private intent only to an admin", async () => {
    const client = await rig.client({ secret: true, intent: { cap: 4321 } });
    await rig.ok(rig.keys.admin, "POST /v1/intents", { templateId: client.policy.id, intent: { cap: 4321 } });
    const { id } = await client.ask(7);
    const seen = async (key) =>
      (await rig.ok(key, `GET /v1/decisions/${id}`)).constraints[0].values.map(({ value }) => value);
    expect(await seen(rig.keys.admin)).to.deep.equal(["0", "7", "4321"]);
    expect(await seen(rig.keys.requester)).to.deep.equal(["0", "7", "[hidden]"]);
  });

  it("exports every page of a key's own decisions", async () => {
    const [client, key] = [
      await rig.client({ source: CAPPED, intent: { cap: 300 } }),
      await rig.newKey("requester", { owner: "@ann; =1" }),
    ];
    await client.ask(1);
    await Promise.all(Array.from({ length: 401 }, () => client.ask(1, {}, key)));
    const rows = parse(await new Response(await rig.sdk(key).exportDecisions()).text(), { columns: true });
    expect([rows.length, new Set(rows.map(({ id }) => id)).size, rows[0].requester]).to.deep.equal([
      401,
      401,
      "'@ann; =1",
    ]);
    expect(parse((await rig.api(key, "GET /v1/decisions.csv?decision=fail")).text)).to.have.length(1 + 102);
  });

  it("names an asset as it names itself, unless that could pass for a part of an amount", async () => {
    const named = async (symbol) => (await rig.deploy("GatedToken", "A token", symbol, rig.owner.address, 1)).target;
    const ASSETS = [
      [ZeroAddress, "ETH", 18],
      [await named("USD"), "USD", 18],
      [await named("000 ETH"), null, 18],
      [rig.user.address, null, null],
      [rig.registry.target, null, null],
    ];
    for (const [address, symbol, decimals] of ASSETS)
      expect(await rig.sdk().getAsset(address)).to.deep.equal({ symbol, decimals });
  });

  it("writes and reads any amount exactly, as ethers does", () => {
    const property = fc.property(fc.bigInt(0n, 2n ** 256n - 1n), fc.nat(77), fc.nat(77), (large, cut, decimals) => {
      const amount = large / 10n ** BigInt(cut);
      const text = wholeUnits(amount, decimals);
      expect([text, smallestUnits(grouped(text), decimals, "x")]).to.deep.equal([
        formatUnits(amount, decimals).replace(/\.0$/, ""),
        amount,
      ]);
    });
    fc.assert(property, { seed: 8 });
    for (const text of ["", ".", "1,5", "1e3", "-1", "0x10", "1 5", "1.2.3"])
      expect(() => smallestUnits(text, 18, "x"), text).to.throw("x: write digits");
  });
});

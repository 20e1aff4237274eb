import { createHmac } from "node:crypto";
import { expect } from "chai";
import { pruneOldRows } from "../../src/daemon/housekeeping.js";
import { afterAttempt } from "../../src/features/webhooks/dispatcher.js";
import { LOOPBACK_RANGES } from "../../src/net/address-guard.js";
import { skipAhead } from "../support/clock.js";
import { useDaemon } from "../support/daemon.js";
import { listen } from "../support/listen.js";
import { eventually } from "../support/ticks.js";

describe("webhooks", () => {
  const rig = useDaemon({ webhookRanges: LOOPBACK_RANGES });
  let receiver, received, answer, client, admin;
  before(async () => {
    receiver = await listen(({ url, headers }, body, response) => {
      received.push({ url, headers, body, event: JSON.parse(body) });
      response.writeHead(answer(), { location: `${receiver.url}/elsewhere` }).end();
    });
  });
  beforeEach(async () => {
    [received, answer, admin] = [[], () => 204, rig.sdk(rig.keys.admin)];
    client = await rig.client({ intent: { cap: 100, soft: 50 } });
  });
  afterEach(async () => {
    admin = rig.sdk(rig.keys.admin);
    for (const { id } of (await admin.listWebhooks()).items) await admin.removeWebhook(id);
  });
  after(() => receiver.close());
  const deliveries = async ({ id }) => (await rig.ok(rig.keys.admin, `GET /v1/webhooks/${id}/deliveries`)).items;
  const restart = async (changes) => {
    await rig.stop();
    await rig.start(changes);
  };

  /** As the Standard Webhooks specification has it. */
  function expectSigned({ headers, body }, secret) {
    const signed = `${headers["webhook-id"]}.${headers["webhook-timestamp"]}.${body}`;
    const mac = createHmac("sha256", Buffer.from(secret.slice("whsec_".length), "base64")).update(signed);
    expect(headers["webhook-signature"]).to.equal(`v1,${mac.digest("base64")}`);
  }

  it("delivers each event, signed, with no evidence in it", async () => {
    const { secret } = await admin.createWebhook({ url: receiver.url });
    const passed = await client.ask(1);
    await client.ask(1000);
    await admin.deny((await client.ask(60)).approvalId);
    const { hash } = await client.spend(passed);
    await eventually(() => received.length === 5);
    const events = received.map(({ event }) => event).sort((a, b) => a.id - b.id);
    expect(events.map(({ type }) => type)).to.deep.equal([
      "decision.passed",
      "decision.failed",
      "approval.requested",
      "approval.denied",
      "attestation.spent",
    ]);
    expect(events[4].data).to.deep.equal({
      decisionId: passed.id,
      chainId: "31337",
      client: passed.call.client,
      from: passed.call.from,
      transaction: hash,
    });
    for (const each of received) expectSigned(each, secret);
  });

  it("delivers only the chosen types, and only its own tenant's", async () => {
    await rig.refuses(400, "events: expected at least one", rig.keys.admin, "POST /v1/webhooks", {
      url: receiver.url,
      events: [],
    });
    const other = await rig.addTenant("other");
    await admin.createWebhook({ url: receiver.url, events: ["decision.failed"] });
    await (await rig.client({ tenant: other })).ask(1000);
    await client.ask(1);
    const denied = await client.ask(1000);
    await eventually(() => received.length > 0);
    expect(received.map(({ event }) => event.data.decisionId)).to.deep.equal([denied.id]);
  });

  it("tries again across a restart, signs afresh, follows no redirect, and resends by hand", async () => {
    const webhook = await admin.createWebhook({ url: receiver.url, events: ["decision.passed"] });
    answer = () => (received.length === 1 ? 307 : 200);
    await client.ask(1);
    await eventually(() => received.length === 1);
    await restart();
    skipAhead(2);
    const { eventId, attempts } = await eventually(async () =>
      (await deliveries(webhook)).find(({ status }) => status === "delivered"),
    );
    expect(attempts.map(({ status }) => status)).to.deep.equal([307, 200]);
    const [first, second] = received;
    expect([second.url, second.body, second.headers["webhook-id"]]).to.deep.equal([
      "/",
      first.body,
      first.headers["webhook-id"],
    ]);
    expect(Number(second.headers["webhook-timestamp"])).to.be.above(Number(first.headers["webhook-timestamp"]));
    expectSigned(second, webhook.secret);

    await rig.sdk(rig.keys.admin).resendDelivery(webhook.id, eventId);
    await eventually(() => received.length === 3);
  });

  it("waits longer after each failure, and gives up after about two days", () => {
    let row = { attempts: "[]", failures: 0, status: "pending" };
    const waits = [];
    for (;;) {
      row = afterAttempt(row, { time: 0, status: 500, error: "no" });
      if (row.status !== "pending") break;
      waits.push(row.next_attempt_ms - Date.now());
    }
    expect(waits).to.deep.equal(waits.toSorted((a, b) => a - b));
    expect(waits.reduce((sum, wait) => sum + wait) / 3_600_000).to.be.within(46, 51);
    expect(row).to.include({ status: "failed", failures: 11, next_attempt_ms: null });
  });

  it("forgets events after thirty days, and keeps the log", async () => {
    const { id } = await client.ask(1);
    await rig.db.updateTable("events").set({ time: 1 }).execute();
    await client.ask(1);
    await pruneOldRows(rig.server.daemon.store);
    expect((await rig.db.selectFrom("events").select("time").execute()).map(({ time }) => time > 1)).to.deep.equal([
      true,
    ]);
    expect((await admin.getDecision(id)).id).to.equal(id);
  });

  it("refuses a loopback target, by address or by name, unless the operator allows it", async () => {
    const urls = [receiver.url, receiver.url.replace("127.0.0.1", "localhost")];
    const webhooks = [];
    for (const url of urls) webhooks.push(await admin.createWebhook({ url, events: ["decision.passed"] }));
    await restart({ webhookRanges: [] });
    for (const url of [
      ...urls,
      receiver.url.replace("127.0.0.1", "0x7f.1"),
      receiver.url.replace("127.0.0.1", "[::ffff:127.0.0.1]"),
    ]) {
      await rig.refuses(400, "is not a public address", rig.keys.admin, "POST /v1/webhooks", { url });
    }
    await rig.refuses(400, "url: expected a URL", rig.keys.admin, "POST /v1/webhooks", { url: "file:///x" });

    // Those that were allowed before are checked again at each delivery.
    await client.ask(1);
    for (const webhook of webhooks) {
      const attempt = await eventually(async () => (await deliveries(webhook))[0]?.attempts[0]);
      expect(attempt.error).to.contain("is not a public address");
    }
    expect(received).to.deep.equal([]);
  });
});

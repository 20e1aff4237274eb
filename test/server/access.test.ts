import { expect } from "chai";
import { hexlify, ZeroHash } from "ethers";
import { compile } from "../../src/index.js";
import { LOOPBACK_RANGES } from "../../src/net/address-guard.js";
import { CAPPED, payData, useDaemon } from "../support/daemon.js";
import { listen } from "../support/listen.js";
import { ROUTES } from "../support/routes.js";
import { eventually } from "../support/ticks.js";

const ALL = "requester evidence approver admin";
const ROLES = [...ALL.split(" "), "peer"];
const motion = (more) => (it) => ({
  body: { call: { ...it.call, chainId: 31337 }, time: 1, timeout: 5, ...more },
  refusal: /^403 .*has no quorum/,
});
const ELSEWHERE = `0x${"12".repeat(20)}`;
const ASKERS = "requester evidence admin";
const wallet = (body) => (it) => ({ id: it.wallet, body });
let made = 0;

// Written from the table of roles, and not from the routes. Each row is who may use a route, and a request about things
// that the first tenant's `requester` key made. `own` marks a thing that another key which asks may not see. The rows
// that destroy something come last.
const TABLE = {
  "GET /v1/me": [`${ALL} peer`],
  "GET /v1/quorum": ["admin"],
  // This client's set has one member, so even a peer is refused. test/quorum has what they do.
  "POST /v1/quorum/readings": ["peer", motion()],
  "POST /v1/quorum/usage": ["peer", motion()],
  "POST /v1/quorum/signatures": ["peer", motion({ seed: ZeroHash, usage: {}, nonce: 1, digest: ZeroHash })],
  "POST /v1/quorum/ledger": [
    "peer",
    (it) => ({ body: { chainId: 31337, client: it.call.client, since: 0, after: 0 }, anyTenant: true }),
  ],
  "GET /v1/events": [ALL],
  "POST /v1/attestations": [ASKERS, (it) => ({ body: { call: it.call } })],
  "POST /v1/simulations": [ASKERS, (it) => ({ body: { call: it.call } })],
  "POST /v2/attestation": [
    ASKERS,
    (it) => ({ body: { to: it.call.client, from: it.call.from, chain: "local", data: payData(1) } }),
  ],
  "GET /v1/decisions": [ASKERS],
  "GET /v1/decisions.csv": [ASKERS],
  "GET /v1/overview": ["admin"],
  "GET /v1/assets/{address}": [ALL, () => ({ id: ELSEWHERE, anyTenant: true })],
  "GET /v1/decisions/{id}": [ASKERS, (it) => ({ id: it.decision, own: true })],
  "GET /v1/decisions/{id}/receipt": [ASKERS, (it) => ({ id: it.decision, own: true })],
  "GET /v1/checkpoints": ["admin"],
  "POST /v1/checkpoints": ["admin"],
  "GET /v1/approvals": [ALL],
  "GET /v1/approvals/{id}": [ALL, (it) => ({ id: it.approval, own: true })],
  "POST /v1/approvals/{id}/approve": ["approver admin", async (it) => ({ id: await it.queue() })],
  "POST /v1/approvals/{id}/deny": ["approver admin", async (it) => ({ id: await it.queue() })],
  "POST /v1/wallets": ["admin", () => ({ body: { id: `w${++made}` }, anyTenant: true })],
  "GET /v1/wallets": [ALL],
  "GET /v1/wallets/{id}": [ALL, wallet()],
  "GET /v1/wallets/{id}/rules": [ALL, wallet()],
  "PUT /v1/wallets/{id}/rules": ["admin", wallet({ rules: [] })],
  "GET /v1/wallets/{id}/balance": [ALL, wallet()],
  "GET /v1/wallets/{id}/allowances": [ALL, wallet()],
  "POST /v1/wallets/{id}/revocations": ["admin", (it) => wallet({ asset: it.token, spender: ELSEWHERE })(it)],
  "POST /v1/wallets/{id}/keys": ["admin", wallet()],
  "POST /v1/wallets/{id}/freeze": ["approver admin", wallet()],
  "POST /v1/wallets/{id}/unfreeze": ["admin", wallet()],
  "POST /v1/wallets/{id}/transactions": [ASKERS, wallet({ to: ELSEWHERE })],
  "POST /v1/wallets/{id}/simulations": [ASKERS, wallet({ to: ELSEWHERE })],
  "POST /v1/wallets/{id}/messages": [ASKERS, wallet({ text: "hello" })],
  "POST /v1/wallets/{id}/typed-data": [ASKERS, wallet({ domain: {}, types: { A: [] }, primaryType: "A", message: {} })],
  "GET /v1/wallets/{id}/requests": [ALL, wallet()],
  "GET /v1/wallets/{id}/requests/{requestId}": [ALL, wallet()],
  // An admin made this request, and it has no transaction. test/wallets has what a cancellation does.
  "POST /v1/wallets/{id}/requests/{requestId}/cancel": [
    ASKERS,
    (it) => ({ id: it.wallet, refusal: /^403 .*the key that made a request|^409 .*not mined/ }),
  ],
  "POST /v1/clients": ["admin", (it) => ({ body: { address: it.call.client } })],
  "GET /v1/clients": ["admin"],
  "GET /v1/clients/{id}": ["admin", (it) => ({ id: it.client })],
  "POST /v1/templates": ["admin", () => ({ body: { source: CAPPED.replace("capped", "another") }, anyTenant: true })],
  "POST /v1/templates/validate": ["admin", () => ({ body: { source: CAPPED }, anyTenant: true })],
  "GET /v1/templates": ["admin"],
  "GET /v1/templates/{id}": ["admin", (it) => ({ id: it.template })],
  "POST /v1/intents": ["admin", (it) => ({ body: { templateId: it.template, intent: { cap: 1 } } })],
  "POST /v1/intents/validate": ["admin", (it) => ({ body: { templateId: it.template, intent: { cap: 1 } } })],
  "GET /v1/intents": ["admin"],
  "GET /v1/intents/{hash}": ["admin", (it) => ({ id: it.intent })],
  "POST /v1/mandates": ["admin", (it) => ({ body: it.signed })],
  "POST /v1/mandates/validate": ["admin", (it) => ({ body: it.signed })],
  "GET /v1/mandates": ["admin"],
  "GET /v1/mandates/{id}": ["admin", (it) => ({ id: it.mandate })],
  "POST /v1/keys": ["admin", () => ({ body: { owner: "new", role: "admin" }, anyTenant: true })],
  "GET /v1/keys": ["admin"],
  "POST /v1/webhooks": ["admin", (it) => ({ body: { url: it.receiver }, anyTenant: true })],
  "GET /v1/webhooks": ["admin"],
  "GET /v1/webhooks/{id}/deliveries": ["admin", (it) => ({ id: it.webhook })],
  "POST /v1/webhooks/{id}/deliveries/{eventId}/resend": ["admin", (it) => ({ id: it.webhook })],
  "POST /v1/templates/{id}/oracle": ["admin", (it) => ({ id: it.bundle, body: { script: "" } })],
  "POST /v1/templates/{id}/secrets": ["admin", (it) => ({ id: it.bundle, body: { secrets: {} } })],
  "POST /v1/identities": ["evidence admin", () => ({ body: { records: [{ caller: ELSEWHERE }] }, anyTenant: true })],
  "GET /v1/identities/{caller}": ["admin", (it) => ({ id: it.call.from })],
  "GET /v1/lists/{name}": ["admin", () => ({ id: "blacklist" })],
  "POST /v1/lists/{name}": ["admin", () => ({ id: "allowlist", body: { add: [] }, anyTenant: true })],
  "DELETE /v1/lists/{name}": ["admin", () => ({ id: "blacklist", anyTenant: true })],
  "DELETE /v1/identities/{caller}": ["admin", (it) => ({ id: it.call.from, anyTenant: true })],
  "DELETE /v1/templates/{id}/secrets": ["admin", (it) => ({ id: it.bundle })],
  "DELETE /v1/webhooks/{id}": ["admin", (it) => ({ id: it.webhook })],
  "DELETE /v1/keys/{id}": ["admin", (it) => ({ id: it.key })],
  "DELETE /v1/mandates/{id}": ["admin", (it) => ({ id: it.mandate })],
  "DELETE /v1/intents/{hash}": ["admin", (it) => ({ id: it.intent })],
  "DELETE /v1/templates/{id}": ["admin", (it) => ({ id: it.template })],
  "DELETE /v1/clients/{id}": ["admin", (it) => ({ id: it.client })],
};

describe("who may do what", () => {
  const rig = useDaemon({ webhookRanges: LOOPBACK_RANGES });
  let things, other, revoked, receiver, client;
  /** The first tenant's settings, and the lengths of its log and queue. */
  const snapshot = async () => {
    const tables = [
      "api_keys",
      "clients",
      "templates",
      "intents",
      "mandates",
      "approvals",
      "vault",
      "oracles",
      "wallets",
    ];
    const rows = await Promise.all(
      tables.map((table) => rig.db.selectFrom(table).selectAll().where("tenant_id", "=", rig.tenantId).execute()),
    );
    const count = async (table) =>
      (await rig.db.selectFrom(table).select("tenant_id").where("tenant_id", "=", rig.tenantId).execute()).length;
    return [rows, await count("decisions"), await count("webhooks")];
  };

  before(async () => {
    const admin = rig.sdk(rig.keys.admin);
    receiver = await listen((_request, _body, response) => response.end());
    other = await rig.addTenant("other");
    const webhook = await admin.createWebhook({ url: receiver.url });
    client = await rig.client({ intent: { cap: 10_000, soft: 50 } });
    const queue = async () => (await client.ask(60)).approvalId;
    const signed = await (await rig.client({ signer: rig.owner.address })).mandate();
    const decision = await client.ask(1);
    revoked = await admin.createKey({ owner: "gone", role: "admin", callers: "all" });
    await admin.revokeKey(revoked.id);
    const bundle = compile({ "policy.rego": "package p allow := true", "policy.js": "" });
    await admin.importIdentities({ records: [{ caller: rig.user.address }] });
    await admin.changeList("blacklist", { add: [ELSEWHERE] });
    const { address } = await admin.createWallet({ id: "first-wallet" });
    await rig.mined(rig.owner.sendTransaction({ to: address, value: 10n ** 18n }));
    things = {
      wallet: "first-wallet",
      token: (await rig.deploy("Coin")).target,
      requestId: (await admin.sendTransaction("first-wallet", { to: ELSEWHERE })).id,
      bundle: (await admin.uploadTemplate({ bytecode: hexlify(bundle.bytecode) })).id,
      call: client.call(1),
      queue,
      signed,
      receiver: receiver.url,
      client: client.id,
      decision: decision.id,
      template: decision.templateId,
      intent: decision.intentHash,
      approval: await queue(),
      mandate: (await admin.uploadMandate(signed)).id,
      key: (await admin.createKey({ owner: "spare", role: "requester" })).id,
      webhook: webhook.id,
      eventId: (await eventually(async () => (await admin.listDeliveries(webhook.id)).items[0])).eventId,
    };
  });
  after(() => receiver.close());

  it("has a row for every route that is served", async () => {
    const { paths } = (await rig.api(undefined, "GET /openapi.json")).body;
    const served = Object.entries(paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
    );
    expect(Object.keys(TABLE)).to.have.members(served).and.have.length(ROUTES.length);
  });

  it("lists nothing of one key's to another that asks, and shows an approver only its clients' entries", async () => {
    const twin = await rig.newKey("requester");
    const narrow = await rig.newKey("approver", { clients: [rig.stranger.address] });
    const { id } = (await rig.ok(rig.keys.requester, "GET /v1/me")).key;
    for (const [key, path] of [
      [twin, "decisions"],
      [twin, `decisions?keyId=${id}`],
      [twin, "approvals"],
      [narrow, "approvals"],
    ]) {
      expect((await rig.ok(key, `GET /v1/${path}`)).items).to.deep.equal([]);
    }
    await rig.refuses(404, "no such approval", narrow, `POST /v1/approvals/${things.approval}/approve`);
    await rig.refuses(400, "an admin key cannot be limited", rig.keys.admin, "POST /v1/keys", {
      owner: "x",
      role: "admin",
      clients: [],
    });
  });

  for (const [line, [allowed, about = () => ({ anyTenant: true })]] of Object.entries(TABLE)) {
    it(`${line} is for ${allowed}, in their own tenant`, async () => {
      const send = (key, { id, body }) =>
        rig.api(
          key,
          line
            .replace("{eventId}", things.eventId)
            .replace("{requestId}", things.requestId)
            .replace(/\{\w+\}/, id),
          body,
        );
      const request = await about(things);
      const before = await snapshot();
      const forged = `${rig.keys.admin.slice(0, -48)}${other.keys.admin.slice(-48)}`;
      for (const key of [undefined, "nonsense", forged, revoked.secret])
        expect((await send(key, request)).status).to.equal(401);

      const ours = [
        rig.tenantId,
        rig.attester,
        things.call.client.toLowerCase(),
        ...["client", "decision", "template", "intent", "approval", "mandate", "key", "webhook", "wallet"].map(
          (name) => things[name],
        ),
      ];
      for (const role of ROLES) {
        const { status, text = "" } = await send(other.keys[role], request);
        if (!allowed.includes(role)) expect(status, role).to.equal(403);
        else if (!request.anyTenant) expect(status, role).to.be.oneOf(request.id === undefined ? [400, 403] : [404]);
        else if (request.body === undefined)
          expect([status, ours.filter((thing) => text.includes(thing))]).to.deep.equal([200, []]);
        if (!allowed.includes(role)) expect((await send(rig.keys[role], request)).status, role).to.equal(403);
      }
      expect(await snapshot()).to.deep.equal(before);

      for (const role of allowed.split(" ")) {
        const { status, text } = await send(rig.keys[role], await about(things));
        if (request.refusal) expect(`${status} ${text}`).to.match(request.refusal);
        else expect(status, `${role}: ${text}`).to.be.oneOf(request.own && role === "evidence" ? [404] : [200, 201]);
      }
    });
  }
});

import { existsSync, readFileSync } from "node:fs";
import { expect } from "chai";
import { hexlify } from "ethers";
import { auditLog } from "../../src/features/audit/audit-log.js";
import { verify } from "../../src/index.js";
import { LOOPBACK_RANGES } from "../../src/net/address-guard.js";
import { LIST_SOURCE } from "../../src/sources/lists/source.js";
import { useDaemon } from "../support/daemon.js";
import { listen } from "../support/listen.js";
import { SCRIPT } from "../support/oracles.js";
import { eventually } from "../support/ticks.js";

const example = (name) => readFileSync(`examples/${name}`, "utf8");

describe("the daemon's identity store and lists", () => {
  const rig = useDaemon({ webhookRanges: LOOPBACK_RANGES, oracle: { hosts: ["127.0.0.1"] }, logLevel: "debug" });
  const admin = () => rig.sdk(rig.keys.admin);
  const uploaded = async (client) => {
    await admin().uploadTemplate({ bytecode: hexlify(client.policy.bytecode) });
    return client;
  };
  const served = async (source, intent = {}) => uploaded(await rig.client({ source, intent }));
  const stored = () =>
    [rig.database, `${rig.database}-wal`]
      .map((file) => (existsSync(file) ? readFileSync(file, "latin1") : ""))
      .join("");
  const audit = async () => {
    const [problems, skipped] = [[], []];
    const tenant = await rig.db
      .selectFrom("tenants")
      .selectAll()
      .where("id", "=", rig.tenantId)
      .executeTakeFirstOrThrow();
    await auditLog(rig.server.daemon, tenant, [], {
      find: (line) => problems.push(line),
      skip: (line) => skipped.push(line),
      advance() {},
    });
    return { problems, skipped };
  };

  it("gates a token for adults outside certain regions", async () => {
    const token = await rig.deploy("GatedToken", "T", "T", rig.owner.address, 100n);
    await uploaded({
      policy: await rig.bind(token, {
        source: example("adult_region/policy.rego"),
        intent: JSON.parse(example("adult_region.intent.json")),
      }),
    });
    await admin().enrolClient({ address: token.target });
    const send = (signer) =>
      rig.sdk().send({
        contract: token.connect(signer),
        method: "attestedTransfer",
        as: "transfer",
        args: [rig.user.address, 5n],
      });
    const refusal = (signer) =>
      send(signer).then(
        () => "",
        (error) => error.message,
      );
    expect(await refusal(rig.owner)).to.contain("the caller has no identity record");

    expect(
      await rig.sdk(rig.keys.evidence).importIdentities({ csv: example("adult_region.records.csv") }),
    ).to.deep.equal({ imported: 3 });
    await send(rig.owner);
    expect(await token.balanceOf(rig.user.address)).to.equal(5n);
    expect(await refusal(rig.user)).to.contain("address_not_in_subdivision");
    expect(await refusal(rig.stranger)).to.contain("check_approved");
  });

  it("keeps a birthdate and a secret out of the database file, the log, webhooks and a requester's replies", async () => {
    const [born, key] = ["2019-03-17", "sk-live-0ddba11"];
    const heard = [];
    const receiver = await listen((_request, body, response) => {
      heard.push(body);
      response.end(born);
    });
    const webhook = await admin().createWebhook({ url: receiver.url });
    await admin().importIdentities({ records: [{ caller: rig.user.address, birthdate: born }] });
    await rig.refuses(400, "record 1: birthdate", rig.keys.admin, "POST /v1/identities", {
      records: [{ caller: rig.user.address, birthdate: `${born}x` }],
    });
    const oracle = (mode, rules) => ({
      "policy.rego": `package p\n${rules}`,
      "policy.js": SCRIPT.replace("MODES[input.mode](input)", `MODES.${mode}({ url: "${receiver.url}" })`),
    });
    const sources = [
      "name t evidence { born: date from identity.birthdate } requires { evidence.born < date(2000-01-01) }",
      "name t evidence { born: int from identity.birthdate } requires { true }",
      'package p\nallow if { born := newton.identity.get("birthdate"); born == "" }',
      'package p\nallow if count(deny) == 0\ndeny contains $"born {data.identity.birthdate}"',
      oracle("leak", "allow if data.wasm"),
      oracle("secrets", 'allow if data.wasm.KEY == ""'),
    ];
    const [replies, adminReplies] = [[], []];
    for (const source of sources) {
      const client = await served(source);
      if (typeof source !== "string") {
        await admin().uploadOracle(client.policy.id, { script: source["policy.js"] });
        await admin().setSecrets(client.policy.id, { KEY: key });
      }
      const { id } = await client.ask(1);
      const requests = [
        ["POST /v1/simulations", { call: client.call(1) }],
        ["POST /v2/attestation", { to: client.address, from: rig.user.address, chain: "local", data: "0x00" }],
        [`GET /v1/decisions/${id}`],
        [`GET /v1/decisions/${id}/receipt`],
      ];
      for (const request of requests) replies.push((await rig.api(rig.keys.requester, ...request)).text);
      adminReplies.push((await rig.api(rig.keys.admin, `GET /v1/decisions/${id}`)).text);
    }
    await eventually(() => heard.filter((body) => body.includes("decision.failed")).length >= 2 * sources.length);
    await admin().removeWebhook(webhook.id);
    receiver.close();

    expect(adminReplies.map((text) => text.includes(born) || text.includes(key))).to.deep.equal(
      sources.map(() => true),
    );
    const places = { replies: replies.join(), heard: heard.join(), logs: rig.logs.join(), file: stored() };
    for (const [name, text] of Object.entries(places))
      expect([text.length > 100, text.includes(born), text.includes(key)], name).to.deep.equal([true, false, false]);
  });

  it("erases a record and its copies, and the audit still checks the chain and names those rows", async () => {
    const caller = `0x${"e7".repeat(20)}`;
    await admin().importIdentities({
      records: [
        { caller, birthdate: "1990-01-01" },
        { caller: rig.user.address, birthdate: "1990-01-01" },
      ],
    });
    const adult =
      await served(`name a call pay(uint256 n) evidence { born: date from identity.birthdate  n: uint from call.args.n }
      requires { evidence.born < date(2000-01-01); review: evidence.n < 5 }`);
    const plain = await rig.client();
    const ask = (client, amount) => client.ask(amount, { call: client.call(amount, caller) });
    const [passed, queued, unrelated, others] = [
      await ask(adult, 1),
      await ask(adult, 9),
      await ask(plain, 1),
      await adult.ask(1),
    ];
    const sealedNow = async () =>
      [
        ...(await rig.db.selectFrom("vault").select("sealed").execute()),
        ...(await rig.db.selectFrom("decisions").select("sealed").execute()),
      ].map(({ sealed }) => sealed);
    const before = await sealedNow();

    expect(await admin().eraseIdentity(caller)).to.deep.equal({ hadRecord: true, decisions: 2 });
    const after = await sealedNow();
    const gone = before.filter((sealed) => !after.includes(sealed));
    expect([gone.length, gone.filter((sealed) => stored().includes(sealed.slice(0, 60)))]).to.deep.equal([3, []]);
    await rig.refuses(404, "no such identity", rig.keys.admin, `GET /v1/identities/${caller}`);
    await rig.refuses(404, "erased", rig.keys.admin, `GET /v1/decisions/${passed.id}/receipt`);
    await rig.refuses(409, "erased", rig.keys.approver, `POST /v1/approvals/${queued.approvalId}/approve`);
    expect((await admin().getDecision(passed.id)).attestation).to.deep.equal(passed.attestation);
    expect((await admin().getDecision(queued.id)).reasons).to.deep.equal([
      "constraint[1] failed: review: evidence.n < 5 (its evidence was erased)",
    ]);
    for (const { id } of [unrelated, others])
      expect((await verify(await rig.ok(rig.keys.admin, `GET /v1/decisions/${id}/receipt`))).valid).to.equal(true);
    expect((await ask(adult, 1)).decision).to.equal("fail");

    const { problems, skipped } = await audit();
    expect([problems, skipped.map((line) => /dec_\w+/.exec(line)[0])]).to.deep.equal([[], [passed.id, queued.id]]);
    const row = (id) => rig.db.selectFrom("decisions").selectAll().where("id", "=", id).executeTakeFirstOrThrow();
    for (const [id, column, from] of [
      [others.id, "sealed", passed.id],
      [passed.id, "signatures", others.id],
    ]) {
      const set = (value) =>
        rig.db
          .updateTable("decisions")
          .set({ [column]: value })
          .where("id", "=", id)
          .execute();
      const original = (await row(id))[column];
      await set((await row(from))[column]);
      expect((await audit()).problems.join(), column).to.contain(`(${id}) is changed`);
      await set(original);
    }
  });

  it("records no copy of a record that is erased while its request is under way", async () => {
    const caller = `0x${"e8".repeat(20)}`;
    await admin().importIdentities({ records: [{ caller, status: "approved" }] });
    const client = await served(
      "package p\nallow if { newton.identity.kyc.check_approved(); not newton.privacy.blacklist.contains(input.from) }",
    );
    const { fetch } = LIST_SOURCE;
    // Lists are read after the record, and before the log is written.
    LIST_SOURCE.fetch = async (...args) => {
      LIST_SOURCE.fetch = fetch;
      await admin().eraseIdentity(caller);
      return fetch(...args);
    };
    await rig.refuses(503, "erased meanwhile", rig.keys.requester, "POST /v1/attestations", {
      call: client.call(1, caller),
    });
  });

  it("lets no other domain stand for KYC, and fails on a field that domains dispute", async () => {
    const caller = `0x${"d0".repeat(20)}`;
    const decide = async (test) => {
      const client = await served(`package p\nallow if ${test}`);
      const { decision, reasons } = await client.ask(1, { call: client.call(1, caller) });
      return reasons[0] ?? decision;
    };
    await admin().importIdentities({
      records: [
        { caller, status: "approved", banned: true, score: 7 },
        { caller, domain: "forum", banned: false },
      ],
      domain: "credit",
    });
    expect(await decide("newton.identity.kyc.check_approved()")).to.contain("failed");
    expect(
      await decide('[newton.identity.get("score"), newton.identity.get("credit.status")] == [7, "approved"]'),
    ).to.equal("pass");
    expect(await decide('not newton.identity.get("banned")')).to.contain("several domains");
    expect((await admin().getIdentity(caller)).records.map(({ domain }) => domain)).to.deep.equal(["credit", "forum"]);
  });

  it("changes nothing for an import with a bad row, and takes records only from a key that speaks for them", async () => {
    const [one, two] = [`0x${"a1".repeat(20)}`, `0x${"a2".repeat(20)}`];
    const post = (key, body) => [key, "POST /v1/identities", body];
    await rig.refuses(
      400,
      "row 3: birthdate: the order of its day and month is ambiguous",
      ...post(rig.keys.admin, { csv: `caller,birthdate\n${one},2001-03-04\n${two},03/04/2001` }),
    );
    await rig.refuses(
      403,
      "does not speak for",
      ...post(await rig.newKey("evidence", { callers: [one] }), { records: [{ caller: one }, { caller: two }] }),
    );
    await rig.refuses(
      403,
      "only some",
      ...post(await rig.newKey("evidence", { clients: [one] }), { records: [{ caller: one }] }),
    );
    await rig.refuses(404, "no such identity", rig.keys.admin, `GET /v1/identities/${one}`);
  });

  it("asks a private list, and records only the answers", async () => {
    const hidden = `0x${"b1".repeat(20)}`;
    const client = await served(`package p
      allow if count(deny) == 0
      deny contains "blocked" if newton.confidential.blacklist.contains(input.from)
      deny contains "too short" if newton.privacy.blacklist.count() < 1`);
    expect((await client.ask(1)).reasons[0]).to.contain("there is no blacklist");
    await admin().changeList("blacklist", { add: [hidden, rig.user.address] });
    expect((await client.ask(1)).reasons).to.deep.equal(["blocked"]);
    expect(await admin().changeList("blacklist", { remove: [rig.user.address.toLowerCase()] })).to.deep.equal({
      name: "blacklist",
      count: 1,
    });

    const receipt = await rig.ok(rig.keys.admin, `GET /v1/decisions/${(await client.ask(1)).id}/receipt`);
    expect(receipt.evidence.blacklist).to.deep.equal({
      count: 1,
      contains: { [rig.user.address.toLowerCase()]: false },
    });
    expect((await verify(receipt)).decision.outcome).to.equal("pass");
    expect([stored().includes(hidden.slice(2)), (await admin().getList("blacklist")).members]).to.deep.equal([
      false,
      [hidden],
    ]);
    await admin().eraseList("blacklist");
    expect((await client.ask(1)).reasons[0]).to.contain("there is no blacklist");
    expect((await audit()).problems).to.deep.equal([]);
  });
});

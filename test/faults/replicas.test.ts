// Three daemons as real processes on one PostgreSQL, with seeded faults.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import { expect } from "chai";
import fc from "fast-check";
import { freePort } from "../../scripts/local-postgres.js";
import { LOOPBACK_RANGES } from "../../src/net/address-guard.js";
import { NODE, workspace } from "../support/cli.js";
import { MASTER_SECRET, request, shared } from "../support/daemon.js";
import { listen } from "../support/listen.js";
import { eventually } from "../support/ticks.js";
import { fresh, limit, useWallets } from "../support/wallets.js";
import { SEED } from "./hooks.js";

describe("three replicas on PostgreSQL", () => {
  const rig = useWallets({ webhookRanges: LOOPBACK_RANGES });
  const { write, path, succeeds } = workspace();
  const [replicas, delivered] = [[], new Set()];
  let env, receiver, isOver;

  async function start(replica) {
    const args = [
      resolve("dist/bin/policy-engine.cjs"),
      "serve",
      "--json",
      "--port",
      String(replica.port),
      "--config",
      path("config.json"),
    ];
    replica.process = spawn(NODE, args, { env, stdio: ["ignore", "pipe", "ignore"] });
    replica.exited = once(replica.process, "exit");
    const ready = once(createInterface({ input: replica.process.stdout }), "line");
    replica.url = JSON.parse(
      (await Promise.race([ready, replica.exited.then(() => expect.fail("a replica ended"))]))[0],
    ).url;
  }
  async function kill(replica) {
    replica.process.kill("SIGKILL");
    await replica.exited;
  }
  /** The rig's own daemon only sets things up. */
  async function alone(setUp) {
    await rig.start();
    return setUp().finally(() => rig.stop());
  }
  /** Asks the replicas in turn, under one idempotency key, until one decides. */
  async function persist(key, line, body, index, trouble = {}) {
    for (let turn = index; !isOver; turn++) {
      const reply = await request(replicas[turn % 3].url, key, line, body, {
        "idempotency-key": `${JSON.stringify(body)} ${index}`,
      }).catch((error) => {
        if (!(error instanceof TypeError)) throw error;
        return { status: "lost" };
      });
      if (reply.status === 200) return reply.body;
      expect(reply.status, reply.text).to.be.oneOf(["lost", 503]);
      trouble[reply.status] = (trouble[reply.status] ?? 0) + 1;
      await setTimeout(300);
    }
    return undefined;
  }
  async function checkBooks(client, results) {
    const passes = results.filter(({ decision }) => decision === "pass");
    const logged = await shared.postgres.query(
      rig.database,
      `select id, nonce from decisions where client_id = '${client.id}' and outcome = 'pass'`,
    );
    expect(passes.map(({ id, attestation }) => `${id} ${attestation.nonce}`)).to.have.members(
      logged.map(({ id, nonce }) => `${id} ${nonce}`),
    );
    expect([passes.length, new Set(logged.map(({ nonce }) => nonce)).size]).to.deep.equal([100, 100]);
    await eventually(() => passes.every(({ id }) => delivered.has(id)));
    expect((await succeeds("audit", { env })).values.clean).to.equal("true");
  }

  before(async () => {
    receiver = await listen((_request, body, response) =>
      response.end(void delivered.add(JSON.parse(body).data.decisionId)),
    );
    await rig.admin().createWebhook({ url: receiver.url, events: ["decision.passed"] });
    await rig.stop();
    write(
      "config.json",
      JSON.stringify({
        webhookRanges: LOOPBACK_RANGES,
        chains: [{ rpcUrl: rig.rpcUrl, confirmations: 0, pollMs: 250, replaceAfterMs: 500 }],
      }),
    );
    env = { DATABASE_URL: rig.database, POLICY_ENGINE_MASTER_SECRET: MASTER_SECRET };
    for (let count = 0; count < 3; count++) replicas.push({ port: await freePort() });
    // They all make the default tenant at once.
    env.POLICY_ENGINE_DEFAULT_TENANT_KEY = "a-key-that-was-chosen";
    await Promise.all(replicas.map(start));
  });
  after(async () => {
    // A test that failed leaves requests behind, which would ask the dead replicas for ever.
    isOver = true;
    await Promise.all(replicas.map(kill));
    receiver.close();
  });

  it("attest exactly 100 of 1,000 concurrent requests against a cap that fits 100", async () => {
    const client = await alone(() => rig.client());
    const ask = (index) => persist(rig.keys.requester, "POST /v1/attestations", { call: client.call(1) }, index);
    await checkBooks(client, await Promise.all(Array.from({ length: 1000 }, (_, index) => ask(index))));
  });

  it(`keep the cap, the nonces, the log and the webhooks while they are killed and PostgreSQL crashes (FAULT_SEED=${SEED})`, async () => {
    const client = await alone(() => rig.client());
    const faults = fc.sample(fc.record({ victim: fc.nat(2), delay: fc.nat(40) }), { seed: SEED, numRuns: 6 });
    const [asking, trouble] = [[], {}];
    const ask = (count) => {
      for (let left = count; left > 0; left--)
        asking.push(
          persist(rig.keys.requester, "POST /v1/attestations", { call: client.call(1) }, asking.length, trouble),
        );
    };
    // Each fault falls among requests that still fit the cap, and the last among those that race for what is left.
    for (const [round, { victim, delay }] of faults.entries()) {
      ask(round < 5 ? 16 : 920);
      await setTimeout(delay);
      if (round % 2 === 0) await kill(replicas[victim]).then(() => start(replicas[victim]));
      else
        await shared.postgres
          .crash()
          .then(() => setTimeout(400))
          .then(() => shared.postgres.start());
      await Promise.all(asking);
    }
    await checkBooks(client, await Promise.all(asking));
    expect(trouble).to.have.keys("lost", "503");
  });

  it("say that the database is lost, attest nothing, and recover", async () => {
    const client = await alone(() => rig.client());
    const ask = () => request(replicas[0].url, rig.keys.requester, "POST /v1/attestations", { call: client.call(1) });
    await shared.postgres.crash();
    const [reply, ready] = await Promise.all([ask(), fetch(`${replicas[0].url}/readyz`)]).finally(() =>
      shared.postgres.start(),
    );
    expect([reply.status, ready.status]).to.deep.equal([503, 503]);
    expect(reply.body.detail).to.contain("the database failed").and.not.contain("hunter2");
    expect((await ask()).body.decision).to.equal("pass");
  });

  it("share a wallet's nonces, and pay once for each request, while one is killed", async () => {
    const [wallet, to] = [await alone(() => rig.wallet(limit({ maxPerDay: 40 }))), fresh()];
    const asking = Array.from({ length: 60 }, (_, index) =>
      persist(wallet.key, `POST ${wallet.at}/transactions`, { to, value: 1 }, index),
    );
    await Promise.race(asking);
    await kill(replicas[1]).then(() => start(replicas[1]));
    const nonces = (await Promise.all(asking)).flatMap(({ nonce }) => nonce ?? []);
    expect(nonces.sort((a, b) => a - b)).to.deep.equal([...Array(40).keys()]);
    await eventually(
      async () =>
        (await shared.postgres.query(rig.database, "select id from wallet_requests where status = 'mined'")).length ===
        40,
    );
    expect(await rig.balance(to)).to.equal(40n);
  });
});

// A daemon on real HTTP, a real database and a real chain. It reaches the chain through a proxy that can misbehave.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect } from "chai";
import { Interface, ZeroAddress, ZeroHash } from "ethers";
import { createAttesterSet } from "../../src/chains/evm/attester-sets.js";
import { registerTemplate } from "../../src/chains/evm/templates.js";
import * as factories from "../../src/chains/evm/typechain/index.js";
import { DEFAULT_SETTINGS } from "../../src/daemon/settings.js";
import { DIALECTS } from "../../src/dialects/all.js";
import { compile, encodeIntent, templateIdToBytes32 } from "../../src/index.js";
import { AttesterClient, signMandate } from "../../src/sdk/index.js";
import { openApiDocument } from "../../src/server/openapi.js";
import { startServer } from "../../src/server/server.js";
import { createTenant } from "../../src/tenancy/tenants.js";
import { takeChain } from "./chain.js";
import { resetClock, skipAhead } from "./clock.js";
import { startNode } from "./node.js";
import { restorePortableCode } from "./portable.js";
import { ROUTES } from "./routes.js";
import { onTicks, tick } from "./ticks.js";

export const MASTER_SECRET = "a secret for tests alone";

/** Under `npm run test:faults`, `postgres` is the server on which rigs make their databases. */
export const shared = { postgres: undefined };

export const CAPPED = `name capped call pay(uint256 amount)
  intent { cap: uint  soft: optional uint }
  evidence { payer: address from call.from  amount: uint from call.args.amount  paid: uint from total(amount, 1h by payer) }
  requires { evidence.paid + evidence.amount <= intent.cap; optional: review: evidence.amount <= intent.soft; }`;

export const payData = (amount) => new Interface(["function pay(uint256)"]).encodeFunctionData("pay", [amount]);

const ajv = new Ajv2020({ strict: false }).addSchema(JSON.parse(JSON.stringify(openApiDocument(ROUTES))), "api");

/** Every reply in every test is held to the OpenAPI document. */
function checkReply(method, path, status, type, body) {
  const bare = path.split("?")[0];
  const matches = (route) =>
    route.method === method && new RegExp(`^${route.path.replace(/\{\w+\}/g, "[^/]+")}$`).test(bare);
  const route = ROUTES.find(matches);
  if (route === undefined) return;
  const steps = [
    "paths",
    route.path,
    method.toLowerCase(),
    "responses",
    status < 300 ? String(status) : "default",
    "content",
    type.split(";")[0],
    "schema",
  ];
  const validate = ajv.getSchema(
    `api#/${steps.map((step) => encodeURIComponent(step.replaceAll("/", "~1"))).join("/")}`,
  );
  expect(validate(body), `${method} ${path}: ${ajv.errorsText(validate.errors)}`).to.equal(true);
}

export async function request(url, key, line, body = undefined, headers = {}) {
  const [method, path] = line.split(" ");
  const response = await fetch(url + path, {
    method,
    headers: {
      ...(key && (path.startsWith("/v2") ? { "x-api-key": key } : { authorization: `Bearer ${key}` })),
      ...(body !== undefined && { "content-type": "application/json" }),
      ...headers,
    },
    body: typeof body === "string" || body instanceof Uint8Array ? body : JSON.stringify(body),
  });
  const type = response.headers.get("content-type") ?? "";
  if (type === "text/event-stream") return response.body.cancel().then(() => ({ status: response.status }));
  const text = await response.text();
  const json = type.includes("json") ? JSON.parse(text) : undefined;
  checkReply(method, path, response.status, type, json ?? text);
  return { status: response.status, body: json, text, headers: response.headers };
}

/**
 * Call it inside `describe`. Its fields are set once the tests run.
 * @param timers Runs background work on the daemon's own timers, and not on the test's ticks.
 * @param profile The real node that the proxy acts as.
 */
export function useDaemon({
  confirmations = 0,
  chain: ofChain = {},
  sqlite = false,
  wallClock = false,
  timers = false,
  profile = undefined,
  ...settings
} = {}) {
  const rig = { logs: [], fault: undefined };
  let chain, proxy;

  before(async () => {
    rig.folder = mkdtempSync(join(tmpdir(), "policy-engine-test-"));
    rig.database = (sqlite ? undefined : await shared.postgres?.database()) ?? join(rig.folder, "test.db");
    chain = await takeChain({ wallClock });
    rig.rpcUrl = chain.url;
    proxy = rig.node = await startNode(chain, profile);
    proxy.fault = (call) => rig.fault?.(call);
    rig.proxyUrl = proxy.url;
    Object.assign(rig, { provider: chain.provider, registry: chain.registry, pass: chain.pass });
    [rig.owner, rig.user, rig.stranger] = chain.accounts;
    await rig.start();
    Object.assign(rig, await rig.addTenant("first"));
  });
  afterEach(() => {
    rig.fault = undefined;
    resetClock();
  });
  after(async () => {
    await rig.stop();

    proxy.close();
    await chain.release();
    rmSync(rig.folder, { recursive: true });
    restorePortableCode();
  });

  rig.start = async ({ chain: chainChanges, ...changes } = {}) => {
    const chains = [{ rpcUrl: proxy.url, confirmations, pollMs: 10, ...ofChain, ...chainChanges }];
    const all = { ...DEFAULT_SETTINGS, port: 0, database: rig.database, chains, ...settings, ...changes };
    rig.server = await startServer(all, MASTER_SECRET, {
      dialects: DIALECTS,
      logTo: { write: (line) => rig.logs.push(line) },
      schedule: timers ? undefined : onTicks,
    });
    rig.url = rig.server.url;
    rig.db = rig.server.daemon.store.db;
  };
  rig.stop = async () => {
    await rig.server?.close();
    rig.server = undefined;
  };
  rig.restart = async (changes) => {
    await rig.stop();
    await rig.start(changes);
  };
  rig.deploy = async (name, ...args) =>
    (await new factories[`${name}__factory`](rig.owner).deploy(...args)).waitForDeployment();
  rig.mined = async (sending) => (await sending).wait();
  rig.api = (key, line, body, headers) => request(rig.url, key, line, body, headers);
  rig.sdk = (apiKey = rig.keys.requester, options = {}) => new AttesterClient({ url: rig.url, apiKey, ...options });
  /** The body of a reply that has to be a success. */
  rig.ok = async (...args) => {
    const { status, body, text } = await rig.api(...args);
    expect(status, text).to.be.within(200, 201);
    return body;
  };
  rig.refuses = async (status, cause, ...args) => {
    const reply = await rig.api(...args);
    expect(reply.status, reply.text).to.equal(status);
    expect(reply.body.detail).to.contain(cause);
    return reply;
  };
  rig.newKey = async (role, more = {}, admin = rig.keys.admin) =>
    (await rig.ok(admin, "POST /v1/keys", { owner: role, role, callers: "all", ...more })).secret;
  rig.newSet = async (threshold, ...members) =>
    (await createAttesterSet(rig.registry, threshold, members.map((each) => each.toLowerCase()).sort())).setId;

  rig.addTenant = async (name) => {
    const { tenant, admin } = await createTenant(rig.server.daemon.store, name, "admin");
    const keys = { admin: admin.secret };
    for (const role of ["requester", "evidence", "approver", "peer"])
      keys[role] = await rig.newKey(role, {}, admin.secret);
    return {
      tenantId: tenant.id,
      attester: tenant.attester.address,
      keys,
      setId: await rig.newSet(1, tenant.attester.address),
    };
  };

  rig.bind = async (
    contract,
    { source = CAPPED, intent = { cap: 100 }, signer, secret = false, setId = rig.setId } = {},
  ) => {
    const policy = compile(source);
    await registerTemplate(rig.registry, policy);
    const pinned = signer === undefined ? encodeIntent(policy, intent) : undefined;
    const terms = {
      templateId: templateIdToBytes32(policy.id),
      intentHash: pinned?.hash ?? ZeroHash,
      intentSigner: signer ?? ZeroAddress,
      setId,
      maxLifetime: 600,
    };
    await rig.mined(contract.bindPolicy(rig.registry, terms, pinned === undefined || secret ? "0x" : pinned.bytes));
    return policy;
  };

  /** A client that gates `pay(amount)`, bound and enrolled. */
  rig.client = async ({ tenant = rig, enrol = true, ...terms } = {}) => {
    const contract = (await rig.deploy("OpenClient")).connect(rig.user);
    const policy = await rig.bind(contract, { setId: tenant.setId, ...terms });
    const address = contract.target;
    const id = enrol ? (await rig.ok(tenant.keys.admin, "POST /v1/clients", { address })).id : undefined;
    const call = (amount, from = rig.user.address) => ({ client: address, from, data: payData(amount) });
    return {
      contract,
      address,
      policy,
      id,
      call,
      ask: (amount, more = {}, key = tenant.keys.requester) =>
        rig.ok(key, "POST /v1/attestations", { call: call(amount), ...more }),
      spend: ({ call: { data }, attestation }) => rig.mined(contract.run(data, attestation.packed)),
      mandate: (changes = {}) =>
        signMandate({
          signer: rig.owner,
          client: address,
          caller: rig.user.address,
          intent: { cap: 100 },
          uses: 3,
          lifetime: 86_400,
          ...changes,
        }),
      /** What `user` has paid in the window, as the ledger has it. */
      async paid(more = {}) {
        const { constraints } = await rig.ok(tenant.keys.admin, "POST /v1/simulations", {
          call: call(10n ** 30n),
          ...more,
        });
        return Number(constraints[0].values[0].value);
      },
    };
  };

  rig.now = async () => (await rig.provider.getBlock("latest")).timestamp;
  /** Moves this process's clock to the chain's until the test ends, for a client that signs an expiry. */
  rig.matchClock = async () => skipAhead((await rig.now()) - Math.floor(Date.now() / 1000));
  rig.mine = (blocks = 1) => rig.provider.send("anvil_mine", [blocks]);
  /** Has the daemon make a whole round of following, which must succeed. */
  rig.followed = async () => {
    const gauge = rig.server.daemon.metrics.followedBlock;
    gauge.reset();
    await tick();
    expect((await gauge.get()).values, rig.logs.at(-1)).to.have.length(1);
  };
  rig.metric = async (name) =>
    (await fetch(`${rig.url}/metrics`).then((reply) => reply.text()))
      .match(new RegExp(`^policy_engine_${name}\\b.*`, "gm"))
      .map((line) => Number(line.split(" ").at(-1)));
  rig.chainHealth = async () => (await rig.admin().getOverview()).chains[0];
  rig.admin = () => rig.sdk(rig.keys.admin);
  rig.stateOf = async ({ id }) => (await rig.ok(rig.keys.admin, `GET /v1/decisions/${id}`)).state;
  return rig;
}

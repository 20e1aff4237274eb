// Several daemons on one chain, each with its own key and database. Each is reached through a proxy that can misbehave.
import { join } from "node:path";
import { DEFAULT_SETTINGS } from "../../src/daemon/settings.js";
import { DIALECTS } from "../../src/dialects/all.js";
import { addPeer, changeQuorum } from "../../src/features/quorum/config.js";
import { AttesterClient } from "../../src/sdk/index.js";
import { startServer } from "../../src/server/server.js";
import { createKey } from "../../src/tenancy/keys.js";
import { createTenant } from "../../src/tenancy/tenants.js";
import { MASTER_SECRET, request, shared, useDaemon } from "./daemon.js";
import { listen } from "./listen.js";
import { onTicks } from "./ticks.js";

/** Call it inside `describe`. `member.fault` is "dead", "hang", or a function that gives the answer in its place. */
export function useQuorum(names, { timers = false, wallClock = false } = {}) {
  const members = names.map((name) => ({ name, fault: undefined }));
  after(async () => {
    for (const { proxy } of members) proxy.close();
    await Promise.all(members.map(({ server }) => server.close()));
  });
  const rig = useDaemon({ timers, wallClock });

  async function start(member) {
    const { name } = member;
    const database = (await shared.postgres?.database()) ?? join(rig.folder, `${name}.db`);
    const chains = [{ rpcUrl: rig.rpcUrl, confirmations: 0, pollMs: 100 }];
    const settings = {
      ...DEFAULT_SETTINGS,
      port: 0,
      database,
      chains,
      oracle: { hosts: ["127.0.0.1"] },
      logLevel: "silent",
    };
    const server = await startServer(settings, MASTER_SECRET, {
      dialects: DIALECTS,
      schedule: timers ? undefined : onTicks,
    });
    const { store } = server.daemon;
    const { tenant, admin } = await createTenant(store, name, "admin");
    const key = async (role) => (await createKey(store, tenant.id, { owner: role, role, callers: "all" })).secret;
    const keys = { admin: admin.secret };
    for (const role of ["requester", "evidence", "approver", "peer"]) keys[role] = await key(role);
    const proxy = await listen(async ({ url, method }, body, response) => {
      const { fault } = member;
      if (fault === "dead") return response.destroy();
      if (fault === "hang") return undefined;
      const forward = (sent = body) => request(server.url, keys.peer, `${method} ${url}`, sent || undefined);
      const { status, text } = await (fault?.(url.split("/").at(-1), forward, body) ?? forward());
      return response.writeHead(status).end(text);
    });
    Object.assign(member, {
      server,
      store,
      database,
      tenant,
      keys,
      proxy,
      address: tenant.attester.address,
      admin: new AttesterClient({ url: server.url, apiKey: admin.secret }),
      api: (role, line, body, headers) => request(server.url, keys[role], line, body, headers),
      configure: (changes) => changeQuorum(store, tenant.id, () => changes),
      counted: async (result) =>
        (await server.daemon.metrics.peerAnswers.get()).values.find(({ labels }) => labels.result === result)?.value ??
        0,
    });
  }

  before(async () => {
    await Promise.all(members.map(start));
    for (const { store, tenant, name } of members) {
      for (const other of members.filter((each) => each.name !== name))
        await addPeer(store, tenant.id, { name: other.name, url: other.proxy.url, apiKey: other.keys.peer });
    }
  });
  beforeEach(async () => {
    for (const member of members) {
      member.fault = undefined;
      await member.configure({ approvers: [rig.owner.address.toLowerCase()], waitMs: 3000, suppliedEvidence: false });
    }
  });

  /** A client whose set is `threshold` of `set`, enrolled at each. */
  async function client(set, threshold, terms = {}) {
    const setId = await rig.newSet(threshold, ...set.map(({ address }) => address));
    const made = await rig.client({ enrol: false, setId, ...terms });
    const enrol = (member) => member.admin.enrolClient({ address: made.address });
    for (const member of set) await enrol(member);
    return {
      ...made,
      setId,
      enrol,
      via: (member, amount, more = {}, role = "requester") =>
        member.api(role, "POST /v1/attestations", { call: made.call(amount), ...more }),
      change: (next, k) =>
        rig.mined(rig.registry.updateAttesterSet(setId, k, next.map(({ address }) => address).sort())),
    };
  }

  /** Runs `action` while the others cannot reach these members. */
  async function without(cutOff, action) {
    for (const member of cutOff) member.fault = "dead";
    return action().finally(() => cutOff.forEach((member) => (member.fault = undefined)));
  }

  return { rig, members, client, without };
}

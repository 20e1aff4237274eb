import { expect } from "chai";
import { CompiledQuery } from "kysely";
import { pruneOldRows } from "../../src/daemon/housekeeping.js";
import { useDaemon } from "../support/daemon.js";

describe("housekeeping", () => {
  const rig = useDaemon({ sqlite: true });

  it("reads no table whole, except the list of tenants", async () => {
    await (await rig.client()).ask(1);
    const [{ store }, nodes] = [rig.server.daemon, []];
    const spy = {
      transformQuery: ({ node }) => (nodes.push(node), node),
      transformResult: async ({ result }) => result,
    };
    await pruneOldRows({ ...store, db: store.db.withPlugin(spy) });
    const steps = [];
    for (const node of nodes) {
      const { sql, parameters } = store.db.getExecutor().compileQuery(node, {});
      const { rows } = await store.db.executeQuery(CompiledQuery.raw(`explain query plan ${sql}`, parameters));
      steps.push(...rows.map(({ detail }) => detail));
    }
    const tables = (verb) => steps.filter((step) => step.startsWith(verb)).map((step) => step.split(" ")[1]);
    expect(tables("SEARCH")).to.include.members(["used_requests", "deliveries", "sessions", "tallies"]);
    expect(tables("SCAN")).to.deep.equal(["tenants"]);
  });
});

import { readFileSync } from "node:fs";
import Database from "libsql";
import { startLocalChain } from "../../src/chains/evm/local-chain.js";
import { DEFAULT_SETTINGS } from "../../src/daemon/settings.js";
import { DIALECTS } from "../../src/dialects/all.js";
import { AttesterClient } from "../../src/sdk/client.js";
import { startServer } from "../../src/server/server.js";
import { workspace } from "./cli.js";
import { MASTER_SECRET } from "./daemon.js";

/** Makes a SQLite file from a fixture's dump. */
export function restoreDump(file, dump) {
  const db = new Database(file);
  db.exec(dump);
  db.close();
}

/** The settings of a silent daemon on a free port. */
export const settingsFor = (database, chain) => ({
  ...DEFAULT_SETTINGS,
  port: 0,
  logLevel: "silent",
  database,
  chains: [{ rpcUrl: chain.url }],
});

/** Call it inside `describe`. It starts a daemon on the database in a folder of fixtures. */
export function useStored(folder) {
  const fixture = (name) => readFileSync(`test/fixtures/${folder}/${name}`, "utf8");
  const stored = {
    fixture,
    ...workspace({ POLICY_ENGINE_MASTER_SECRET: MASTER_SECRET }),
    ...JSON.parse(fixture("facts.json")),
  };
  const { path, adminKey, wallets } = stored;
  let chain, server;
  stored.admin = () => new AttesterClient({ url: server.url, apiKey: adminKey });
  stored.store = () => server.daemon.store;
  stored.askAgain = (name) => stored.admin().signMessage(wallets[name], { text: "hello" });

  before(async () => {
    restoreDump(path("policy-engine.db"), fixture("database.sql"));
    chain = await startLocalChain();
    const settings = settingsFor(path("policy-engine.db"), chain);
    // The chain is not the one that the log was made on, so nothing follows it.
    server = await startServer(settings, MASTER_SECRET, { dialects: DIALECTS, schedule: async () => undefined });
  });
  after(async () => {
    await server.close();
    await chain.stop();
  });
  return stored;
}

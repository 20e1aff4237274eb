import { Option, type Usage } from "clipanion";
import { DIALECTS } from "../../dialects/all.js";
import { startServer } from "../../server/server.js";
import { presetAdminKey } from "../../tenancy/preset-key.js";
import { listTenants } from "../../tenancy/tenants.js";
import { MissingSettingError } from "../environment.js";
import { hostsOption } from "../oracle-flags.js";
import { untilStopped } from "../signals.js";
import { chosenAdminKey, DaemonSettingsCommand, masterSecret, SECRET_VARIABLE } from "../store-command.js";

export class ServeCommand extends DaemonSettingsCommand {
  static override paths = [["serve"]];
  static override usage: Usage = {
    category: "The daemon",
    description: "Run the attester as an HTTP service",
    details: `
      It needs $${SECRET_VARIABLE}, and creates or migrates its database. It prints its URL once it listens, logs JSON
      on standard error, and on SIGTERM answers the requests in hand before it stops.
    `,
    examples: [
      ["Serve one chain", "$0 serve --rpc-url http://127.0.0.1:8545"],
      ["Serve the chains of a config file", "$0 serve --config attester.json"],
    ],
  };

  host = Option.String("--host", {
    description: "The address to listen on. Default: $POLICY_ENGINE_HOST, or 127.0.0.1",
  });
  port = Option.String("--port", { description: "0 picks a free one. Default: $PORT, or 3200" });
  rateLimit = Option.String("--rate-limit", { description: "Requests a minute for each key. Default: 60000" });
  logLevel = Option.String("--log-level", { description: "debug, info, warn, error or silent. Default: info" });
  allowHosts = hostsOption();

  protected async perform(): Promise<boolean> {
    const { rpcUrl, chainId, confirmations, host, port, rateLimit, logLevel, allowHosts } = this;
    const settings = await this.settings({
      rpcUrl,
      chainId,
      confirmations,
      host,
      port,
      rateLimit,
      logLevel,
      allowHosts,
    });
    if (settings.chains.length === 0)
      throw new MissingSettingError("no chain: pass --rpc-url, set RPC_URL, or list chains in a config file");
    const adminKey = await chosenAdminKey();
    const secret = await masterSecret();
    this.checkDatabase(settings.database, true);
    const server = await startServer(settings, secret, { dialects: DIALECTS });
    const stopped = untilStopped();
    const { store, log } = server.daemon;
    try {
      if (adminKey !== undefined) await presetAdminKey(store, adminKey);
      if ((await listTenants(store.db)).length === 0)
        log.warn("there is no tenant yet; make one with `policy-engine tenants create NAME`");
      this.announce({ url: server.url });
      await stopped;
      log.info("draining");
    } finally {
      await server.close();
    }
    return true;
  }
}

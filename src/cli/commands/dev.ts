import { Option, type Usage } from "clipanion";
import { DEFAULT_SETTINGS, SETTING_FIELDS } from "../../daemon/settings.js";
import { between, refuse, unsigned } from "../../values/shape.js";
import { BaseCommand } from "../command.js";
import { startSandbox } from "../dev/sandbox.js";
import { setting } from "../settings.js";
import { untilStopped } from "../signals.js";
import { chosenAdminKey } from "../store-command.js";

const RPC_PORT = 8545;

export class DevCommand extends BaseCommand {
  static override paths = [["dev"]];
  static override usage: Usage = {
    category: "Start here",
    description: "Run the daemon on a local chain, with a registry, keys and example clients",
    details:
      "It prints its URLs, keys and addresses once it is ready; with `--json`, as one line. Nothing is kept when it stops.",
    examples: [
      ["Run it", "$0 dev"],
      ["With something to see in the dashboard", "$0 dev --seed"],
      ["As a quorum", "$0 dev --attesters 3 --threshold 2"],
      ["On free ports, for a program", "$0 dev --port 0 --json"],
    ],
  };

  port = Option.String("--port", { description: "The daemon's port. 0 picks a free one. Default: $PORT, or 3200" });
  rpcPort = Option.String("--rpc-port", {
    description: "The chain's port. Default: 8545, or a free one if --port is given",
  });
  chainId = Option.String("--chain-id", { description: "The local chain's ID. Default: $CHAIN_ID, or 31337" });
  attesters = Option.String("--attesters", { description: "How many daemons to run as a quorum, up to 9. Default: 1" });
  threshold = Option.String("--threshold", { description: "How many of them must sign. Default: more than half" });
  seed = Option.Boolean("--seed", false, { description: "Fill it with wallets, decisions and requests for review" });
  corsOrigins = Option.Array("--cors-origin", [], { description: "A web origin whose pages may call the API" });
  logLevel = Option.String("--log-level", { description: "debug, info, warn, error or silent. Default: warn" });

  protected async perform(): Promise<boolean> {
    const port = setting(SETTING_FIELDS.port, "--port", this.port, "PORT");
    const rpcPort = setting(SETTING_FIELDS.port, "--rpc-port", this.rpcPort) ?? (port === undefined ? RPC_PORT : 0);
    const logLevel = setting(SETTING_FIELDS.logLevel, "--log-level", this.logLevel) ?? "warn";
    const corsOrigins = SETTING_FIELDS.corsOrigins(this.corsOrigins, "--cors-origin") ?? [];
    const attesters = between(1, 9)(this.attesters ?? 1, "--attesters");
    const majority = Math.floor(attesters / 2) + 1;
    const threshold = between(1, attesters)(this.threshold ?? majority, "--threshold");
    if (threshold < majority && this.seed) refuse("--seed", "its token has a usage cap, so more than half must sign");
    if (threshold < majority)
      this.note("With no more than half signing, the examples that have usage caps are refused.");
    const options = {
      seed: this.seed,
      quorum: { attesters, threshold },
      chainId: setting(unsigned(53, 1), "--chain-id", this.chainId, "CHAIN_ID"),
      adminKey: await chosenAdminKey(1),
    };
    const stopped = untilStopped();
    const sandbox = await startSandbox(
      { port: port ?? DEFAULT_SETTINGS.port, logLevel, corsOrigins },
      rpcPort,
      options,
    );
    this.announce(this.json ? { ...sandbox.info } : flattened(sandbox.info));
    if (!this.json) this.note(`Ready. Ctrl-C stops it. The dashboard is at ${sandbox.info.dashboard}`);
    await stopped;
    await sandbox.stop();
    return true;
  }
}

/** With the path to each value as its key. */
function flattened(group: object, prefix = ""): Record<string, string | number> {
  const entries = Object.entries(group).flatMap(
    ([name, value]: [string, object | string | number]): [string, string | number][] =>
      typeof value === "object" ? Object.entries(flattened(value, `${prefix}${name}.`)) : [[prefix + name, value]],
  );
  return Object.fromEntries(entries);
}

import { Option, type Usage } from "clipanion";
import { standardRegistryAddress } from "../../chains/evm/registry.js";
import { examine } from "../../features/doctor/doctor.js";
import type { Finding } from "../../features/doctor/finding.js";
import { registryAddress, registryOption } from "../chain-command.js";
import { mayLackEnvFile, UNREAD_FILE } from "../environment.js";
import { chosenAdminKey, DaemonSettingsCommand, masterSecret } from "../store-command.js";

export class DoctorCommand extends DaemonSettingsCommand {
  static override paths = [["doctor"]];
  static override usage: Usage = {
    category: "The daemon",
    description: "Check the daemon's configuration, and say how to mend what is wrong",
    details: `
      It reads the config file and the variables that \`serve\` does, and checks the database, the master secret, each node, the registry, each signer and
      each enrolled client. The daemon may be running. It exits with 1 if it finds a fault, and with --strict on a warning too.
    `,
    examples: [["Check a config file", "$0 doctor --config attester.json"]],
  };

  registry = registryOption();
  strict = Option.Boolean("--strict", false, { description: "Exit with 1 on a warning too" });

  protected async perform(): Promise<boolean> {
    const { rpcUrl, chainId, confirmations } = this;
    const { database, chains } = await this.settings({ rpcUrl, chainId, confirmations });
    const named = registryAddress(this.registry);
    const registry = this.registry === undefined && named === standardRegistryAddress() ? undefined : named;
    const findings = await examine({ database, chains, masterSecret, defaultKey: chosenAdminKey, registry });
    const count = (wanted: Finding["level"]): number =>
      findings.filter(({ level }: Finding): boolean => level === wanted).length;
    const [faults, warnings] = [count("fault"), count("warning")];
    if (!this.json) {
      for (const { level, subject, text, remedy } of findings) this.report({ [level]: `${subject}: ${text}`, remedy });
    }
    this.report({ clean: faults + warnings === 0, faults, warnings, findings: this.json ? findings : undefined });
    if (faults > 0 && mayLackEnvFile(undefined)) this.note(UNREAD_FILE);
    return faults === 0 && (warnings === 0 || !this.strict);
  }
}

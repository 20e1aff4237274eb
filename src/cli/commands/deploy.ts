import type { Usage } from "clipanion";
import { deployRegistry } from "../../chain/registry.js";
import { checksummed } from "../../values/address.js";
import { SendingCommand, transactionResults } from "../chain-command.js";

export class DeployCommand extends SendingCommand {
  static override paths = [["deploy"]];
  static override usage: Usage = {
    category: "On chain",
    description: "Deploy the registry",
    details: `
      On a chain with the CreateX factory it goes to the standard address, which other commands use by default, and
      nothing is sent if it is there already. On any other chain it gets an ordinary address.
    `,
    examples: [
      ["Deploy to a local node, with the key in $POLICY_ENGINE_KEY", "$0 deploy --rpc-url http://127.0.0.1:8545"],
    ],
  };

  protected async perform(): Promise<boolean> {
    const { address, standard, receipt } = await deployRegistry(await this.sender());
    const registry = checksummed(address);
    if (!standard)
      this.note(
        `This chain has no CreateX, so pass --registry ${registry} to other commands, or set POLICY_ENGINE_REGISTRY.`,
      );
    if (receipt === undefined) this.note("The registry is deployed already.");
    this.report({ registry, ...transactionResults(receipt) });
    return true;
  }
}

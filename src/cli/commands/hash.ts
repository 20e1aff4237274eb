import { Option, type Usage } from "clipanion";
import { encodeIntent } from "../../policy/hashes.js";
import { templateIdToBytes32 } from "../../policy/template-id.js";
import { toHex } from "../../values/hex.js";
import { BaseCommand } from "../command.js";
import { readBytecodeFile, readJsonFile } from "../inputs.js";

export class HashCommand extends BaseCommand {
  static override paths = [["hash"]];
  static override usage: Usage = {
    category: "Policies",
    description: "Print the values with which a contract binds itself to a template and an intent",
    details:
      "Use them in a constructor, a deployment script or a multisig. For an OwnedPolicyClient, `bind` does it all.",
    examples: [["Hash an intent", "$0 hash token_transfer.bin --intent examples/token_transfer.intent.json"]],
  };

  bytecode = Option.String();
  intent = Option.String("--intent", { description: "The intent, a JSON file. Default: {}" });

  protected async perform(): Promise<boolean> {
    const policy = await readBytecodeFile(this.bytecode);
    const { hash, bytes } = encodeIntent(policy, await readJsonFile("intent", this.intent));
    this.report({
      policy_template_id: policy.id,
      template_bytes32: templateIdToBytes32(policy.id),
      intent_hash: hash,
      intent_bytes: toHex(bytes),
    });
    return true;
  }
}

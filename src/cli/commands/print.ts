import { Option, type Usage } from "clipanion";
import { print } from "../../policy/policy.js";
import { BaseCommand } from "../command.js";
import { readBytecodeFile } from "../inputs.js";

export class PrintCommand extends BaseCommand {
  static override paths = [["print"]];
  static override usage: Usage = {
    category: "Policies",
    description: "Show bytecode as source, which compiles to the same template ID",
    examples: [["Read a compiled template", "$0 print clothing_purchase.bin"]],
  };

  bytecode = Option.String();

  protected async perform(): Promise<boolean> {
    const policy = await readBytecodeFile(this.bytecode);
    if (this.json) this.report({ policy_template_id: policy.id, source: print(policy) });
    else this.context.stdout.write(print(policy));
    return true;
  }
}

import { Option, type Usage } from "clipanion";
import { BaseCommand } from "../command.js";
import { writeAtomically } from "../files.js";
import { readTemplateFile } from "../inputs.js";

export class CompileCommand extends BaseCommand {
  static override paths = [["compile"]];
  static override usage: Usage = {
    category: "Policies",
    description: "Compile a template into bytecode, and print its template ID",
    examples: [["Compile a template", "$0 compile examples/clothing_purchase.template --out clothing_purchase.bin"]],
  };

  template = Option.String();
  out = Option.String("--out", "out.bin", { description: "Where to write the bytecode. Default: out.bin" });

  protected async perform(): Promise<boolean> {
    const policy = await readTemplateFile(this.template);
    writeAtomically("bytecode", this.out, policy.bytecode);
    this.report({ policy_template_id: policy.id });
    return true;
  }
}

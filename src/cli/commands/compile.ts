import { Option, type Usage } from "clipanion";
import { BaseCommand } from "../command.js";
import { writeAtomically } from "../files.js";
import { readPolicySource } from "../inputs.js";

export class CompileCommand extends BaseCommand {
  static override paths = [["compile"]];
  static override usage: Usage = {
    category: "Policies",
    description: "Compile a template, a Rego module or a bundle's folder into bytecode, and print its template ID",
    examples: [
      ["Compile a template", "$0 compile examples/clothing_purchase.template --out clothing_purchase.bin"],
      ["Compile a Rego bundle", "$0 compile examples/spend_limit --out spend_limit.bin"],
    ],
  };

  source = Option.String();
  out = Option.String("--out", "out.bin", { description: "Where to write the bytecode. Default: out.bin" });
  entrypoint = Option.String("--entrypoint", {
    description: "For Rego: the rule that decides, as package.rule. Default: the one package's allow",
  });

  protected async perform(): Promise<boolean> {
    const policy = await readPolicySource(this.source, {
      entrypoint: this.entrypoint,
      onWarning: this.note.bind(this),
    });
    writeAtomically("bytecode", this.out, policy.bytecode);
    this.report({ policy_template_id: policy.id });
    return true;
  }
}

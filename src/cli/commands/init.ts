import { Option, type Usage } from "clipanion";
import { oneOf } from "../../values/shape.js";
import { BaseCommand } from "../command.js";
import { makeProject, STARTERS } from "../project.js";

export class InitCommand extends BaseCommand {
  static override paths = [["init"]];
  static override usage: Usage = {
    category: "Start here",
    description: "Make a project: a policy with its tests, a gated contract and a deploy script",
    details:
      "It overwrites nothing, and prints the commands that take the project to a mined transaction on a local chain.",
    examples: [
      ["With a template and a daily cap", "$0 init vault"],
      ["With Rego", "$0 init vault --starter rego"],
    ],
  };

  folder = Option.String({ required: false });
  starter = Option.String("--starter", "template", { description: `${STARTERS.join(" or ")}. Default: template` });

  protected perform(): Promise<boolean> {
    const { created, commands } = makeProject(this.folder ?? ".", oneOf(...STARTERS)(this.starter, "--starter"));
    this.report({ created, next: commands });
    this.note("Run each `next` command in turn. README.md says how to go on to a real chain.");
    return Promise.resolve(true);
  }
}

import type { Usage } from "clipanion";
import { BaseCommand } from "../command.js";
import { runDemo, type Step } from "../demo/story.js";

export class DemoCommand extends BaseCommand {
  static override paths = [["demo"]];
  static override usage: Usage = {
    category: "Start here",
    description: "On a local chain, gate a transfer, then let an agent shop within a mandate",
    examples: [["Run it", "$0 demo"]],
  };

  protected async perform(): Promise<boolean> {
    const steps: Step[] = [];
    await runDemo((step: Step): void => {
      steps.push(step);
      if (!this.json) this.context.stdout.write(`${step.name.padEnd(9)} ${step.lines.join(`\n${" ".repeat(10)}`)}\n`);
    });
    if (this.json) this.report({ steps });
    return true;
  }
}

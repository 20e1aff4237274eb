import { Option, type Usage } from "clipanion";
import { moveDatabase } from "../../store/backup.js";
import { locate } from "../../store/location.js";
import { whileWaiting } from "../progress.js";
import { StoreCommand } from "../store-command.js";

export class MoveCommand extends StoreCommand {
  static override paths = [["move"]];
  static override usage: Usage = {
    category: "The daemon",
    description: "Move an SQLite file, whole, into the empty PostgreSQL database that $DATABASE_URL names",
    details: "Stop the daemon first. The file is kept, and takes no more decisions. The master secret stays the same.",
    examples: [["Move it", "$0 move policy-engine.db"]],
  };

  file = Option.String();

  protected async perform(): Promise<boolean> {
    const target = locate((await this.settings()).database);
    const moved = await whileWaiting(
      this.context.stderr,
      `Moving ${locate(this.file).name}`,
      moveDatabase(locate(this.file), target),
    );
    this.report({ database: target.name, ...moved });
    return true;
  }
}

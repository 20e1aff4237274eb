import type { Usage } from "clipanion";
import { PolicyEngineError } from "../../error.js";
import { changeMasterSecret } from "../../store/keyring.js";
import { dropOldPages } from "../../store/sqlite.js";
import { masterSecret, secretFrom, StoreCommand } from "../store-command.js";

const NEW_VARIABLE = "POLICY_ENGINE_NEW_MASTER_SECRET";

export class RotateSecretCommand extends StoreCommand {
  static override paths = [["rotate-secret"]];
  static override usage: Usage = {
    category: "The daemon",
    description: `Seal the database under the master secret in $${NEW_VARIABLE}`,
    details:
      "A running daemon goes on, and needs the new secret at its next start. Earlier backups still open with the old one.",
    examples: [["Change it", "$0 rotate-secret"]],
  };

  protected async perform(): Promise<boolean> {
    const [old, fresh] = [await masterSecret(), await secretFrom(NEW_VARIABLE, "new master secret")];
    if (fresh === undefined)
      throw new PolicyEngineError(`no new master secret: set ${NEW_VARIABLE} or ${NEW_VARIABLE}_FILE`);
    if (fresh === old) throw new PolicyEngineError("the new master secret is the old one");
    const { db } = await this.store();
    await changeMasterSecret(db, old, fresh);
    await dropOldPages(db);
    this.report({ rotated: true });
    return true;
  }
}

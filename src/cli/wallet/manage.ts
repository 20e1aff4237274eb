import { Option, type Usage } from "clipanion";
import type { Page } from "../../api/types.js";
import type { LimitStanding, WalletInfo, WalletRule, WalletRules } from "../../api/wallets.js";
import { readRules } from "../../features/wallets/rules/rules.js";
import { checksummed } from "../../values/address.js";
import { isObject } from "../../values/json.js";
import { ApiCommand, everyItem } from "../api-command.js";
import type { Results } from "../command.js";
import { readJsonFile } from "../inputs.js";

const category = "Wallets";

function walletLines({ id, name, kind, address, chainId, frozen }: WalletInfo): Results {
  return { wallet: id, name, kind, address: checksummed(address), chain_id: chainId ?? undefined, frozen };
}

export class CreateWalletCommand extends ApiCommand {
  static override paths = [["wallet", "create"]];
  static override usage: Usage = {
    category,
    description: "Make a vault wallet, or with --address take on a PolicyWallet",
    examples: [["Make one", '$0 wallet create buyer --name "Buying agent"']],
  };

  id = Option.String();
  name = Option.String("--name", { description: "Default: its ID" });
  address = Option.String("--address", { description: "A PolicyWallet, as `wallet deploy` printed it" });
  chainId = Option.String("--chain-id", { description: "The chain of --address, if the daemon serves several" });

  protected async perform(): Promise<boolean> {
    const { id, name, address, chainId } = this;
    const wallet = await this.api.createWallet({ id, name, address, chainId });
    this.show(wallet, walletLines(wallet));
    return true;
  }
}

export class ListWalletsCommand extends ApiCommand {
  static override paths = [["wallet", "list"]];
  static override usage: Usage = {
    category,
    description: "List the wallets that the key may use",
    examples: [["List them", "$0 wallet list"]],
  };

  protected async perform(): Promise<boolean> {
    const wallets = await everyItem((cursor: string | null): Promise<Page<WalletInfo>> =>
      this.api.listWallets({ cursor, limit: 200 }),
    );
    const line = ({ id, kind, address, frozen }: WalletInfo): string =>
      `${id} ${kind} ${checksummed(address)}${frozen ? " frozen" : ""}`;
    this.show({ wallets }, { wallet: wallets.map(line) });
    return true;
  }
}

export class ShowWalletCommand extends ApiCommand {
  static override paths = [["wallet", "show"]];
  static override usage: Usage = {
    category,
    description: "Print a wallet's address, its balance and what is left of each limit",
    examples: [["Show one", "$0 wallet show buyer"]],
  };

  id = Option.String();
  chainId = Option.String("--chain-id", { description: "If the daemon serves several" });

  protected async perform(): Promise<boolean> {
    const [wallet, standing] = [
      await this.api.getWallet(this.id),
      await this.api.getBalance(this.id, { chainId: this.chainId }),
    ];
    const { chainId, balance, tokens, limits, fees } = standing;
    const line = ({ ruleId, name, token, remaining, limit }: LimitStanding): string =>
      `${ruleId} ${name}${token === null ? "" : ` of ${checksummed(token)}`}: ${remaining} of ${limit} left`;
    const held = ({ token, balance: amount }: (typeof tokens)[number]): string =>
      `${checksummed(token)} ${amount ?? "unknown"}`;
    this.show(
      { ...wallet, chainId, balance, tokens, limits, fees },
      {
        ...walletLines(wallet),
        chain_id: chainId,
        balance,
        token: tokens.map(held),
        limit: limits.map(line),
        fee_limit: fees.map(line),
      },
    );
    return true;
  }
}

export class RulesCommand extends ApiCommand {
  static override paths = [["wallet", "rules"]];
  static override usage: Usage = {
    category,
    description: "Print a wallet's rules, or replace them all with those of a JSON file",
    examples: [["Set them", "$0 wallet rules buyer examples/agent/rules.json"]],
  };

  id = Option.String();
  file = Option.String({ required: false });

  protected async perform(): Promise<boolean> {
    const reply = await (this.file === undefined ? this.api.getRules(this.id) : this.replace(this.file));
    const { rules, templateId, intentHash, pending } = reply;
    for (const warning of reply.warnings ?? []) this.note(warning);
    if (pending) this.note("They apply once the wallet's owner runs `wallet bind`.");
    this.show(reply, { rule: rules, policy_template_id: templateId, intent_hash: intentHash, pending });
    return true;
  }

  /** It takes what `--json` printed, too. */
  private async replace(file: string): Promise<WalletRules> {
    const json = await readJsonFile("rules", file);
    const rules: WalletRule[] = readRules(isObject(json) && "rules" in json ? json.rules : json, "rules");
    return this.api.setRules(this.id, rules);
  }
}

export class WalletKeyCommand extends ApiCommand {
  static override paths = [["wallet", "key"]];
  static override usage: Usage = {
    category,
    description: "Make a key for a wallet's agent. It can neither change a rule nor approve",
    examples: [["Make one", "$0 wallet key buyer"]],
  };

  id = Option.String();
  agent = Option.String("--agent", { description: "For a contract wallet: the address that will call `execute`" });

  protected async perform(): Promise<boolean> {
    const key = await this.api.createWalletKey(this.id, { agent: this.agent });
    this.show(key, { key_id: key.id, key: key.secret });
    return true;
  }
}

export class FreezeCommand extends ApiCommand {
  static override paths = [["wallet", "freeze"]];
  static override usage: Usage = {
    category,
    description: "Stop a wallet at once",
    details: "It exits with 1 if a contract wallet could not be paused on chain. The wallet is frozen even then.",
    examples: [["Stop one", "$0 wallet freeze buyer"]],
  };

  id = Option.String();

  protected async perform(): Promise<boolean> {
    const wallet = await this.api.freezeWallet(this.id);
    this.show(wallet, { ...walletLines(wallet), pause_transaction: wallet.pauseTransaction ?? undefined });
    if (wallet.problem !== null)
      this.note(`It gets no new attestation, but it is not paused on chain: ${wallet.problem}`);
    return wallet.problem === null;
  }
}

export class UnfreezeCommand extends ApiCommand {
  static override paths = [["wallet", "unfreeze"]];
  static override usage: Usage = {
    category,
    description: "Let a frozen wallet take requests again",
    examples: [["Let one go on", "$0 wallet unfreeze buyer"]],
  };

  id = Option.String();

  protected async perform(): Promise<boolean> {
    const wallet = await this.api.unfreezeWallet(this.id);
    if (wallet.kind === "contract") this.note("If it is paused on chain, its owner runs `wallet unpause`.");
    this.show(wallet, walletLines(wallet));
    return true;
  }
}

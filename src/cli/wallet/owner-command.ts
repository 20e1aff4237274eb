import { Option } from "clipanion";
import type { Wallet } from "ethers";
import type { WalletInfo } from "../../api/wallets.js";
import { PolicyEngineError } from "../../error.js";
import { clientFor, urlOption } from "../api-command.js";
import { SendingCommand } from "../chain-command.js";

/** A command by which the owner of a contract wallet sends a transaction with their own key. */
export abstract class OwnerCommand extends SendingCommand {
  id = Option.String();
  url = urlOption();

  protected async owned(): Promise<[wallet: WalletInfo, owner: Wallet]> {
    const wallet = await clientFor(this.url).getWallet(this.id);
    if (wallet.chainId === null) throw new PolicyEngineError(`${wallet.id} is a vault wallet, which has no contract`);
    const { chainId } = await (await this.provider()).getNetwork();
    if (String(chainId) !== wallet.chainId)
      throw new PolicyEngineError(`the wallet is on chain ${wallet.chainId}, and the node on chain ${chainId}`);
    return [wallet, await this.sender()];
  }
}

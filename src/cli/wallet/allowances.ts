import { Option, type Usage } from "clipanion";
import type { TransactionResponse } from "ethers";
import type { WalletAllowance, WalletPermit, WalletRequest } from "../../api/wallets.js";
import { guardianRevocation } from "../../chains/evm/revocations.js";
import { mine } from "../../chains/evm/transaction.js";
import { PolicyEngineError } from "../../error.js";
import { checksummed, PERMIT2 } from "../../values/address.js";
import { isUnlimited } from "../../values/amounts.js";
import { readAddress } from "../../values/shape.js";
import { ApiCommand, clientFor } from "../api-command.js";
import { transactionResults } from "../chain-command.js";
import { inUnits, requestLines } from "./describe.js";
import { OwnerCommand } from "./owner-command.js";
import { askAndWait, isUnderWay, waitOption } from "./waiting.js";

export class AllowancesCommand extends ApiCommand {
  static override paths = [["wallet", "allowances"]];
  static override usage: Usage = {
    category: "Wallets",
    description: "List what others can still take from a wallet",
    examples: [["List it", "$0 wallet allowances buyer"]],
  };

  id = Option.String();
  chainId = Option.String("--chain-id", { description: "If the daemon serves several" });

  protected async perform(): Promise<boolean> {
    const { api, id } = this;
    const reply = await api.listAllowances(id, { chainId: this.chainId });
    const line = async ({
      kind,
      asset,
      spender,
      permit2,
      amount,
      counted,
      trusted,
    }: WalletAllowance): Promise<string> => {
      const what =
        amount === null
          ? "every NFT"
          : isUnlimited(BigInt(amount))
            ? "any amount"
            : await inUnits(api, reply.chainId, { asset, amount });
      const standing = trusted
        ? "trusted"
        : counted === amount
          ? "counted"
          : counted === "0"
            ? "not counted"
            : `${counted} counted`;
      const route =
        kind === "operator"
          ? " --operator"
          : permit2 === null
            ? ""
            : permit2 === PERMIT2
              ? " --permit2"
              : ` --permit2=${checksummed(permit2)}`;
      return `--token ${checksummed(asset)} --spender ${checksummed(spender)}${route}: ${what}, ${standing}`;
    };
    const permitLine = async ({ recipient, deadline, ...permitted }: WalletPermit): Promise<string> =>
      `${await inUnits(api, reply.chainId, permitted)} to ${checksummed(recipient)}, ${deadline === null ? "with no deadline" : `until ${new Date(deadline * 1000).toISOString()}`}`;
    const { allowances, permits } = reply;
    if (permits.length > 0)
      this.note("A signed permit stays good until it is used or expires. No revocation stops it.");
    this.show(reply, {
      count: allowances.length + permits.length,
      allowance: await Promise.all(allowances.map(line)),
      permit: await Promise.all(permits.map(permitLine)),
    });
    return true;
  }
}

export class RevokeCommand extends OwnerCommand {
  static override paths = [["wallet", "revoke"]];
  static override usage: Usage = {
    category: "Wallets",
    description: "Take an allowance away, also while the wallet is frozen",
    details: "It takes an admin's API key. `wallet allowances` prints the flags for each allowance.",
    examples: [["Revoke one", "$0 wallet revoke buyer --token $TOKEN --spender $SPENDER --wait 1m"]],
  };

  token = Option.String("--token", { required: true, description: "The token, or the collection of NFTs" });
  spender = Option.String("--spender", { required: true, description: "Who may take it" });
  permit2 = Option.String("--permit2", false, {
    tolerateBoolean: true,
    description: "Permit2 keeps the allowance. --permit2=ADDRESS names another Permit2",
  });
  operator = Option.Boolean("--operator", false, { description: "It is an approval of all of a collection's NFTs" });
  chainId = Option.String("--chain-id", { description: "If the daemon serves several" });
  asOwner = Option.Boolean("--as-owner", false, {
    description: "For a contract wallet: send it with the owner's key, and not by its guardian",
  });
  wait = waitOption();

  protected async perform(): Promise<boolean> {
    const { id, chainId, permit2, operator } = this;
    if (operator && permit2 !== false) throw new PolicyEngineError("pass --permit2 or --operator, not both");
    const revocation = {
      kind: operator ? "operator" : permit2 === false ? "token" : "permit2",
      asset: readAddress(this.token, "--token"),
      spender: readAddress(this.spender, "--spender"),
      permit2: typeof permit2 === "string" ? readAddress(permit2, "--permit2") : undefined,
    } as const;
    if (this.asOwner) {
      const [{ address }, owner] = await this.owned();
      const receipt = await mine("revoke the allowance", (): Promise<TransactionResponse> =>
        owner.sendTransaction({ to: address, data: guardianRevocation(revocation) }),
      );
      this.report({ address: checksummed(address), ...transactionResults(receipt) });
      return true;
    }
    const api = clientFor(this.url);
    const request = await askAndWait(
      api,
      this.wait,
      (): Promise<WalletRequest> => api.revokeAllowance(id, { ...revocation, chainId }),
      this.note.bind(this),
    );
    const reply: object = request;
    this.report(this.json ? { ...reply } : await requestLines(api, request));
    return isUnderWay(request);
  }
}

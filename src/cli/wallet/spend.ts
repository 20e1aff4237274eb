import { Option, type Usage } from "clipanion";
import type { WalletRequest } from "../../api/wallets.js";
import { between } from "../../values/shape.js";
import { ApiCommand, describeRequest, reasonsOf, requestLines } from "../api-command.js";
import { readLifetime } from "../flags.js";

export class SendCommand extends ApiCommand {
  static override paths = [["wallet", "send"]];
  static override usage: Usage = {
    category: "Wallets",
    description: "Ask a wallet for a transaction",
    details: "It exits with 1 if the transaction is refused, fails, or still waits for a person.",
    examples: [["Pay, and wait until it is mined", "$0 wallet send buyer --to $SELLER --value 1000 --wait 1m"]],
  };

  id = Option.String();
  to = Option.String("--to", { required: true, description: "The address to pay or call" });
  value = Option.String("--value", { description: "In wei. Default: 0" });
  data = Option.String("--data", { description: "The calldata, in hex" });
  chainId = Option.String("--chain-id", { description: "If the daemon serves several" });
  from = Option.String("--from", { description: "For a contract wallet: who will call `execute`" });
  broadcast = Option.Boolean("--broadcast", { description: "With --no-broadcast, print the signed transaction" });
  simulate = Option.Boolean("--simulate", false, { description: "Only say what the rules decide" });
  wait = Option.String("--wait", { description: "For how long to wait for an approval and a block, such as 2m" });

  protected async perform(): Promise<boolean> {
    const { api, id, to, value, data, chainId, from, broadcast } = this;
    const transaction = { to, value, data, chainId, from, broadcast };
    if (this.simulate) {
      const simulation = await api.simulateTransaction(id, transaction);
      this.show(simulation, { decision: simulation.decision, reason: reasonsOf(simulation) });
      return simulation.decision === "pass";
    }
    const seconds = this.wait === undefined ? undefined : readLifetime(this.wait, "--wait");
    let request = await api.sendTransaction(id, transaction);
    // What is only handed over is mined by whoever gets it, so there is nothing to wait for.
    if (
      seconds !== undefined &&
      (request.attestation ?? request.signedTransaction) === null &&
      request.status !== "rejected"
    ) {
      this.note(`Waiting for ${request.id}, which is ${request.status}`);
      request = await api.waitForTransaction(request, seconds);
    }
    this.show(request, requestLines(request));
    return ["signed", "sent", "mined"].includes(request.status);
  }
}

export class HistoryCommand extends ApiCommand {
  static override paths = [["wallet", "history"]];
  static override usage: Usage = {
    category: "Wallets",
    description: "List a wallet's latest requests, or show one of them",
    examples: [["List them", "$0 wallet history buyer"]],
  };

  id = Option.String();
  request = Option.String({ required: false });
  limit = Option.String("--limit", "50", { description: "Up to 200. Default: 50" });

  protected async perform(): Promise<boolean> {
    if (this.request !== undefined) {
      const request = await this.api.getWalletRequest(this.id, this.request);
      this.show(request, requestLines(request));
      return true;
    }
    const { items } = await this.api.listWalletRequests(this.id, { limit: between(1, 200)(this.limit, "--limit") });
    this.show(
      { requests: items },
      { request: items.map((each: WalletRequest): string => `${each.id} ${each.status}: ${describeRequest(each)}`) },
    );
    return true;
  }
}

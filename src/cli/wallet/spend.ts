import { Option, type Usage } from "clipanion";
import { reasonsOf } from "../../api/rule-reasons.js";
import type { WalletCall, WalletRequest } from "../../api/wallets.js";
import type { AssetAmount } from "../../attestation/effects.js";
import { between, listOf, optional, readAddress, readHex, record, refuse, unsigned } from "../../values/shape.js";
import { ApiCommand } from "../api-command.js";
import { readJsonFile } from "../inputs.js";
import { describeRequest, effectLines, requestLines } from "./describe.js";
import { askAndWait, isUnderWay, waitOption } from "./waiting.js";

function readBound(text: string): AssetAmount {
  const [asset, amount = refuse("--bound", "write it as ASSET=AMOUNT")] = text.split("=");
  return { asset: readAddress(asset, "--bound"), amount: unsigned(256)(amount, "--bound") };
}

const EXIT_CODE = "It exits with 1 if the transaction is refused, fails, or still waits for a person.";

abstract class TransactionCommand extends ApiCommand {
  id = Option.String();
  chainId = Option.String("--chain-id", { description: "If the daemon serves several" });
  from = Option.String("--from", { description: "For a contract wallet: who will call `execute`" });
  broadcast = Option.Boolean("--broadcast", { description: "With --no-broadcast, print the signed transaction" });
  gas = Option.String("--gas", { description: "The gas limit. Default: an estimate" });
  nonce = Option.String("--nonce", { description: "With --no-broadcast: the nonce to sign at" });
  bounds = Option.Array("--bound", { description: "The most that may leave of an asset, as ASSET=AMOUNT" });
  simulate = Option.Boolean("--simulate", false, {
    description: "Only say what it would do, and what the rules decide",
  });
  idempotencyKey = Option.String("--idempotency-key", {
    description: "A name for this payment. A repeat with it pays nothing more",
  });
  wait = waitOption();

  protected async ask(what: WalletCall | { readonly calls: readonly WalletCall[] }): Promise<boolean> {
    const { api, id, chainId, from, broadcast, gas, nonce } = this;
    const transaction = { ...what, chainId, from, broadcast, gas, nonce, bounds: this.bounds?.map(readBound) };
    if (this.simulate) {
      const simulation = await api.simulateTransaction(id, transaction);
      const { decision, problem } = simulation;
      const effects = await effectLines(api, simulation.chainId, simulation);
      this.show(simulation, { decision, ...effects, reason: reasonsOf(simulation), problem: problem ?? undefined });
      return decision === "pass" && problem === null;
    }
    const request = await askAndWait(
      api,
      this.wait,
      (): Promise<WalletRequest> => api.sendTransaction(id, transaction, { idempotencyKey: this.idempotencyKey }),
      this.note.bind(this),
    );
    this.show(request, await requestLines(api, request));
    return isUnderWay(request);
  }
}

export class SendCommand extends TransactionCommand {
  static override paths = [["wallet", "send"]];
  static override usage: Usage = {
    category: "Wallets",
    description: "Ask a wallet for a transaction",
    details: EXIT_CODE,
    examples: [["Pay, and wait until it is mined", "$0 wallet send buyer --to $SELLER --value 1000 --wait 1m"]],
  };

  to = Option.String("--to", { required: true, description: "The address to pay or call" });
  value = Option.String("--value", { description: "In wei. Default: 0" });
  data = Option.String("--data", { description: "The calldata, in hex" });

  protected perform(): Promise<boolean> {
    return this.ask({ to: this.to, value: this.value, data: this.data });
  }
}

export class BatchCommand extends TransactionCommand {
  static override paths = [["wallet", "batch"]];
  static override usage: Usage = {
    category: "Wallets",
    description: "Ask a wallet for several calls in one atomic transaction",
    details: `The file is a JSON array of \`{to, value, data}\`. ${EXIT_CODE}`,
    examples: [["Approve and swap", "$0 wallet batch buyer calls.json --wait 1m"]],
  };

  file = Option.String();

  protected async perform(): Promise<boolean> {
    const readCalls = listOf(record({ to: readAddress, value: optional(unsigned(256)), data: optional(readHex) }));
    return this.ask({ calls: readCalls(await readJsonFile("calls", this.file), "calls") });
  }
}

export class CancelCommand extends ApiCommand {
  static override paths = [["wallet", "cancel"]];
  static override usage: Usage = {
    category: "Wallets",
    description: "Use up the nonce of a vault wallet's transaction that is not mined",
    examples: [["Cancel one that was lost", "$0 wallet cancel buyer $REQUEST"]],
  };

  id = Option.String();
  request = Option.String();

  protected async perform(): Promise<boolean> {
    const request = await this.api.cancelWalletRequest(this.id, this.request);
    this.show(request, await requestLines(this.api, request));
    return true;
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
      this.show(request, await requestLines(this.api, request));
      return true;
    }
    const { items } = await this.api.listWalletRequests(this.id, { limit: between(1, 200)(this.limit, "--limit") });
    this.show(
      { requests: items },
      {
        request: items.map(
          (each: WalletRequest): string =>
            `${each.id} ${each.status}${each.overran ? " and overran" : ""}: ${describeRequest(each)}`,
        ),
      },
    );
    return true;
  }
}

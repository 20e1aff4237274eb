import { Option, type Usage } from "clipanion";
import { Wallet } from "ethers";
import { reasonsOf } from "../../api/rule-reasons.js";
import { APPROVAL_STATUSES, type ApprovalEntry, type Page } from "../../api/types.js";
import type { AttesterClient } from "../../sdk/client.js";
import { checksummed } from "../../values/address.js";
import { oneOf } from "../../values/shape.js";
import { ApiCommand, everyItem } from "../api-command.js";
import { KEY_VARIABLE, readKeys } from "../keys.js";
import { describeRequest, effectLines, requestLines } from "../wallet/describe.js";

async function summaryOf(api: AttesterClient, { id, request, walletRequest }: ApprovalEntry): Promise<string> {
  const [what, why] =
    walletRequest === null
      ? [`a call to ${checksummed(request.call.client)}`, request.reasons]
      : [`${walletRequest.walletId} for this ${describeRequest(walletRequest)}`, reasonsOf(walletRequest)];
  const effects = Object.entries(
    walletRequest === null ? {} : await effectLines(api, request.call.chainId, walletRequest),
  ).flatMap(([name, lines]: [string, string[]]): string | [] =>
    lines.length === 0 ? [] : `; ${name.replace("_", " ")}: ${lines.join(", ")}`,
  );
  const fee = (request.effects?.fee ?? "0") === "0" ? "" : `; fee at most: ${String(request.effects?.fee)} wei`;
  const cautions = [...why, walletRequest?.problem ?? []].flat();
  return `${id} ${request.requester} asks ${what}${effects.join("")}${fee} (${cautions.join("; ")})`;
}

export class ListApprovalsCommand extends ApiCommand {
  static override paths = [["approvals", "list"]];
  static override usage: Usage = {
    category: "Wallets",
    description: "List what waits for a person",
    details: "With `--json` each entry has the whole call, or the data that would be signed.",
    examples: [["List it", "$0 approvals list"]],
  };

  status = Option.String("--status", "pending", { description: `${APPROVAL_STATUSES.join(", ")}. Default: pending` });

  protected async perform(): Promise<boolean> {
    const status = oneOf(...APPROVAL_STATUSES)(this.status, "--status");
    const approvals = await everyItem((cursor: string | null): Promise<Page<ApprovalEntry>> =>
      this.api.listApprovals({ status, cursor, limit: 200 }),
    );
    const lines: string[] = [];
    for (const entry of this.json ? [] : approvals) lines.push(await summaryOf(this.api, entry));
    this.show({ approvals }, { count: approvals.length, approval: lines });
    return true;
  }
}

abstract class VerdictCommand extends ApiCommand {
  id = Option.String();
  text = Option.String("--note", { description: "Kept with the entry" });

  protected async showEntry(entry: ApprovalEntry): Promise<void> {
    const { status, walletRequest, result } = entry;
    const outcome =
      walletRequest === null
        ? { reason: result?.reasons, attestation: result?.attestation?.packed }
        : await requestLines(this.api, walletRequest);
    this.show(entry, { approval: status, ...outcome });
  }
}

export class ApproveCommand extends VerdictCommand {
  static override paths = [["approvals", "approve"]];
  static override usage: Usage = {
    category: "Wallets",
    description: "Approve a request. It is judged again, and signed if it then passes",
    examples: [["Approve one", '$0 approvals approve $APPROVAL --note "Invoice 17"']],
  };

  keystore = Option.String("--keystore", {
    description: `The approver's wallet, where a quorum has to sign. Default: $${KEY_VARIABLE}`,
  });

  protected async perform(): Promise<boolean> {
    const wallet = {
      signTypedData: async (...data: Parameters<Wallet["signTypedData"]>): Promise<string> => {
        if (!this.json) this.note("A quorum has to sign this, so it also takes the approver's wallet.");
        return new Wallet((await readKeys([this.keystore ?? []].flat(), []))[0] as string).signTypedData(...data);
      },
    };
    const entry = await this.api.approve(this.id, this.text, wallet);
    await this.showEntry(entry);
    return entry.status === "approved";
  }
}

export class DenyCommand extends VerdictCommand {
  static override paths = [["approvals", "deny"]];
  static override usage: Usage = {
    category: "Wallets",
    description: "Deny a request",
    examples: [["Deny one", "$0 approvals deny $APPROVAL"]],
  };

  protected async perform(): Promise<boolean> {
    await this.showEntry(await this.api.deny(this.id, this.text));
    return true;
  }
}

import { once } from "node:events";
import type { Usage } from "clipanion";
import { PolicyEngineError } from "../../error.js";
import { ApiCommand } from "../api-command.js";

export class McpCommand extends ApiCommand {
  static override paths = [["mcp"]];
  static override usage: Usage = {
    category: "Wallets",
    description: "Serve one wallet to an agent, by the Model Context Protocol on standard input and output",
    details: "It takes only a key that is limited to one wallet, as `wallet key` makes.",
    examples: [["Serve the key's wallet", "$0 mcp"]],
  };

  protected async perform(): Promise<boolean> {
    const { api } = this;
    const { role, clients } = (await api.me()).key;
    const [wallet] =
      role === "requester" && clients !== "all" && clients.length === 1 ? (await api.listWallets()).items : [];
    if (wallet === undefined)
      throw new PolicyEngineError(
        "an agent can often read its own settings, so this takes a key that is limited to one wallet; make one with `policy-engine wallet key ID`",
      );
    const { walletServer } = await import("../mcp-server.js");
    const { StdioServerTransport } = await import("@modelcontextprotocol/sdk/server/stdio.js");
    const ended = once(process.stdin, "end");
    await walletServer(api, wallet).connect(new StdioServerTransport());
    await ended;
    return true;
  }
}

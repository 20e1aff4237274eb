// One wallet as tools for a model. The limits are the daemon's, so nothing that a model says here can widen them.
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import type { CallToolResult } from "@modelcontextprotocol/sdk/types.js";
import { z } from "zod";
import type { WalletInfo, WalletTransaction } from "../api/wallets.js";
import { packageVersion } from "../package.js";
import type { AttesterClient } from "../sdk/client.js";

const chainId = z.number().int().positive().optional().describe("Needed only if the wallet is on several chains");

const TRANSACTION = {
  to: z.string().describe("The address to pay or call"),
  value: z.string().optional().describe("In wei, as decimal digits. 1 ETH is 1000000000000000000"),
  data: z.string().optional().describe("Calldata in hex, such as an ERC-20 transfer"),
  chainId,
};

const READS = { readOnlyHint: true, openWorldHint: false };
const LONGEST_WAIT = 50;

async function resultOf(asking: Promise<object>): Promise<CallToolResult> {
  const reply = { ...(await asking) };
  return { content: [{ type: "text", text: JSON.stringify(reply) }], structuredContent: reply };
}

/** A misspelt `value` must not pass for none, so each tool refuses a key that it does not know. */
export function walletServer(api: AttesterClient, { id, address, kind }: WalletInfo): McpServer {
  const instructions = `You control the wallet ${address}, within rules that you cannot change. A request above them waits for a person or is rejected, and splitting it up does not help.`;
  const server = new McpServer({ name: "policy-engine", version: packageVersion() }, { instructions });
  server.registerTool(
    "get_balance",
    {
      description: "The wallet's balance, its tokens, and what remains of each limit",
      inputSchema: z.object({ chainId }).strict(),
      annotations: READS,
    },
    (query: { chainId?: number | undefined }): Promise<CallToolResult> => resultOf(api.getBalance(id, query)),
  );
  server.registerTool(
    "simulate_transaction",
    {
      description:
        "Whether the rules would pass a transaction, fail it or ask for a person's review, and why. Nothing is sent",
      inputSchema: z.object(TRANSACTION).strict(),
      annotations: READS,
    },
    (transaction: WalletTransaction): Promise<CallToolResult> => resultOf(api.simulateTransaction(id, transaction)),
  );
  server.registerTool(
    "send_transaction",
    {
      description: `${kind === "vault" ? "Sign and send a transaction" : "Get the attestation with which to call the wallet's execute(to, value, data, attestation)"}. If its status is pending, a person has to approve it: follow it with get_transaction, and do not send it again`,
      inputSchema: z
        .object({
          ...TRANSACTION,
          idempotencyKey: z.string().optional().describe("A name for this payment. A repeat with it pays nothing more"),
        })
        .strict(),
      annotations: { destructiveHint: true, idempotentHint: false, openWorldHint: true },
    },
    ({
      idempotencyKey,
      ...transaction
    }: WalletTransaction & { idempotencyKey?: string | undefined }): Promise<CallToolResult> =>
      resultOf(api.sendTransaction(id, transaction, { idempotencyKey })),
  );
  server.registerTool(
    "get_transaction",
    {
      description: "The status of a request: pending, rejected, signed, sent, mined or failed",
      inputSchema: z
        .object({
          id: z.string().describe("The id that send_transaction gave"),
          waitSeconds: z.number().min(0).max(LONGEST_WAIT).optional().describe("For how long to wait for it to end"),
        })
        .strict(),
      annotations: READS,
    },
    (request: { id: string; waitSeconds?: number | undefined }): Promise<CallToolResult> =>
      resultOf(api.waitForTransaction({ walletId: id, id: request.id }, request.waitSeconds ?? 0)),
  );
  return server;
}

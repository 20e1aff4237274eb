// One wallet as tools for a model. The limits are the daemon's, so nothing that a model says here can widen them.
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import type { CallToolResult } from "@modelcontextprotocol/sdk/types.js";
import { z } from "zod";
import {
  ALLOWANCE_KINDS,
  type AllowanceRevocation,
  type WalletAllowance,
  type WalletBatchTransaction,
  type WalletInfo,
  type WalletTransaction,
  type WalletTransactionInput,
} from "../api/wallets.js";
import { revokingCall } from "../chains/evm/revocations.js";
import { PolicyEngineError } from "../error.js";
import { packageVersion } from "../package.js";
import type { AttesterClient } from "../sdk/client.js";

const chainId = z.number().int().positive().optional().describe("Needed only if the wallet is on several chains");

const CALL = {
  to: z.string().describe("The address to pay or call"),
  value: z.string().optional().describe("In wei, as decimal digits. 1 ETH is 1000000000000000000"),
  data: z.string().optional().describe("Calldata in hex, such as an ERC-20 transfer"),
};

const TRANSACTION = {
  ...CALL,
  to: CALL.to.optional(),
  calls: z
    .array(z.object(CALL).strict())
    .optional()
    .describe(
      "In place of to, value and data: several calls that all happen or none does, such as an approval and a swap",
    ),
  bounds: z
    .array(z.object({ asset: z.string(), amount: z.string() }).strict())
    .optional()
    .describe(
      "The most that may leave of an asset, in its smallest unit, where the price may move. The limits count this",
    ),
  chainId,
};

/** The daemon refuses a transaction that has neither `to` nor `calls`. */
type GivenTransaction = Partial<WalletTransaction & WalletBatchTransaction>;

const READS = { readOnlyHint: true, openWorldHint: false };
const LONGEST_WAIT = 50;

async function resultOf(asking: Promise<object>): Promise<CallToolResult> {
  const reply = { ...(await asking) };
  return { content: [{ type: "text", text: JSON.stringify(reply) }], structuredContent: reply };
}

/** The allowance is looked up first, since to an NFT's contract the same call would hand over token 0. */
async function revokingTransaction(
  api: AttesterClient,
  id: string,
  { kind = "token", asset, spender, permit2, chainId }: AllowanceRevocation,
): Promise<WalletTransaction> {
  const isIt = (each: WalletAllowance): boolean =>
    each.kind === kind &&
    each.asset === asset.toLowerCase() &&
    each.spender === spender.toLowerCase() &&
    each.permit2 === (permit2?.toLowerCase() ?? each.permit2);
  const found = (await api.listAllowances(id, { chainId })).allowances.find(isIt);
  if (found === undefined) throw new PolicyEngineError("the wallet has no such allowance");
  return { ...revokingCall(found), chainId };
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
        "What a transaction would send and receive, and whether the rules would pass it, fail it or ask for a person's review. Nothing is sent",
      inputSchema: z.object(TRANSACTION).strict(),
      annotations: READS,
    },
    (transaction: GivenTransaction): Promise<CallToolResult> =>
      resultOf(api.simulateTransaction(id, transaction as WalletTransactionInput)),
  );
  server.registerTool(
    "send_transaction",
    {
      description: `${kind === "vault" ? "Sign and send a transaction" : "Get a call attested. Send the transaction in the reply's `execution` to run it"}. If its status is pending, a person has to approve it: follow it with get_transaction, and do not send it again`,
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
    }: GivenTransaction & { idempotencyKey?: string | undefined }): Promise<CallToolResult> =>
      resultOf(api.sendTransaction(id, transaction as WalletTransactionInput, { idempotencyKey })),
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
  server.registerTool(
    "list_allowances",
    {
      description:
        "What others can still take from the wallet. An allowance holds its share of a limit until it is drawn on or revoked",
      inputSchema: z.object({ chainId }).strict(),
      annotations: READS,
    },
    (query: { chainId?: number | undefined }): Promise<CallToolResult> => resultOf(api.listAllowances(id, query)),
  );
  server.registerTool(
    "revoke_allowance",
    {
      description: "Take away an allowance that list_allowances gave, which frees its share of the limits",
      inputSchema: z
        .object({
          kind: z.enum(ALLOWANCE_KINDS).optional(),
          asset: z.string(),
          spender: z.string(),
          permit2: z.string().nullish(),
          chainId,
        })
        .strict(),
      annotations: { destructiveHint: false, idempotentHint: true, openWorldHint: true },
    },
    async (given: AllowanceRevocation): Promise<CallToolResult> =>
      resultOf(api.sendTransaction(id, await revokingTransaction(api, id, given))),
  );
  return server;
}

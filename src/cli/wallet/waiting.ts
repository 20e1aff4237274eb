// The `--wait` flag of the commands that ask a wallet for a transaction.
import { Option } from "clipanion";
import type { WalletRequest } from "../../api/wallets.js";
import type { AttesterClient } from "../../sdk/client.js";
import { readLifetime } from "../flags.js";

export function waitOption(): string | undefined {
  return Option.String("--wait", { description: "For how long to wait for an approval and a block, such as 2m" });
}

/** Asks for something, waits for it if `--wait` says so, and gives the request as it then stands. */
export async function askAndWait(
  api: AttesterClient,
  wait: string | undefined,
  ask: () => Promise<WalletRequest>,
  note: (text: string) => void,
): Promise<WalletRequest> {
  const seconds = wait === undefined ? undefined : readLifetime(wait, "--wait");
  const request = await ask();
  // What is only handed over is mined by whoever gets it, so there is nothing to wait for.
  if (
    seconds === undefined ||
    (request.attestation ?? request.signedTransaction) !== null ||
    request.status === "rejected"
  )
    return request;
  note(`Waiting for ${request.id}, which is ${request.status}`);
  return api.waitForTransaction(request, seconds);
}

export function isUnderWay({ status }: WalletRequest): boolean {
  return ["signed", "sent", "mined"].includes(status);
}

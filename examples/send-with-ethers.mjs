// Sends gated transfers with ethers. Start `policy-engine dev --json > dev.json` first.
import { readFileSync } from "node:fs";
import { JsonRpcProvider } from "ethers";
import { GatedToken__factory } from "policy-engine";
import { AttesterClient, DeniedError, ReviewRequiredError } from "policy-engine/sdk";

const dev = JSON.parse(readFileSync("dev.json", "utf8"));
const provider = new JsonRpcProvider(dev.rpcUrl);
const token = GatedToken__factory.connect(dev.examples.token, await provider.getSigner(0));
const recipient = await provider.getSigner(1);
const attester = new AttesterClient({ url: dev.url, apiKey: dev.keys.requester });

// The gate of attestedTransfer hashes transfer(to, amount), so that is the call to attest.
const transfer = (amount) =>
  attester.send({ contract: token, method: "attestedTransfer", as: "transfer", args: [recipient, amount] });

console.log("mined", (await transfer(250n)).receipt.hash);

try {
  await transfer(50_000n);
} catch (error) {
  if (!(error instanceof DeniedError)) throw error;
  console.log(error.message);
}

try {
  await transfer(2000n);
} catch (error) {
  if (!(error instanceof ReviewRequiredError)) throw error;
  // Another person does this, with a key of their own.
  await new AttesterClient({ url: dev.url, apiKey: dev.keys.approver }).approve(error.approvalId, "for the rent");

  const { result } = await attester.waitForApproval(error.approvalId, 60);
  const sent = await token.attestedTransfer(recipient, 2000n, result.attestation.packed);
  console.log("approved and mined", (await sent.wait()).hash);
}

// Sends a gated transfer with viem. Start `policy-engine dev --json > dev.json` first.
import { readFileSync } from "node:fs";
import { AttesterClient, describeRevert } from "policy-engine/sdk";
import { createWalletClient, encodeFunctionData, erc20Abi, http, parseAbi, publicActions } from "viem";
import { foundry } from "viem/chains";

const dev = JSON.parse(readFileSync("dev.json", "utf8"));
const wallet = createWalletClient({ chain: foundry, transport: http(dev.rpcUrl), pollingInterval: 200 }).extend(
  publicActions,
);
const [account, recipient] = await wallet.getAddresses();
const attester = new AttesterClient({ url: dev.url, apiKey: dev.keys.requester });

// The gate of attestedTransfer hashes transfer(to, amount), so that is the call to attest.
const data = encodeFunctionData({ abi: erc20Abi, functionName: "transfer", args: [recipient, 250n] });
const { attestation, reasons } = await attester.attest({ call: { client: dev.examples.token, from: account, data } });
if (attestation === null) throw new Error(reasons.join("\n"));

const transfer = {
  account,
  address: dev.examples.token,
  abi: parseAbi(["function attestedTransfer(address to, uint256 amount, bytes attestation) returns (bool)"]),
  functionName: "attestedTransfer",
  args: [recipient, 250n, attestation.packed],
};
const receipt = await wallet.waitForTransactionReceipt({ hash: await wallet.writeContract(transfer) });
console.log(receipt.status, receipt.transactionHash);

// An attestation is good once. The error is the registry's, which the token's ABI does not list.
await wallet.simulateContract(transfer).catch((error) => console.log("sent again:", describeRevert(error)));

// An agent that swaps through a router, and then buys from an x402 server until its cap stops it. It reads the dev.json
// that `policy-engine dev --json > dev.json` writes. See docs/agents.md.
import { readFileSync } from "node:fs";
import { ExactEvmScheme } from "@x402/evm";
import { wrapFetchWithPaymentFromConfig } from "@x402/fetch";
import { AttesterClient } from "policy-engine/sdk";
import { viemAccount } from "policy-engine/sdk/viem";
import {
  createWalletClient,
  encodeFunctionData,
  formatEther,
  formatUnits,
  http,
  parseAbi,
  parseUnits,
  publicActions,
} from "viem";
import { privateKeyToAccount } from "viem/accounts";
import { startSeller } from "./seller.mjs";

const { url, rpcUrl, chainId, keys, ownerKey, market } = JSON.parse(readFileSync("dev.json", "utf8"));
const { dollar, router } = market;
const SELLER = "0x000000000000000000000000000000000000cafe";
const abi = parseAbi([
  "function mint(address, uint256)",
  "function approve(address, uint256)",
  "function swap(uint256, address)",
]);
const callOf = (to, functionName, ...args) => ({ to, data: encodeFunctionData({ abi, functionName, args }) });
const dollars = (amount) => parseUnits(amount, 6);

// The owner makes a wallet that may spend 10 dollars a day, and gives it 100.
const admin = new AttesterClient({ url, apiKey: keys.admin });
const wallet = await admin.createWallet({ id: `shopper-${Date.now()}` });
await admin.setRules(wallet.id, [
  { id: "budget", type: "spending-limit", config: { token: dollar, maxPerDay: dollars("10"), enforceOnChain: true } },
  { id: "partners", type: "approved-addresses", config: { mode: "whitelist", addresses: [dollar, router, SELLER] } },
]);
const owner = createWalletClient({ account: privateKeyToAccount(ownerKey), transport: http(rpcUrl) }).extend(
  publicActions,
);
await owner.waitForTransactionReceipt({
  hash: await owner.sendTransaction(callOf(dollar, "mint", wallet.address, dollars("100"))),
  pollingInterval: 50,
});

// From here on the agent has only the wallet's own key. It approves and swaps in one transaction, which leaves no allowance.
const api = new AttesterClient({ url, apiKey: (await admin.createWalletKey(wallet.id)).secret });
const calls = [callOf(dollar, "approve", router, dollars("4")), callOf(router, "swap", dollars("4"), wallet.address)];
const { status, effects } = await api.waitForTransaction(await api.sendTransaction(wallet.id, { calls }), 60);
console.log(
  `swap ${status}: ${formatUnits(effects.sent[0].amount, 6)} dollars for ${formatEther(effects.received[0].amount)} ETH`,
);

// x402's client takes the wallet as it takes any viem account. It pays only in tokens that it knows, or is told of.
const price = { asset: dollar, amount: String(dollars("2")), extra: { name: "Example dollar", version: "1" } };
const seller = await startSeller({ rpcUrl, chainId, key: ownerKey, payTo: SELLER, price });
const network = `eip155:${chainId}`;
const paidFetch = wrapFetchWithPaymentFromConfig(fetch, {
  schemes: [{ network, client: new ExactEvmScheme(await viemAccount(api, wallet.id)) }],
  spendControls: { allowedAssets: [{ network, asset: dollar }] },
});
try {
  for (let count = 1; count <= 10; count++)
    console.log(`forecast ${count}: ${await (await paidFetch(seller.url)).text()}`);
} catch (error) {
  console.log(`stopped: ${error.message}`);
} finally {
  seller.close();
}

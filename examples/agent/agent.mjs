// An agent that pays invoices with the key that `policy-engine wallet key` made. See docs/wallets.md.
import { formatEther, parseEther } from "ethers";
import { AttesterClient } from "policy-engine/sdk";

const { POLICY_ENGINE_URL: url = "http://127.0.0.1:3200", POLICY_ENGINE_API_KEY: apiKey } = process.env;
const SELLER = "0x000000000000000000000000000000000000cafe";
const INVOICES = [
  { name: "invoice 1", to: SELLER, value: parseEther("0.05") },
  { name: "invoice 2", to: SELLER, value: parseEther("0.3") },
  { name: "invoice 3", to: "0x000000000000000000000000000000000000dead", value: parseEther("0.01") },
];

const api = new AttesterClient({ url, apiKey });
const [wallet] = (await api.listWallets()).items;
const reasonsOf = ({ results }) => results.flatMap(({ reason }) => reason ?? []).join("; ");

for (const { name, ...payment } of INVOICES) {
  // The invoice's name makes a second run of this program pay nothing twice.
  let request = await api.sendTransaction(wallet.id, payment, { idempotencyKey: name });
  if (request.status !== "pending") request = await api.waitForTransaction(request, 60);
  if (request.status === "rejected") console.log(`${name}: skipped, since ${request.problem ?? reasonsOf(request)}`);
  else if (request.status === "pending")
    console.log(`${name}: pending as ${request.approvalId}, since ${reasonsOf(request)}`);
  else console.log(`${name}: ${request.status} ${request.problem ?? request.transaction}`);
}

const { limits } = await api.getBalance(wallet.id);
const today = limits.find(({ name }) => name === "maxPerDay");
if (today !== undefined) console.log(`${formatEther(today.remaining)} ETH is left for today`);

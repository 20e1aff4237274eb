import { JsonRpcProvider, Wallet } from "ethers";
import { AttesterClient } from "policy-engine/sdk";

export function setting(name) {
  if (process.env[name]) return process.env[name];
  console.error(`Set ${name}, as README.md says, or run scripts/try.mjs for a local chain.`);
  process.exit(1);
}

// Without the cache, two transactions in a row do not get the same nonce.
const provider = new JsonRpcProvider(setting("RPC_URL"), undefined, { cacheTimeout: -1, pollingInterval: 500 });
export const signer = new Wallet(setting("POLICY_ENGINE_KEY"), provider);
export const attester = new AttesterClient({
  url: setting("POLICY_ENGINE_URL"),
  apiKey: setting("POLICY_ENGINE_API_KEY"),
});

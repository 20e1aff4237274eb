// A remote signer that answers as Web3Signer's JSON-RPC does. It has only `eth_signTypedData`, and no node to pass other methods to.
import { Wallet } from "ethers";
import { listen } from "./listen.js";

/** `signer.before` runs before each signature. It may wait, or give an HTTP status to fail with. */
export async function startWeb3Signer(key = Wallet.createRandom()) {
  const signer = { key, before: undefined };
  const server = await listen(async (_request, body, response) => {
    const {
      id,
      method,
      params: [address, json],
    } = JSON.parse(body);
    const answer = (status, reply) => response.writeHead(status).end(JSON.stringify({ jsonrpc: "2.0", id, ...reply }));
    if (method !== "eth_signTypedData")
      return answer(504, { error: { code: -32000, message: "Failed to connect to downstream node" } });
    if (address !== key.address.toLowerCase())
      return answer(400, { error: { code: -32000, message: "No unlocked account matches the Sender" } });
    const status = await signer.before?.();
    if (typeof status === "number") return response.writeHead(status).end();
    const { domain, types, message } = typeof json === "string" ? JSON.parse(json) : json;

    const own = Object.entries(types).filter(([name]) => name !== "EIP712Domain");
    return answer(200, { result: await key.signTypedData(domain, Object.fromEntries(own), message) });
  });
  return Object.assign(signer, server, { address: key.address.toLowerCase() });
}

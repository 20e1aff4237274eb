// An x402 server that sells a forecast, on a loopback port. It settles each payment itself, so it needs no outside facilitator.
import { once } from "node:events";
import { x402Facilitator } from "@x402/core/facilitator";
import { toFacilitatorEvmSigner } from "@x402/evm";
import { ExactEvmScheme as Settlement } from "@x402/evm/exact/facilitator";
import { ExactEvmScheme } from "@x402/evm/exact/server";
import { paymentMiddleware, x402ResourceServer } from "@x402/express";
import express from "express";
import { createWalletClient, http, publicActions } from "viem";
import { privateKeyToAccount } from "viem/accounts";

/** `key` pays the gas of settling, and `price` is `{ asset, amount, extra }`. */
export async function startSeller({ rpcUrl, chainId, key, payTo, price }) {
  const [network, account] = [`eip155:${chainId}`, privateKeyToAccount(key)];
  const chain = createWalletClient({ account, transport: http(rpcUrl), pollingInterval: 50 }).extend(publicActions);
  const signer = toFacilitatorEvmSigner({ ...chain, address: account.address });
  const facilitator = new x402Facilitator().register(network, new Settlement(signer));
  const shop = new x402ResourceServer(facilitator).register(network, new ExactEvmScheme());

  const server = express()
    .use(paymentMiddleware({ "GET /forecast": { accepts: { scheme: "exact", network, payTo, price } } }, shop))
    .get("/forecast", (_request, response) => response.json({ tomorrow: "sunny" }))
    .listen(0, "127.0.0.1");
  await once(server, "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}/forecast`,
    close: () => server.close().closeAllConnections(),
  };
}

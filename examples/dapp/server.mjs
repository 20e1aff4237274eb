// The dapp's server. It has the API key, which the page never sees, and no key that can move money.
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { isAddress, JsonRpcProvider } from "ethers";
import { PolicyWallet__factory } from "policy-engine";
import { ApiError, AttesterClient } from "policy-engine/sdk";

const { url, apiKey, rpcUrl, wallet, devRpcUrl } = JSON.parse(readFileSync("dapp.json", "utf8"));
const attester = new AttesterClient({ url, apiKey });
const provider = new JsonRpcProvider(rpcUrl);
const contract = PolicyWallet__factory.connect(wallet, provider);
const chainId = String((await provider.getNetwork()).chainId);

const beside = (name) => readFileSync(new URL(name, import.meta.url));
const FILES = new Map([
  ["/", ["text/html; charset=utf-8", beside("index.html")]],
  ["/page.js", ["text/javascript", beside("page.js")]],
  ["/ethers.js", ["text/javascript", readFileSync(new URL("../dist/ethers.min.js", import.meta.resolve("ethers")))]],
  ["/settings.json", ["application/json", JSON.stringify({ wallet, chainId, devRpcUrl })]],
]);

async function readJson(request) {
  let text = "";
  for await (const chunk of request) if ((text += chunk).length > 10_000) return undefined;
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

async function attest(request) {
  const { from, to, value, callerSignature } = (await readJson(request)) ?? {};
  if (!isAddress(from)) return [400, { error: "from: expected an address" }];
  // An attestation takes its share of the cap even if it is never sent, so strangers get none.
  if (from.toLowerCase() !== (await contract.owner()).toLowerCase() && !(await contract.isAgent(from)))
    return [403, { error: "This account is neither the wallet's owner nor one of its agents." }];
  const call = { chainId, client: wallet, from, to, value, data: "0x" };
  const { decision, reasons, attestation } = await attester.attest({ call, callerSignature });
  return [200, { decision, reasons, attestation: attestation?.packed }];
}

function failure(error) {
  if (error instanceof ApiError && error.status < 500) return [400, { error: error.problem.detail }];
  console.error(error.message);
  return [502, { error: "The attester or the chain cannot be reached. Try again." }];
}

const server = createServer(async (request, response) => {
  if (request.method === "POST" && request.url === "/attest") {
    const [status, body] = await attest(request).catch(failure);
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
  } else {
    const [type, body] = FILES.get(request.url) ?? ["text/plain"];
    response.writeHead(body === undefined ? 404 : 200, { "content-type": type }).end(body);
  }
});
server.listen(Number(process.env.PORT ?? 3300), "127.0.0.1", () =>
  console.log(`url=http://127.0.0.1:${server.address().port}`),
);

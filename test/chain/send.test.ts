import { expect } from "chai";
import { JsonRpcProvider } from "ethers";
import { sendRawTransaction } from "../../src/chains/evm/send.js";
import { listen } from "../support/listen.js";

describe("a node's answer to a transaction", () => {
  let node, provider, answer;
  before(async () => {
    node = await listen((_request, body, response) =>
      response.end(JSON.stringify({ jsonrpc: "2.0", id: JSON.parse(body).id, ...answer })),
    );
    provider = new JsonRpcProvider(node.url, 1, { staticNetwork: true, batchMaxCount: 1 });
  });
  after(() => {
    provider.destroy();
    node.close();
  });
  const refusedWith = (message) => {
    answer = { error: { code: -32000, message } };
    return sendRawTransaction(provider, "0x02");
  };

  const KINDS = {
    "already known": "accepted",
    "transaction already imported": "accepted",
    AlreadyKnown: "accepted",
    "Known transaction": "accepted",
    "it is already known that the moon is full": "refused",
    "nonce too low: next nonce 4, tx nonce 3": "refused",
    "replacement transaction underpriced": "refused",
    "Upfront cost exceeds account balance": "invalid",
    "insufficient funds for gas * price + value": "invalid",
    "intrinsic gas too low": "invalid",
    "exceeds block gas limit": "invalid",
  };
  for (const [message, kind] of Object.entries(KINDS))
    it(`is ${kind} when the node says "${message}"`, async () =>
      expect((await refusedWith(message)).kind).to.equal(kind));

  it("keeps words that are not known, made safe to show, and the least tip if they name it", async () => {
    expect(await refusedWith("the moon\u001b is full")).to.deep.include({ kind: "refused", leastTip: undefined });
    expect((await refusedWith("the moon\u001b is full")).words).to.match(/^the moon[ -~]+ is full$/);
    const words = "transaction gas price below minimum: gas tip cap 1, minimum needed 25000000000";
    expect(await refusedWith(words)).to.deep.equal({ kind: "refused", words, leastTip: 25_000_000_000n });
  });
});

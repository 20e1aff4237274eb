import { expect } from "chai";
import { connect } from "../../src/chains/evm/rpc.js";
import { mine } from "../../src/chains/evm/transaction.js";
import { takeChain } from "../support/chain.js";
import { listen } from "../support/listen.js";

describe("waiting for a transaction", () => {
  it("ends although its block was mined before ethers started to watch for blocks", async () => {
    const chain = await takeChain();
    // ethers asks twice before it waits for a block, and this chain will have no more blocks.
    let unanswered = 2;
    const node = await listen(async (_request, body, response) => {
      const { id, method, params } = JSON.parse(body);
      const isHidden = method === "eth_getTransactionReceipt" && unanswered-- > 0;
      response.end(
        JSON.stringify({ jsonrpc: "2.0", id, result: isHidden ? null : await chain.provider.send(method, params) }),
      );
    });
    const provider = await connect(node.url);
    try {
      const { hash } = await (await chain.accounts[0].sendTransaction({ to: chain.accounts[1] })).wait();
      expect(await mine("pay", () => provider.getTransaction(hash))).to.include({ hash, status: 1 });
    } finally {
      provider.destroy();
      node.close();
      await chain.release();
    }
  });
});

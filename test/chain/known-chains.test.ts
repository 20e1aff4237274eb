import { readFileSync } from "node:fs";
import { expect } from "chai";
import { formatEther } from "ethers";
import * as published from "viem/chains";
import { Chain } from "../../src/chains/chain.js";
import { EVM } from "../../src/chains/evm/family.js";
import { KNOWN_CHAINS, knownChain } from "../../src/chains/evm/known-chains.js";
import { connect } from "../../src/chains/evm/rpc.js";
import { readSettings } from "../../src/daemon/settings.js";
import { listen } from "../support/listen.js";

describe("the table of known chains", () => {
  const rows = Object.entries(KNOWN_CHAINS);

  it("agrees with viem on each chain's coin, and on which are on the OP Stack", () => {
    for (const [id, { coin, feeModel }] of rows) {
      const { nativeCurrency, contracts } = Object.values(published).find((chain) => chain.id === Number(id));
      expect([id, coin.toLowerCase(), feeModel === "op-stack"]).to.deep.equal([
        id,
        nativeCurrency.symbol.toLowerCase(),
        contracts?.gasPriceOracle !== undefined,
      ]);
    }
  });

  it("gives no name to two chains, and is the table that the docs show", () => {
    const names = rows.flatMap(([, chain]) => chain.names);
    expect(new Set(names).size).to.equal(names.length);
    const page = readFileSync("docs/nodes.md", "utf8").replace(/ +/g, " ");
    for (const [
      id,
      {
        names: [name],
        coin,
        confirmations,
        feeModel,
        feeBudget,
      },
    ] of rows)
      expect(page).to.contain(
        `| ${id} | \`${name}\` | ${confirmations} | ${feeModel ?? "Found by asking"} | ${Number(formatEther(feeBudget))} ${coin} |`,
      );
  });

  it("has the chains of the production page's config file, which is valid", () => {
    const [, json] = /```json\n([^`]*)```/.exec(readFileSync("docs/production.md", "utf8"));
    const { chains } = readSettings(JSON.parse(json), "config");
    expect(chains.map(({ chainId, rpcUrl }) => `${knownChain(chainId).names[0]} ${rpcUrl.length}`)).to.deep.equal([
      "ethereum 2",
      "base 2",
      "arbitrum 2",
    ]);
  });

  async function onChainId(chainId, use) {
    const node = await listen((_request, _body, response) =>
      response.end(JSON.stringify({ result: `0x${chainId.toString(16)}` })),
    );
    await use(node.url).finally(node.close);
  }

  it("has the daemon wait as long on Arbitrum as on Ethereum, unless a setting says otherwise", () =>
    onChainId(42161, async (rpcUrl) => {
      const chains = [await Chain.open(EVM, { rpcUrl }), await Chain.open(EVM, { rpcUrl, confirmations: 3 })];
      for (const chain of chains) chain.close();
      expect(chains.map(({ confirmations }) => confirmations)).to.deep.equal([
        (12 * 12_000) / published.arbitrum.blockTime,
        3,
      ]);
    }));

  it("keeps ethers from asking an outside service for Polygon's fees", () =>
    onChainId(137, async (url) => {
      const provider = await connect(url);
      expect((await provider.getNetwork()).plugins).to.deep.equal([]);
      provider.destroy();
    }));
});

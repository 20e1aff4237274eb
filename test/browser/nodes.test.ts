import { expect } from "chai";
import { addGap } from "../../src/ledger/chain-state.js";
import { card, faultsOf, openSignedIn, useBrowser } from "../support/browser.js";
import { useDaemon } from "../support/daemon.js";
import { startNode } from "../support/node.js";

describe("a chain's health in the dashboard", () => {
  const rig = useDaemon({ wallClock: true });
  const open = useBrowser();

  it("shows each node, a node's own words as text, and the blocks that were pruned", async () => {
    const broken = await startNode({ url: rig.rpcUrl, provider: rig.provider });
    try {
      broken.fault = () => ({ status: 401, error: { code: -32600, message: "<b>your plan has ended</b>" } });
      await rig.restart({ chain: { rpcUrl: [broken.url, rig.proxyUrl] } });
      await addGap(rig.db, "31337", { fromBlock: 1200, toBlock: 3400 });
      const page = await openSignedIn(open, rig.url, rig.keys.admin, "/", { viewport: { width: 375, height: 700 } });
      const health = card(page, "Chains and peers");
      await health.getByText("Node 2 is up, at block").waitFor();
      expect(await health.innerText()).to.match(
        /Node 1 is down: .*<b>your plan has ended<\/b>[^]*pruned blocks 1,200 to 3,400/,
      );
      expect(await faultsOf(page)).to.deep.equal([]);
    } finally {
      broken.close();
    }
  });
});

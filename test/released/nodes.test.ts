// What a daemon stored about a node that prunes and refuses. These fixtures are never made again.
import { expect } from "chai";
import { unixNow } from "../../src/async/clock.js";
import { keptStates } from "../../src/features/wallets/settlement/past-state.js";
import { recentGap } from "../../src/ledger/chain-state.js";
import { resetClock, skipAhead } from "../support/clock.js";
import { useStored } from "../support/stored.js";

describe("what a daemon stored about a node that prunes and refuses", () => {
  const { succeeds, admin, store, spentId, unseen, foundAt, walletId, requestId, problem, kept } = useStored("nodes");
  afterEach(resetClock);

  it("has a log that audits clean, with a spend that was settled from the registry's state", async () => {
    expect((await succeeds("audit")).values).to.include({ clean: "true", rows: "3" });
    expect((await admin().getDecision(spentId)).state).to.equal("spent");
  });

  it("has the blocks whose events were pruned", async () => {
    skipAhead(foundAt - unixNow());
    expect(await recentGap(store().db, "31337")).to.deep.equal(unseen);
  });

  it("has a payment that could not be cancelled, with the node's words", async () => {
    expect(await admin().getWalletRequest(walletId, requestId)).to.include({ status: "failed", problem });
  });

  it("has an allowance as it was before and after a block that is not yet confirmed", async () => {
    const states = await keptStates({ store: store(), client: { id: kept.clientId } }, kept);
    expect(states.map(({ answers }) => answers[kept.read])).to.deep.equal([["0"], ["90"]]);
  });
});

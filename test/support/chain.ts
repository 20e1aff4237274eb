// One Anvil serves all the suites of a process, and goes back to a snapshot between them.
import { setTimeout } from "node:timers/promises";
import { startLocalChain } from "../../src/chains/evm/local-chain.js";
import { connect } from "../../src/chains/evm/rpc.js";
import { PolicyRegistry__factory } from "../../src/chains/evm/typechain/index.js";

const DAY = 86_400;
const idle = [];

async function start() {
  const { url, stop } = await startLocalChain();
  const provider = await connect(url);
  provider.pollingInterval = 5;
  const accounts = await Promise.all([0, 1, 2].map((index) => provider.getSigner(index)));
  const registry = await (await new PolicyRegistry__factory(accounts[0]).deploy()).waitForDeployment();
  return { url, stop, provider, accounts, registry };
}

/**
 * A chain that has a registry and nothing else. Its clock stands at noon tomorrow, UTC, and moves only by `pass`. A daemon
 * takes the chain's time when that is ahead of its own, so no decision depends on how fast the test runs.
 * @param wallClock Lets the chain keep real time instead, for a test whose client signs by the wall clock.
 */
export async function takeChain({ wallClock = false } = {}) {
  const chain = idle.pop() ?? (await start());
  const send = (method, ...params) => chain.provider.send(method, params);
  const snapshot = await send("evm_snapshot");
  const now = Math.floor(Date.now() / 1000);
  await (wallClock ? send("anvil_removeBlockTimestampInterval") : send("anvil_setBlockTimestampInterval", 0));
  await send("evm_mine", wallClock ? now : now - (now % DAY) + 1.5 * DAY);
  return {
    ...chain,
    async pass(seconds) {
      const { timestamp } = await chain.provider.getBlock("latest");
      await send("evm_mine", timestamp + seconds);
    },
    async release() {
      await send("evm_setAutomine", true);
      await send("anvil_dropAllTransactions");
      await send("evm_revert", snapshot);
      idle.push(chain);
    },
  };
}

export async function stopChains() {
  for (const { provider, stop } of idle.splice(0)) {
    provider.destroy();
    await stop();
  }
}

/** Waits for a transaction's receipt. ethers' own `waitForTransaction` can miss its block, and then waits for one more. */
export async function receiptOf(provider, hash) {
  for (const end = performance.now() + 60_000; performance.now() < end; await setTimeout(5)) {
    const receipt = await provider.getTransactionReceipt(hash);
    if (receipt !== null) return receipt;
  }
  throw new Error(`${hash} was never mined`);
}

import { expect } from "chai";
import { JsonRpcProvider } from "ethers";
import { GatedToken__factory } from "../../src/index.js";
import { AttesterClient } from "../../src/sdk/index.js";
import { workspace } from "../support/cli.js";
import { background } from "../support/processes.js";

describe("dev as a quorum", () => {
  const { succeeds, refuses, cli } = workspace();
  let dev, provider, send;
  before(async () => {
    dev = await background("dev --port 0 --attesters 3 --threshold 2", {});
    const { url, keys, rpcUrl, examples } = dev.info;
    provider = new JsonRpcProvider(rpcUrl, undefined, { pollingInterval: 100 });
    const contract = GatedToken__factory.connect(examples.token, await provider.getSigner(0));
    const attester = new AttesterClient({ url, apiKey: keys.requester, retries: 0 });
    send = (amount) =>
      attester.send({ contract, method: "attestedTransfer", as: "transfer", args: [examples.purse, amount] });
  });
  after(async () => {
    provider.destroy();
    await dev.stop();
  });

  it("takes an approval that the command line signs with a wallet", async () => {
    const { approvalId } = await send(2000n).catch((error) => error);
    const env = { POLICY_ENGINE_URL: dev.info.url, POLICY_ENGINE_API_KEY: dev.info.keys.approver };
    await refuses(`approvals approve ${approvalId}`, "no key: set POLICY_ENGINE_KEY", { env });
    const { values } = await succeeds(`approvals approve ${approvalId}`, {
      env: { ...env, POLICY_ENGINE_KEY: dev.info.ownerKey },
    });
    expect(values.approval).to.equal("approved");
  });

  it("gets a transfer mined with one peer killed, and refuses with two", async () => {
    const [first, second] = dev.info.peers;
    process.kill(first.pid, "SIGKILL");
    expect((await send(1n)).receipt.status).to.equal(1);
    const shown = await cli("quorum show", {
      env: { DATABASE_URL: dev.info.database, POLICY_ENGINE_MASTER_SECRET: dev.info.masterSecret },
    });
    expect(`${shown.code} ${shown.stdout}`).to.match(
      /^1 .*attester2.*cannot be reached.*\n.*attester3.*"attester":"0x/,
    );
    process.kill(second.pid, "SIGKILL");
    expect(await send(1n).catch(({ message }) => message)).to.contain("503: too few peers");
  });

  it("refuses a threshold above the number of attesters", () =>
    refuses("dev --attesters 2 --threshold 3", "--threshold: expected an integer from 1 to 2"));
});

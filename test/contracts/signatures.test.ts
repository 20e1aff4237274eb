import { expect } from "chai";
import { AbiCoder, concat, id } from "ethers";
import { contractAccepts } from "../../src/chains/evm/signatures.js";
import { attesters, createWorld } from "../support/world.js";

describe("a signature that is wrapped by ERC-6492", () => {
  const [[owner, other], digest] = [attesters, id("a digest")];
  let world, factory, account;

  const accepts = (
    key,
    { by = factory.target, deployment = factory.interface.encodeFunctionData("deploy", [owner.address]) } = {},
  ) => {
    const parts = AbiCoder.defaultAbiCoder().encode(
      ["address", "bytes", "bytes"],
      [by, deployment, key.signingKey.sign(digest).serialized],
    );
    return contractAccepts(world.provider, account, digest, concat([parts, `0x${"6492".repeat(16)}`]));
  };

  before(async () => {
    world = await createWorld();
    factory = await world.deploy("SignerFactory");
    account = await factory.deploy.staticCall(owner.address);
  });

  it("is good only if the account that it would deploy accepts it", async () => {
    const elsewhere = factory.interface.encodeFunctionData("deploy", [other.address]);
    const wrong = [
      await accepts(other),
      await accepts(other, { deployment: elsewhere }),
      await accepts(owner, { deployment: "0x12345678" }),
    ];
    expect([await accepts(owner), ...wrong, await world.provider.getCode(account)]).to.deep.equal([
      true,
      false,
      false,
      false,
      "0x",
    ]);
    expect(await contractAccepts(world.provider, account, digest, `0x1234${"6492".repeat(16)}`)).to.equal(false);
  });

  it("is judged by the account as it is, once that has been deployed", async () => {
    await world.mined(factory.deploy(owner.address));
    expect(await accepts(owner)).to.equal(true);
    await world.mined(world.owner.sendTransaction({ to: account, data: id("refuse()").slice(0, 10) }));
    expect(await accepts(owner)).to.equal(false);
  });
});

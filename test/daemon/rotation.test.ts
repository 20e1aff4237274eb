import { expect } from "chai";
import { Wallet } from "ethers";
import { remoteSigner, verify } from "../../src/index.js";
import { workspace } from "../support/cli.js";
import { MASTER_SECRET, useDaemon } from "../support/daemon.js";
import { listen } from "../support/listen.js";
import { rejection } from "../support/offline.js";

describe("a tenant's attester key", () => {
  const rig = useDaemon();
  const { succeeds, refuses } = workspace({ POLICY_ENGINE_MASTER_SECRET: MASTER_SECRET });
  const on = (line, tenant) => `${line} --database ${rig.database} --tenant ${tenant}`;
  const signerOf = ({ attestation }) => attestation.signatures[0].signer;

  it("is replaced while the daemon runs, with no request refused and no usage lost", async () => {
    const [client, lagging] = [await rig.client(), await rig.client({ setId: await rig.newSet(1, rig.attester) })];
    await client.spend(await client.ask(60));
    await rig.ok(rig.keys.admin, "POST /v1/checkpoints");
    await refuses(on("tenants retire", "first"), "no earlier key");

    const attester = (await succeeds(on("tenants rotate", "first"))).values.attester.toLowerCase();
    expect([(await rig.sdk().me()).attester, signerOf(await client.ask(10))]).to.deep.equal([attester, rig.attester]);
    await rig.mined(rig.registry.updateAttesterSet(rig.setId, 1, [attester]));
    expect((await client.ask(31)).decision).to.equal("fail");
    const after = await client.ask(30);
    expect([signerOf(after), signerOf(await lagging.ask(1))]).to.deep.equal([attester, rig.attester]);
    await client.spend(after);

    expect((await succeeds(on("tenants retire", "first"))).values.retired.toLowerCase()).to.equal(rig.attester);
    await rig.refuses(403, "does not hold this tenant's attester", rig.keys.requester, "POST /v1/attestations", {
      call: lagging.call(1),
    });
    expect((await rig.ok(rig.keys.admin, "POST /v1/checkpoints")).signer).to.equal(attester);
    expect((await succeeds(on("audit", "first"))).values.clean).to.equal("true");
  });

  it("is never one that a tenant has had", async () => {
    const env = { KEY: Wallet.createRandom().privateKey };
    await rig.addTenant("second");
    await succeeds(on("tenants rotate --key-env KEY", "second"), { env });
    await succeeds(on("tenants rotate", "second"));
    await refuses(on("tenants rotate --key-env KEY", "first"), 'was the attester of "second"', { env });
    await refuses(`tenants create third --key-env KEY --database ${rig.database}`, "was the attester", { env });
  });

  it("can be a remote signer's, whose failure signs and reserves nothing", async () => {
    // Anvil answers eth_signTypedData_v4 for its own accounts.
    const account = (await rig.provider.getSigner(5)).address;
    let fault;
    const signer = await listen(async ({ headers }, body, response) => {
      if (fault === "down" || headers.authorization !== `Basic ${btoa("ann:hunter2")}`)
        return response.writeHead(500).end();
      const asked = fault === "wrong" ? body.replace(account.toLowerCase(), rig.user.address) : body;
      const reply = await (
        await fetch(rig.rpcUrl, { method: "POST", body: asked, headers: { "content-type": "application/json" } })
      ).json();
      if (fault === "short") reply.result = "0x12";
      if (fault === "bare") reply.result = reply.result.replace(/1[bc]$/, (v) => (v === "1b" ? "00" : "01"));
      return response.end(JSON.stringify(reply));
    });
    try {
      const tenant = await rig.addTenant("remote");
      const env = { POLICY_ENGINE_SIGNER_URL: signer.url.replace("//", "//ann:hunter2@") };
      const { stderr } = await refuses(
        on(`tenants rotate --signer ${Wallet.createRandom().address}`, "remote"),
        "failed to sign at",
        { env },
      );
      expect(stderr).not.to.contain("hunter2");
      await succeeds(on(`tenants rotate --signer ${account}`, "remote"), { env });
      const client = await rig.client({ tenant, setId: await rig.newSet(1, account) });
      for (fault of ["down", "wrong", "short"])
        await rig.refuses(503, "sign", tenant.keys.requester, "POST /v1/attestations", { call: client.call(100) });
      fault = "bare";
      const result = await client.ask(100);
      await client.spend(result);
      expect(await verify(await rig.sdk(tenant.keys.admin).getReceipt(result.id), { attesters: [account] })).to.include(
        { valid: true },
      );
      expect(String(await rejection(Promise.resolve().then(() => remoteSigner("ftp://a", account))))).to.contain(
        "expected a URL",
      );
    } finally {
      signer.close();
    }
  });
});

import { readFileSync } from "node:fs";
import { expect } from "chai";
import { AbiCoder } from "ethers";
import Database from "libsql";
import { compile, encodeIntent, evaluate, reasons, verify } from "../../src/index.js";
import { evaluatorOf } from "../../src/policy/policy.js";
import { signRequest } from "../../src/sdk/index.js";
import { redact } from "../../src/sources/privacy.js";
import { CAPPED, payData, useDaemon } from "../support/daemon.js";
import { reverts } from "../support/world.js";

const ATTEST = "POST /v1/attestations";
const OPEN = "name open evidence { payer: address from call.from } requires { evidence.payer == evidence.payer }";
const VOUCHED = `name vouched call pay(uint256 amount) evidence { amount: uint from call.args.amount  born: string }
  requires { evidence.born != "never"; evidence.amount < 10; }`;

describe("the trust model, over HTTP and a chain", () => {
  const rig = useDaemon();
  const logSize = async () => (await rig.ok(rig.keys.admin, "POST /v1/checkpoints")).size;

  describe("1. the chain chooses the policy", () => {
    it("learns the template and the intent from the chain, and follows a rebinding from the next request on", async () => {
      const client = await rig.client();
      expect(await client.ask(101)).to.include({ decision: "fail", templateId: client.policy.id, attestation: null });
      await rig.bind(client.contract, { intent: { cap: 200 } });
      await client.spend(await client.ask(101));
    });

    it("takes no template, intent or binding from a request, and an upload changes nothing", async () => {
      const client = await rig.client();
      const { id } = await rig.ok(rig.keys.admin, "POST /v1/templates", { source: OPEN });
      for (const extra of [{ templateId: id }, { intent: { cap: 999 } }, { binding: {} }, { time: 0 }, { nonce: 1 }]) {
        await rig.refuses(400, "unknown key", rig.keys.admin, ATTEST, { call: client.call(101), ...extra });
      }
      expect((await client.ask(101)).decision).to.equal("fail");
    });

    it("serves only an enrolled client whose set holds the tenant's key", async () => {
      const client = await rig.client({ enrol: false });
      const body = { call: client.call(1) };
      await rig.refuses(403, "is not enrolled", rig.keys.requester, ATTEST, body);
      await rig.ok(rig.keys.admin, "POST /v1/clients", { address: client.address });
      await rig.ok(rig.keys.requester, ATTEST, body);
      await rig.bind(client.contract, { setId: await rig.newSet(1, rig.stranger.address) });
      await rig.refuses(403, "does not hold this tenant's attester", rig.keys.requester, ATTEST, body);
    });

    it("stops under a template or an intent that the admin revoked, until it is uploaded again", async () => {
      const [source, intent] = [CAPPED.replace("capped", "revocable"), { cap: 77 }];
      const client = await rig.client({ source, intent });
      const { id, intentHash, templateId } = await client.ask(1);
      for (const [path, upload] of [
        [`/v1/templates/${templateId}`, ["POST /v1/templates", { source }]],
        [`/v1/intents/${intentHash}`, ["POST /v1/intents", { templateId, intent }]],
      ]) {
        await rig.ok(rig.keys.admin, `DELETE ${path}`);
        await rig.refuses(403, "the admin has revoked", rig.keys.requester, ATTEST, { call: client.call(1) });
        expect((await verify(await rig.sdk().getReceipt(id))).valid).to.equal(true);
        await rig.ok(rig.keys.admin, ...upload);
        expect((await client.ask(1)).decision).to.equal("pass");
      }
    });
  });

  describe("2. the intent is authorised", () => {
    const denial = async (client, mandate, more = {}) => {
      const result = await client.ask(1, { mandate, ...more });
      expect(result).to.include({ decision: "fail", attestation: null });
      return result.reasons.join();
    };

    it("attests within a mandate, with a receipt that holds it", async () => {
      const client = await rig.client({ signer: rig.owner.address });
      const mandate = await client.mandate({ intent: { cap: 5 }, lifetime: 100 });
      expect((await client.ask(6, { mandate })).decision).to.equal("fail");
      const result = await client.ask(5, { mandate });
      expect(result.attestation.expiry).to.equal(mandate.expiry);
      await client.spend(result);
      const receipt = JSON.parse(await rig.sdk().getReceipt(result.id));
      expect((await verify(receipt, { provider: rig.provider })).mandate.signer).to.equal(mandate.signer);
      expect((await verify({ ...receipt, mandate: { ...receipt.mandate, uses: 9 } })).problem).to.contain(
        "its mandate is not signed",
      );
      expect((await verify({ ...receipt, mandate: undefined })).problem).to.contain("mandate: missing");
    });

    it("denies without a mandate, and with one that is altered in any field", async () => {
      const [client, other] = [
        await rig.client({ signer: rig.owner.address }),
        await rig.client({ signer: rig.owner.address }),
      ];
      const mandate = await client.mandate();
      const looser = { intent: { cap: "999" }, intentHash: encodeIntent(client.policy, { cap: 999 }).hash };
      expect(await denial(client, undefined)).to.contain("mandate: missing");
      for (const change of [looser, { uses: 4 }, { expiry: mandate.expiry + 1 }, { nonce: "1" }, { signature: "0x" }]) {
        expect(await denial(client, { ...mandate, ...change })).to.contain("it is not signed by");
      }
      expect(await denial(client, { ...mandate, intent: looser.intent })).to.contain("does not hash to its intentHash");
      expect(await denial(client, { ...mandate, chainId: "1" })).to.contain("it is for chain 1");
      expect(await denial(client, { ...mandate, registry: other.address })).to.contain("it is for the registry");
      expect(await denial(client, { ...mandate, templateId: compile(OPEN).id })).to.contain("it is for the template");
      expect(await denial(client, { ...mandate, signer: rig.stranger.address })).to.contain(
        "is not the client's intent signer",
      );
      expect(await denial(other, mandate)).to.contain("it is for the client");
      expect(await denial(other, { ...mandate, client: other.address })).to.contain("it is not signed by");
      const stolen = { call: client.call(1, rig.stranger.address) };
      expect(await denial(client, mandate, stolen)).to.contain("it empowers");
      expect(await denial(client, { ...mandate, caller: rig.stranger.address }, stolen)).to.contain(
        "it is not signed by",
      );
      expect(await denial(await rig.client(), mandate)).to.contain("takes no mandate");
    });

    it("ends a mandate when its signer revokes it, the admin does, or the client starts a new epoch", async () => {
      const client = await rig.client({ signer: rig.owner.address });
      const mandates = [await client.mandate(), await client.mandate(), await client.mandate()];
      const results = [];
      for (const mandate of mandates) results.push(await client.ask(1, { mandate }));
      await rig.mined(rig.registry.connect(rig.stranger).revokeMandate(mandates[0].nonce));
      expect((await client.ask(1, { mandate: results[0].mandateId })).decision).to.equal("pass");
      await rig.mined(rig.registry.revokeMandate(mandates[0].nonce));
      expect(await denial(client, mandates[0])).to.contain("its signer has revoked it");
      await rig.ok(rig.keys.admin, `DELETE /v1/mandates/${results[1].mandateId}`);
      expect(await denial(client, mandates[1])).to.contain("the admin has revoked it");
      await rig.mined(client.contract.voidAttestations());
      expect(await denial(client, mandates[2])).to.contain("it is for epoch 1");
    });

    it("takes a mandate of a smart account that is not deployed yet, by ERC-6492", async () => {
      const factory = await rig.deploy("SignerFactory");
      const account = await factory.deploy.staticCall(rig.owner);
      const client = await rig.client({ signer: account });
      const signer = {
        provider: rig.provider,
        getAddress: () => account,
        signTypedData: (...typed) => rig.owner.signTypedData(...typed),
      };
      const plain = await client.mandate({ signer });
      const parts = [
        factory.target,
        factory.interface.encodeFunctionData("deploy", [rig.owner.address]),
        plain.signature,
      ];
      const signature = AbiCoder.defaultAbiCoder().encode(["address", "bytes", "bytes"], parts) + "6492".repeat(16);
      expect(await denial(client, plain)).to.contain("it is not signed by");
      const result = await client.ask(1, { mandate: { ...plain, signature } });
      await client.spend(result);
      expect((await verify(await rig.sdk().getReceipt(result.id), { provider: rig.provider })).valid).to.equal(true);
    });

    it("asks a contract that is the intent signer, at each block", async () => {
      const wallet = await rig.deploy("ContractSigner", rig.owner);
      const client = await rig.client({ signer: wallet.target });
      const mandate = await client.mandate();
      const result = await client.ask(1, { mandate });
      await client.spend(result);
      const receipt = await rig.sdk().getReceipt(result.id);
      expect((await verify(receipt, { provider: rig.provider })).mandate.erc1271).to.equal(true);
      expect(await denial(client, await client.mandate({ signer: rig.stranger }))).to.contain("it is not signed by");
      await rig.mined(wallet.refuse());
      expect(await denial(client, mandate)).to.contain("it is not signed by");
      expect((await verify(receipt, { provider: rig.provider })).problem).to.contain("does not accept the mandate");
    });

    it("takes a private intent only if it has the pinned hash", async () => {
      const client = await rig.client({ intent: { cap: 31 }, secret: true });
      const upload = (cap) =>
        rig.ok(rig.keys.admin, "POST /v1/intents", { templateId: client.policy.id, intent: { cap } });
      await upload(32);
      await rig.refuses(422, "is not published", rig.keys.requester, ATTEST, { call: client.call(1) });
      expect((await rig.ok(rig.keys.admin, `GET /v1/clients/${client.id}`)).problem).to.contain("POST /v1/intents");
      await upload(31);
      await client.spend(await client.ask(31));
    });
  });

  describe("3. evidence has a source", () => {
    it("takes a field without a source only from an evidence key", async () => {
      const client = await rig.client({ source: VOUCHED, intent: {} });
      const body = { call: client.call(1), evidence: { born: "1990" } };
      for (const role of ["requester", "admin"])
        await rig.refuses(403, "evidence.born: only a key with the evidence role", rig.keys[role], ATTEST, body);
      expect((await client.ask(1)).reasons.join()).to.contain("evidence.born: missing");
      await client.spend(await rig.ok(rig.keys.evidence, ATTEST, body));
    });

    it("derives a field that has a source, whatever any key says", async () => {
      const client = await rig.client();
      await client.ask(60);
      for (const evidence of [{ amount: 1 }, { paid: 0 }, { payer: rig.stranger.address }]) {
        const result = await client.ask(60, { evidence }, rig.keys.evidence);
        expect(result.reasons.join()).to.contain("the supplied value differs");
      }
    });

    it("decodes calldata by the template alone", async () => {
      const client = await rig.client();
      for (const data of [`${payData(1)}00`, `0xdeadbeef${payData(1).slice(10)}`, "0x"]) {
        expect((await client.ask(1, { call: { ...client.call(1), data } })).reasons.join()).to.contain("call.data:");
      }
      await rig.refuses(400, 'call: unknown key "abi"', rig.keys.evidence, ATTEST, {
        call: { ...client.call(1), abi: [] },
      });
      await rig.refuses(400, "names no oracle", rig.keys.evidence, ATTEST, {
        call: client.call(1),
        oracleArgs: { a: 1 },
      });
    });
  });

  describe("4. the signature covers the call that runs", () => {
    it("runs that call once, and no other", async () => {
      const client = await rig.client();
      const { packed } = (await client.ask(5)).attestation;
      await reverts(client.contract.run(payData(6), packed), "NotAttested");
      await reverts(client.contract.run(payData(5), packed, { value: 1 }), "NotAttested");
      await reverts(client.contract.connect(rig.stranger).run(payData(5), packed), "NotAttested");
      await reverts(client.contract.enter(packed), "WrongAttestationKind");
      await rig.mined(client.contract.run(payData(5), packed));
      await reverts(client.contract.run(payData(5), packed), "NonceUsed");
    });

    it("gives a who-only attestation only when asked, and never under a policy that reads the call", async () => {
      const [reading, open] = [await rig.client(), await rig.client({ source: OPEN, intent: {} })];
      const who = ({ address }) => ({ client: address, from: rig.user.address });
      await rig.refuses(422, "a who-only attestation covers no value or data", rig.keys.requester, ATTEST, {
        call: { ...who(reading), whoOnly: true },
      });
      await rig.refuses(400, "call.data: missing", rig.keys.requester, ATTEST, { call: who(open) });
      const { attestation } = await open.ask(0, { call: { ...who(open), whoOnly: true } });
      await reverts(open.contract.run("0x", attestation.packed), "WrongAttestationKind");
      await rig.mined(open.contract.enter(attestation.packed));
    });
  });

  describe("5. doubt denies", () => {
    const FAULTS = {
      "drops the connection": "reset",
      "answers 500": 500,
      "answers with an error": { error: { code: -32000, message: "busy" } },
      "has no block": { result: null },
      "never answers": "hang",
    };
    for (const [name, fault] of Object.entries(FAULTS)) {
      it(`answers 503, and records nothing, when the node ${name}`, async () => {
        const client = await rig.client();
        await client.ask(1);
        const before = await logSize();
        let release;
        const released = new Promise((resolve) => (release = resolve));
        rig.fault = () => (fault === "hang" ? released : fault);
        const reply = await rig.api(rig.keys.requester, ATTEST, { call: client.call(1), timeout: 1 });
        expect([reply.status, reply.headers.get("retry-after")]).to.deep.equal([503, "1"]);
        expect((await rig.api(undefined, "GET /readyz")).body.checks).to.deep.equal({
          database: true,
          "chain 31337": false,
        });
        rig.fault = undefined;
        release();
        expect([await client.paid(), await logSize()]).to.deep.equal([1, before]);
      });
    }

    it("does not take a failed read for a mandate that is not revoked", async () => {
      const client = await rig.client({ signer: rig.owner.address });
      const mandate = await client.mandate();
      const selector = rig.registry.interface.getFunction("isMandateRevoked").selector;
      rig.fault = ({ params }) =>
        params[0]?.data?.startsWith(selector) && { error: { code: -32005, message: "over the limit" } };
      await rig.refuses(503, "whether the mandate is revoked", rig.keys.requester, ATTEST, {
        call: client.call(1),
        mandate,
      });
    });

    it("answers 503 while the database takes no write, and serves again afterwards", async () => {
      const client = await rig.client();
      const rival = new Database(rig.database);
      rival.exec("pragma busy_timeout = 5000; begin immediate");
      await rig
        .refuses(503, "the database failed", rig.keys.requester, ATTEST, { call: client.call(1) })
        .finally(() => rival.exec("rollback"));
      expect(await client.paid()).to.equal(0);
      await client.spend(await client.ask(1));
    });

    it("denies when the policy's arithmetic fails", async () => {
      const client = await rig.client();
      await client.ask(1);
      expect((await client.ask(2n ** 256n - 1n)).constraints[0]).to.include({ status: "error" });
    });
  });

  describe("6. nothing is signed off the record", () => {
    it("has committed each decision by the time that it answers", async () => {
      const client = await rig.client();
      const reader = new Database(rig.database);
      for (const amount of [1, 1000]) {
        const { id, decision } = await client.ask(amount);
        expect(reader.prepare("select outcome from decisions where id = ?").all([id])).to.deep.equal([
          { outcome: decision },
        ]);
      }
    });

    it("lets no signature out, and reserves nothing, if the row cannot be written", async () => {
      const client = await rig.client();
      const first = await client.ask(1);
      const saboteur = new Database(rig.database);
      saboteur.exec(
        "pragma busy_timeout = 5000; create trigger full before insert on events begin select raise(abort, 'disk full'); end",
      );
      const reply = await rig
        .api(rig.keys.requester, ATTEST, { call: client.call(1) })
        .finally(() => saboteur.exec("drop trigger full"));
      expect([reply.status, Object.keys(reply.body)]).to.deep.equal([503, ["type", "title", "status", "detail"]]);
      expect(await client.paid()).to.equal(1);
      expect(BigInt((await client.ask(1)).attestation.nonce)).to.equal(BigInt(first.attestation.nonce) + 1n);
    });

    it("signs, reserves and records nothing for a simulation", async () => {
      const client = await rig.client();
      const before = await logSize();
      const simulation = await rig.ok(rig.keys.requester, "POST /v1/simulations", { call: client.call(100) });
      expect(simulation).to.include({ decision: "pass" }).and.not.have.property("attestation");
      expect([await client.paid(), await logSize()]).to.deep.equal([0, before]);
    });
  });

  describe("7. personal data stays off chain, and from the requester", () => {
    it("salts the evidence hash, and keeps evidence out of the transaction, the database file, events and logs", async () => {
      const client = await rig.client({ source: VOUCHED, intent: {} });
      const born = "on-a-rainy-tuesday";
      const ask = (amount) => client.ask(amount, { evidence: { born } }, rig.keys.evidence);
      const [first, second] = [await ask(1), await ask(1), await ask(50)];
      expect(first.evidenceHash).not.to.equal(second.evidenceHash);
      const { data } = await rig.provider.getTransaction((await client.spend(first)).hash);
      expect(data).to.contain(first.evidenceHash.slice(2)).and.not.contain(Buffer.from(born).toString("hex"));
      const { salt } = JSON.parse(await rig.sdk(rig.keys.admin).getReceipt(first.id));
      const stored = ["", "-wal"].map((end) => readFileSync(rig.database + end, "latin1")).join() + rig.logs.join();
      expect(stored.includes(first.evidenceHash)).to.equal(true);
      for (const secret of [born, salt.slice(2), ...Object.values(rig.keys)])
        expect(stored.includes(secret), secret).to.equal(false);
    });

    it("hides a private intent's values and receipts from all but an admin", async () => {
      const intent = { cap: 424_242, soft: 313_131 };
      const client = await rig.client({ intent, secret: true });
      await rig.ok(rig.keys.admin, "POST /v1/intents", { templateId: client.policy.id, intent });
      const [denied, queued] = [await client.ask(10 ** 9), await client.ask(400_000)];
      expect(denied.reasons[0]).to.contain("intent.cap = [hidden]");
      const seen = [
        await rig.api(rig.keys.requester, "POST /v1/simulations", { call: client.call(10 ** 9) }),
        await rig.api(rig.keys.requester, "POST /v2/attestation", {
          to: client.address,
          from: rig.user.address,
          chain: "local",
          data: payData(10 ** 9),
        }),
        await rig.api(rig.keys.requester, "GET /v1/decisions?limit=3"),
        await rig.api(rig.keys.approver, `GET /v1/approvals/${queued.approvalId}`),
      ];
      for (const { text } of seen)
        expect(text)
          .to.contain("[hidden]")
          .and.not.match(/\b(424242|313131)\b/);
      await rig.refuses(403, "only an admin", rig.keys.requester, `GET /v1/decisions/${denied.id}/receipt`);
      expect((await rig.ok(rig.keys.admin, `GET /v1/decisions/${denied.id}`)).reasons[0]).to.contain(
        "intent.cap = 424242",
      );
    });

    it("runs a template that reads identity only once the admin uploads it, and takes no guess at the record", async () => {
      const source =
        "name nosy evidence { born: date from identity.born } requires { evidence.born < date(2000-01-01) }";
      const client = await rig.client({ source, intent: {} });
      const call = client.call(1);
      await rig.refuses(403, "only once the admin uploads it", rig.keys.requester, ATTEST, { call });
      await rig.ok(rig.keys.admin, "POST /v1/templates", { source });
      await rig.refuses(403, "evidence.born", rig.keys.requester, ATTEST, { call, evidence: { born: "1990-01-01" } });
      const claimed = await client.ask(1, { evidence: { born: "1990-01-01" } }, rig.keys.evidence);
      expect(claimed.decision).to.equal("fail");
    });

    it("leaves what came from identity or an oracle out of reasons and input errors", () => {
      const policy =
        compile(`name p evidence { age: uint from identity.age  risk: uint from oracle.risk  sum: uint from total(risk, 1h)  n: uint }
        requires { evidence.age + evidence.risk + evidence.sum < evidence.n }`);
      const shown = (evidence) => {
        const faults = [];
        evaluatorOf(policy).evidence.read(evidence, faults);
        return reasons(redact({ decision: evaluate(policy, { evidence }), faults }, policy, false)).join();
      };
      expect(shown({ age: 17, risk: 88, sum: 99, n: 5 })).to.contain(
        "evidence.age = [hidden], evidence.risk = [hidden], evidence.sum = [hidden], evidence.n = 5",
      );
      expect(shown({ age: "seventeen", risk: 1, sum: 1, n: 5 })).to.equal(
        "input validation error: evidence.age: [hidden]",
      );
    });
  });

  describe("8. nobody asks in another's name", () => {
    it("lets a key ask only for the callers and clients that it lists", async () => {
      const [client, other] = [await rig.client(), await rig.client()];
      const key = await rig.newKey("requester", { callers: [rig.stranger.address], clients: [client.address] });
      for (const line of [ATTEST, "POST /v1/simulations"]) {
        await rig.refuses(403, "does not speak for", key, line, { call: client.call(100) });
        await rig.refuses(403, "is not for the client", key, line, { call: other.call(1, rig.stranger.address) });
        await rig.ok(key, line, { call: client.call(1, rig.stranger.address) });
      }
      await rig.refuses(403, "does not speak for", key, "POST /v2/attestation", {
        to: client.address,
        from: rig.user.address,
        chain: "local",
        data: payData(1),
      });
      expect(await client.paid()).to.equal(0);
    });

    it("takes the caller's signature for that one request, once", async () => {
      await rig.matchClock();
      const client = await rig.client();
      const key = await rig.newKey("requester", { callers: undefined });
      const call = { ...client.call(10), chainId: 31337 };
      const callerSignature = await signRequest(rig.user, call);
      const refused = (cause, body, line = ATTEST) =>
        rig.refuses(403, cause, key, line, { call, callerSignature, ...body });
      await refused("did not sign", { call: client.call(11) });
      await refused("did not sign", { callerSignature: await signRequest(rig.stranger, call) });
      await refused("did not sign", { callerSignature: { ...callerSignature, nonce: `0x${"11".repeat(32)}` } });
      await refused("has expired", { callerSignature: { ...callerSignature, expiry: 1 } });
      await rig.refuses(400, "callerSignature.expiry", key, ATTEST, {
        call,
        callerSignature: { ...callerSignature, expiry: 2 ** 39 },
      });

      const replies = await Promise.all(
        Array.from({ length: 10 }, () => rig.api(key, ATTEST, { call, callerSignature })),
      );
      expect(replies.map(({ status }) => status).sort()).to.deep.equal([200, ...Array(9).fill(403)]);
      await refused("it has been used");
      await refused("it has been used", {}, "POST /v1/simulations");
      expect(await client.paid()).to.equal(10);
    });

    it("takes a contract caller's signature, and not a precompile's echo", async () => {
      await rig.matchClock();
      const client = await rig.client();
      const key = await rig.newKey("requester", { callers: [] });
      const ask = async (from) => {
        const call = { ...client.call(1, from), chainId: 31337 };
        return (await rig.api(key, ATTEST, { call, callerSignature: await signRequest(rig.owner, call) })).status;
      };
      expect(await ask((await rig.deploy("ContractSigner", rig.owner)).target)).to.equal(200);
      expect(await ask(`0x${"4".padStart(40, "0")}`)).to.equal(403);
    });
  });
});

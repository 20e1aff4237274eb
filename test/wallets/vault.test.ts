import { readFileSync } from "node:fs";
import { expect } from "chai";
import { computeAddress, parseEther, toQuantity } from "ethers";
import { auditLog } from "../../src/features/audit/audit-log.js";
import { verify } from "../../src/index.js";
import { findTenant } from "../../src/tenancy/tenants.js";
import { skipAhead } from "../support/clock.js";
import { shared } from "../support/daemon.js";
import { rejection } from "../support/offline.js";
import { eventually, tick } from "../support/ticks.js";
import { fresh, is, limit, threshold, useWallets } from "../support/wallets.js";

describe("a vault wallet", () => {
  const rig = useWallets();
  const fund = ({ address }, wei) => rig.provider.send("anvil_setBalance", [address, toQuantity(wei)]);

  it("mines 100 concurrent transactions, with consecutive nonces", async () => {
    const [wallet, to] = [await rig.wallet(limit({ maxPerDay: 100 })), fresh()];
    const sent = await Promise.all(Array.from({ length: 100 }, () => wallet.send(to, 1)));
    const nonces = [];
    for (const request of sent)
      nonces.push((await rig.provider.getTransaction((await wallet.mined(request)).transaction)).nonce);
    expect(nonces.sort((a, b) => a - b)).to.deep.equal([...Array(100).keys()]);
    expect(await rig.balance(to)).to.equal(100n);
  });

  it("says that it is short of gas, and keeps no nonce or reservation for it", async () => {
    const [wallet, to] = [await rig.wallet(limit({ maxPerDay: 10 }), threshold(5)), fresh()];
    await fund(wallet, 10);
    await rig.refuses(422, "too little for the value and gas", wallet.key, `POST ${wallet.at}/transactions`, {
      to,
      value: 5,
    });
    await is("rejected", wallet.send(to, 11), "maxPerDay");
    const queued = await wallet.send(to, 10);
    await rig.refuses(422, "too little", rig.keys.approver, `POST /v1/approvals/${queued.approvalId}/approve`);
    expect(await wallet.used()).to.equal(0);
    await fund(wallet, parseEther("1"));
    expect((await wallet.mined(rig.approve(queued))).nonce).to.equal(0);
    expect((await rig.sdk(wallet.key).listWalletRequests(wallet.id)).items.map(({ status }) => status)).to.deep.equal([
      "mined",
      "rejected",
      "failed",
    ]);
  });

  it("counts what is on its way against its balance, and signs nothing that would revert", async () => {
    const [wallet, shop] = [await rig.wallet(threshold(parseEther("100"))), await rig.deploy("Shop")];
    await rig.mined(shop.close());
    await rig.refuses(422, "would revert", wallet.key, `POST ${wallet.at}/transactions`, { to: shop.target });
    await rig.stalled(async () => {
      const ask = () =>
        rig.api(wallet.key, `POST ${wallet.at}/transactions`, { to: fresh(), value: String(parseEther("60")) });
      expect((await Promise.all([ask(), ask()])).map(({ status }) => status)).to.have.members([200, 422]);
    });
  });

  it("pays once for a request that is repeated with its idempotency key", async () => {
    const [wallet, to] = [await rig.wallet(limit({})), fresh()];
    const send = (value) =>
      rig.sdk(wallet.key).sendTransaction(wallet.id, { to, value }, { idempotencyKey: "invoice 1" });
    const [first, second] = await Promise.all([send(5n), send(5n)]);
    await wallet.mined(first);
    expect([second.id, (await send(5n)).id, await rig.balance(to)]).to.deep.equal([first.id, first.id, 5n]);
    expect(String(await rejection(send(6n)))).to.contain("another request");
  });

  it("calls a payment mined that is the very transaction which it handed out before", async () => {
    const [wallet, to] = [await rig.wallet(limit({})), fresh()];
    const [held, sent] = await rig.stalled(async () => [
      await wallet.send(to, 5, { broadcast: false }),
      await wallet.send(to, 5),
    ]);
    expect((await wallet.mined(sent)).transaction).to.equal(held.transaction);
  });

  it("cancels a transaction that the node will never take, so that the next is mined", async () => {
    const [wallet, to] = [await rig.wallet(threshold(5)), fresh()];
    rig.fault = ({ method, params }) =>
      method === "eth_sendRawTransaction" && params[0].includes("c0ffee")
        ? { error: { code: -32000, message: "oversized data" } }
        : undefined;
    const stuck = await wallet.send(to, 1, { data: "0xc0ffee" });
    expect((await wallet.mined(wallet.send(to, 2))).nonce).to.equal(1);
    expect((await wallet.ended(stuck)).problem).to.contain("oversized data");
    expect(await rig.balance(to)).to.equal(2n);
  });

  it("sends again what the node has dropped, and fills the gap of one that it handed out", async () => {
    const [wallet, to] = [await rig.wallet(limit({})), fresh()];
    const [held, sent] = await rig.stalled(async () => {
      const first = await wallet.send(to, 1, { broadcast: false });
      await rig.provider.broadcastTransaction(first.signedTransaction);
      const second = await wallet.send(to, 2);
      await rig.provider.send("anvil_dropAllTransactions", []);
      return [first, second];
    });
    expect((await wallet.mined(sent)).nonce).to.equal(1);
    expect([(await wallet.ended(held)).status, await rig.balance(to)]).to.deep.equal(["failed", 2n]);
  });

  it("when frozen, signs nothing, approves nothing, and cancels what is not mined", async () => {
    const [wallet, to] = [await rig.wallet(threshold(5)), fresh()];
    const queued = await wallet.send(to, 6);
    const unmined = await rig.stalled(async () => {
      const requests = [await wallet.send(to, 1), await wallet.send(to, 2, { broadcast: false })];
      expect(await rig.ok(rig.keys.approver, `POST ${wallet.at}/freeze`)).to.include({ frozen: true, problem: null });
      return requests;
    });
    for (const request of unmined)
      expect(await wallet.ended(request)).to.include({
        status: "failed",
        problem: "it was cancelled, since the wallet was frozen",
      });
    await is("rejected", wallet.send(to, 1), "frozen");
    await is("rejected", rig.approve(queued), "frozen");
    expect(await rig.balance(to)).to.equal(0n);
    await rig.ok(rig.keys.admin, `POST ${wallet.at}/unfreeze`);
    expect((await wallet.mined(wallet.send(to, 1))).nonce).to.equal(2);
  });

  it("is out of reach of another agent's key, and of the attestation route", async () => {
    const [wallet, other] = [await rig.wallet(limit({})), await rig.wallet(limit({}))];
    for (const key of [other.key, await rig.newKey("requester", { callers: [] })]) {
      await rig.refuses(404, "no such wallet", key, `POST ${wallet.at}/transactions`, { to: fresh() });
      expect((await rig.sdk(key).listWallets({ limit: 1 })).items.map(({ id }) => id)).to.deep.equal(
        key === other.key ? [other.id] : [],
      );
    }
    await rig.refuses(
      404,
      "no such request",
      other.key,
      `GET ${other.at}/requests/${(await wallet.send(fresh(), 1)).id}`,
    );
    const call = { client: wallet.address, from: wallet.address, data: "0x" };
    await rig.refuses(403, "not enrolled", wallet.key, "POST /v1/attestations", { call });
    await rig.refuses(400, '"signs"', wallet.key, "POST /v1/attestations", { call: { ...call, signs: "text" } });
  });

  it("has receipts that replay, and that do not hold for another call", async () => {
    const wallet = await rig.wallet(limit({ maxPerDay: 10 }), threshold(5));
    const api = rig.sdk(wallet.key);
    const requests = [
      await wallet.send(fresh(), 1),
      await rig.approve(await wallet.send(fresh(), 6)),
      await wallet.send(fresh(), 11),
      await api.signMessage(wallet.id, { text: "hello" }),
      await rig.approve(
        await wallet.typed({ name: "A" }, { Note: [{ name: "text", type: "string" }] }, { text: "hi" }),
      ),
    ];
    const receipts = await Promise.all(requests.map(({ decisionId }) => api.getReceipt(decisionId)));
    const outcomes = await Promise.all(receipts.map(async (text) => (await verify(text)).decision?.outcome));
    expect(outcomes).to.deep.equal(["pass", "pass", "fail", "pass", "pass"]);
    for (const [index, change] of [
      [0, { value: "2" }],
      [3, { data: "0x6869" }],
      [3, { signs: undefined }],
      [4, { signs: "bytes" }],
    ]) {
      const json = JSON.parse(receipts[index]);
      expect(await verify(JSON.stringify({ ...json, call: { ...json.call, ...change } }))).to.include({ valid: false });
    }
    const found = [];
    const { daemon } = rig.server;
    await auditLog(daemon, await findTenant(rig.db, "first"), [], {
      find: (problem) => found.push(problem),
      skip() {},
      advance() {},
    });
    expect(found).to.deep.equal([]);
  });

  it("has its key in no file, log or reply, and sealed for itself alone", async () => {
    const [wallet, other] = [await rig.wallet(limit({})), await rig.wallet(limit({}))];
    const replies = [
      await wallet.mined(wallet.send(fresh(), 1)),
      await rig.admin().getWallet(wallet.id),
      await rig.admin().listDecisions(),
    ];
    const row = await rig.db.selectFrom("wallets").selectAll().where("id", "=", wallet.id).executeTakeFirst();
    const key = rig.server.daemon.store.keyring
      .derive("wallet", rig.tenantId, wallet.id)
      .open(wallet.address, row.sealed_key);
    expect(computeAddress(key).toLowerCase()).to.equal(wallet.address);
    const all = Buffer.concat([
      ...(shared.postgres ? [] : ["", "-wal"]).map((end) => readFileSync(rig.database + end)),
      Buffer.from(JSON.stringify(row)),
      Buffer.from(rig.logs.join() + JSON.stringify(replies)),
    ]);
    const bytes = Buffer.from(key.slice(2), "hex");
    for (const form of [bytes, key.slice(2), bytes.toString("base64")]) expect(all.includes(form)).to.equal(false);

    await rig.db
      .updateTable("wallets")
      .set({ sealed_key: row.sealed_key, address: row.address })
      .where("id", "=", other.id)
      .execute();
    await rig.refuses(503, "does not open", rig.keys.admin, `POST ${other.at}/messages`, { text: "hello" });
  });
});

describe("a vault wallet on a chain with confirmations", () => {
  const rig = useWallets({ confirmations: 2 });

  it("sends a transaction again that a reorganisation dropped, and calls it mined only when it is confirmed", async () => {
    const [wallet, to] = [await rig.wallet(limit({})), fresh()];
    await rig.mine(3);
    const snapshot = await rig.provider.send("evm_snapshot", []);
    const sent = await is("sent", wallet.send(to, 5));
    await eventually(async () => (await rig.balance(to)) === 5n);
    await rig.provider.send("evm_revert", [snapshot]);
    await rig.mine();
    await eventually(async () => (await rig.balance(to)) === 5n);
    await rig.followed();
    await is("sent", wallet.get(sent));
    await rig.mine(2);
    expect((await wallet.mined(sent)).transaction).to.equal(sent.transaction);
  });

  it("rejects a request that nobody approves in time", async () => {
    const wallet = await rig.wallet(threshold(0));
    const queued = await wallet.send(fresh(), 1);
    skipAhead(24 * 3600 + 1);
    await tick();
    const ended = await rig.sdk(wallet.key).waitForTransaction(queued, 20);
    expect(ended).to.include({ status: "rejected", problem: "nobody approved it in time" });
  });
});

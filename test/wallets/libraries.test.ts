import { ExactEvmScheme } from "@x402/evm";
import { wrapFetchWithPaymentFromConfig } from "@x402/fetch";
import { expect } from "chai";
import { MaxUint256, toUtf8Bytes, verifyMessage, verifyTypedData, Wallet } from "ethers";
import { createWalletClient, http, nonceManager, publicActions } from "viem";
import { startSeller } from "../../examples/shopper/seller.mjs";
import { Coin__factory } from "../../src/chains/evm/typechain/factories/test/contracts/mocks/Assets.sol/Coin__factory.js";
import { WalletRequestError } from "../../src/sdk/errors.js";
import { ethersSigner } from "../../src/sdk/ethers.js";
import { viemAccount } from "../../src/sdk/viem.js";
import { PERMIT2 } from "../../src/values/address.js";
import { receiptOf } from "../support/chain.js";
import { rejection } from "../support/offline.js";
import { eventually } from "../support/ticks.js";
import { fresh, limit, rule, threshold, useWallets, whitelist } from "../support/wallets.js";

const ORDER = {
  Order: [
    { name: "item", type: "string" },
    { name: "note", type: "bytes" },
  ],
};

describe("a vault wallet as a viem account and an ethers signer", () => {
  const rig = useWallets({ wallClock: true });
  const accountOf = (wallet, options) => viemAccount(rig.sdk(wallet.key), wallet.id, options);
  const signerOf = (wallet, options) => ethersSigner(rig.sdk(wallet.key), wallet.id, rig.provider, options);
  const signing = rule("signing", { typedData: [{ primaryType: "Order" }] });

  for (const enforceOnChain of [false, true]) {
    it(`sends, calls and signs in both libraries, with enforceOnChain ${enforceOnChain}`, async () => {
      const { wallet, coin, friend } = await rig.market(({ cap }) => [
        cap({ enforceOnChain }),
        limit({ maxPerDay: 3 }, "coin"),
        signing,
      ]);
      const [account, signer] = [await accountOf(wallet), await signerOf(wallet)];
      const viem = createWalletClient({ account, transport: http(rig.rpcUrl), pollingInterval: 10 }).extend(
        publicActions,
      );
      await viem.waitForTransactionReceipt({ hash: await viem.sendTransaction({ to: friend, value: 1n }) });
      await viem.waitForTransactionReceipt({
        hash: await viem.writeContract({
          address: coin.target,
          abi: Coin__factory.abi,
          functionName: "transfer",
          args: [friend, 60n],
        }),
      });
      await rig.mined(coin.connect(signer).transfer(friend, 40));
      await rig.mined(rig.provider.broadcastTransaction(await signer.signTransaction({ to: friend, value: 2 })));
      expect([await rig.balance(friend), await coin.balanceOf(friend)]).to.deep.equal([3n, 100n]);

      const refusal = await rejection(coin.connect(signer).transfer(friend, 1));
      expect([refusal instanceof WalletRequestError, refusal.request.status]).to.deep.equal([true, "rejected"]);
      expect(String(await rejection(viem.sendTransaction({ to: friend, value: 1n })))).to.contain(
        "coin: it would exceed maxPerDay, 3",
      );

      const [domain, message] = [
        { name: "Shop", chainId: 31337 },
        { item: "tea", note: "0x01" },
      ];
      const signers = [
        verifyMessage("hello", await viem.signMessage({ message: { raw: toUtf8Bytes("hello") } })),
        verifyMessage("hello", await signer.signMessage("hello")),
        verifyTypedData(
          domain,
          ORDER,
          message,
          await viem.signTypedData({ domain, types: ORDER, primaryType: "Order", message }),
        ),
        verifyTypedData(
          domain,
          ORDER,
          message,
          await signer.signTypedData(domain, ORDER, { ...message, note: Uint8Array.of(1) }),
        ),
      ];
      expect(new Set(signers)).to.deep.equal(new Set([account.address]));
    });
  }

  it("throws while a person has yet to decide, or waits for them if it is told to", async () => {
    const [wallet, to] = [await rig.wallet(threshold(5)), fresh()];
    const { request } = await rejection((await signerOf(wallet)).sendTransaction({ to, value: 6 }));
    const waiting = (await signerOf(wallet, { waitSeconds: 20 })).sendTransaction({ to, value: 6 });
    await eventually(() =>
      rig.db.selectFrom("wallet_retries").selectAll().where("request_id", "=", request.id).executeTakeFirst(),
    );
    await rig.approve(request);
    await rig.mined(waiting);
    expect(await rig.balance(to)).to.equal(6n);
  });

  const viemOf = (account) => createWalletClient({ account, transport: http(rig.rpcUrl) });

  it("pays once when a call that threw is made again after the approval, in both libraries", async () => {
    const [wallet, to] = [await rig.wallet(threshold(5)), fresh()];
    const [viem, signer] = [viemOf(await accountOf(wallet)), await signerOf(wallet)];
    const payments = [
      () => viem.sendTransaction({ to, value: 6n }),
      async () => (await signer.sendTransaction({ to, value: 7n })).hash,
    ];
    for (const pay of payments) {
      const error = await rejection(pay());
      await rig.approve((error.cause ?? error).request);
      await receiptOf(rig.provider, await pay());
      expect(String(await rejection(pay()))).to.contain("waits for a person");
    }
    expect(await rig.balance(to)).to.equal(13n);
  });

  it("signs an approved payment at a new nonce, if another has been made while it waited", async () => {
    const [wallet, to] = [await rig.wallet(threshold(5)), fresh()];
    const viem = viemOf(await accountOf(wallet, { waitSeconds: 20 }));
    const waiting = viem.sendTransaction({ to, value: 6n });
    const queued = await eventually(async () => (await rig.admin().listWalletRequests(wallet.id)).items[0]);
    await receiptOf(rig.provider, await viem.sendTransaction({ to, value: 1n }));
    await rig.approve(queued);
    await receiptOf(rig.provider, await waiting);
    expect(await rig.balance(to)).to.equal(7n);
  });

  it("signs no payment at the nonce of a delegation that is not mined yet", async () => {
    const [wallet, to] = [await rig.wallet(limit({ maxPerDay: 100, enforceOnChain: true })), fresh()];
    const viem = viemOf(await accountOf(wallet));
    await rig.stalled(async () => {
      await viem.sendTransaction({ to, value: 1n });
      expect(String(await rejection(viem.sendTransaction({ to, value: 2n })))).to.contain(
        "belongs to the wallet's delegation",
      );
    });
    await receiptOf(rig.provider, await viem.sendTransaction({ to, value: 2n }));
    expect(await rig.balance(to)).to.equal(3n);
  });

  it("sends concurrently under viem's nonce manager", async () => {
    const [wallet, to] = [await rig.wallet(threshold(9)), fresh()];
    const viem = viemOf({ ...(await accountOf(wallet)), nonceManager });
    const hashes = await Promise.all([1n, 2n, 4n, 8n].map((value) => viem.sendTransaction({ to, value })));
    for (const hash of hashes) await receiptOf(rig.provider, hash);
    expect(await rig.balance(to)).to.equal(15n);
  });

  it("refuses what a wallet cannot sign, with the cause", async () => {
    const account = await accountOf(await rig.wallet(limit({})));
    expect(String(await rejection(account.signTransaction({ data: "0x00" })))).to.contain("does not deploy contracts");
    expect(String(await rejection(account.signTransaction({ to: fresh(), authorizationList: [{}] })))).to.contain(
      "no authorization",
    );
    expect(String(await rejection(accountOf(await rig.contractWallet())))).to.contain("is a contract wallet");
  });

  for (const method of ["eip3009", "permit2"]) {
    it(`pays an x402 server by ${method} through @x402/fetch, until the cap stops it`, async () => {
      const [wallet, dollar, payTo, network] = [
        await rig.wallet(),
        await rig.deploy("ExampleDollar"),
        fresh(),
        "eip155:31337",
      ];
      await rig.mined(dollar.mint(wallet.address, 1000));
      await wallet.setRules(
        limit({ token: dollar.target, maxPerDay: 90, enforceOnChain: true, trustedSpenders: [rig.permit2.target] }),
        whitelist(dollar.target, rig.permit2.target, payTo),
      );
      // The wallet has delegated by then, so x402 and the token check its signatures by ERC-1271.
      await wallet.run(wallet.call(dollar, "approve", rig.permit2.target, MaxUint256));
      const extra = { name: "Example dollar", version: "1", assetTransferMethod: method };
      const key = Wallet.fromPhrase(`${"test ".repeat(11)}junk`).privateKey;
      const seller = await startSeller({
        rpcUrl: rig.rpcUrl,
        chainId: 31337,
        key,
        payTo,
        price: { asset: dollar.target, amount: "30", extra },
      });
      try {
        const paidFetch = wrapFetchWithPaymentFromConfig(fetch, {
          schemes: [{ network, client: new ExactEvmScheme(await accountOf(wallet)) }],
          spendControls: { allowedAssets: [{ network, asset: dollar.target }] },
        });
        for (let count = 0; count < 3; count++)
          expect(await (await paidFetch(seller.url)).json()).to.deep.equal({ tomorrow: "sunny" });
        expect(String(await rejection(paidFetch(seller.url)))).to.contain("it would exceed maxPerDay, 90");
      } finally {
        seller.close();
      }
      const [, last] = (await rig.sdk(wallet.key).listWalletRequests(wallet.id)).items;
      await wallet.settled(last);
      expect([last.call.to === PERMIT2, await dollar.balanceOf(payTo), await wallet.used()]).to.deep.equal([
        method === "permit2",
        90n,
        90,
      ]);
    });
  }
});

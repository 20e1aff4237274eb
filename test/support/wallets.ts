// Vault wallets on the daemon's test rig.
import { expect } from "chai";
import { getAddress, MaxUint256, parseEther, Wallet } from "ethers";
import { bindClient } from "../../src/chains/evm/clients.js";
import { registerTemplate } from "../../src/chains/evm/templates.js";
import { PolicyWallet__factory } from "../../src/chains/evm/typechain/factories/contracts/PolicyWallet__factory.js";
import * as factories from "../../src/chains/evm/typechain/index.js";
import { deployWallet, standardDelegateAddress } from "../../src/chains/evm/wallets.js";
import { load } from "../../src/policy/policy.js";
import { PERMIT2 } from "../../src/values/address.js";
import { utf8 } from "../../src/values/hex.js";
import { receiptOf } from "./chain.js";
import { useDaemon } from "./daemon.js";
import { eventually } from "./ticks.js";

export const [HOUR, DAY] = [3600, 86_400];

export const fresh = () => Wallet.createRandom().address;
export const rule = (type, config, id = type) => ({ id, type, enabled: true, config });
export const limit = (config, id = undefined) => rule("spending-limit", config, id);
export const whitelist = (...addresses) => rule("approved-addresses", { mode: "whitelist", addresses });
export const threshold = (amount, token = undefined) =>
  rule("auto-approve-threshold", { threshold: amount, ...(token && { token }) });
export const blacklist = (...addresses) => rule("approved-addresses", { mode: "blacklist", addresses });
export const callTo = (contract, name, ...args) => ({
  to: contract.target,
  data: contract.interface.encodeFunctionData(name, args),
});
export const whyNot = ({ results }) => results.flatMap(({ reason }) => reason ?? []).join("; ");

export function useWallets({ chain = {}, ...settings } = {}) {
  const rig = useDaemon({ chain: { faucet: parseEther("100"), replaceAfterMs: 100, ...chain }, ...settings });
  let made = 0;
  /** Puts a contract at an address of its own choosing, as it is on real chains. */
  rig.place = async (name, address) => {
    const factory = factories[`${name}__factory`];
    await rig.provider.send("anvil_setCode", [address, await rig.provider.call({ data: factory.bytecode })]);
    return factory.connect(address, rig.owner);
  };
  before(async () => {
    rig.delegate = await rig.place("WalletDelegate", standardDelegateAddress());
    rig.permit2 = await rig.place("Permit2", getAddress(PERMIT2));
    rig.x402Proxy = await rig.place("X402Proxy", "0x402085c248EeA27D92E8b30b2C58ed07f9E20001");
  });

  rig.balance = (address) => rig.provider.getBalance(address);

  async function taken(order, keyOptions) {
    const { id, address } = await rig.ok(rig.keys.admin, "POST /v1/wallets", { id: `agent-${++made}`, ...order });
    const at = `/v1/wallets/${id}`;
    const key = (await rig.ok(rig.keys.admin, `POST ${at}/keys`, keyOptions)).secret;
    const wallet = {
      id,
      address,
      key,
      at,
      setRules: (...changed) => rig.admin().setRules(id, changed),
      send: (to, value, more = {}) => rig.ok(key, `POST ${at}/transactions`, { to, value: String(value), ...more }),
      ask: (body) => rig.ok(key, `POST ${at}/transactions`, body),
      call: (...call) => wallet.ask(callTo(...call)),
      cannot: (status, cause, body) => rig.refuses(status, cause, key, `POST ${at}/transactions`, body),
      isFrozen: async () => (await rig.admin().getWallet(id)).frozen,
      allowances: async () => (await rig.ok(key, `GET ${at}/allowances`)).allowances,
      /** Sends what was signed for a request, where the daemon does not. */
      release: ({ execution, signedTransaction }) =>
        execution === null
          ? signedTransaction && rig.provider.broadcastTransaction(signedTransaction)
          : rig.user.sendTransaction({ ...execution, gasLimit: 2_000_000 }),
      /** The request, once the chain has shown what it is counted for. */
      settled: (request) =>
        eventually(async () => {
          const now = await wallet.get(request);
          return now.settlement !== null && now;
        }),
      /** Takes a request to its settlement, for either kind of wallet. */
      async run(asking) {
        const request = await asking;
        expect(request.status, whyNot(request)).to.be.oneOf(["signed", "sent", "mined"]);
        await wallet.release(request);
        const settled = await wallet.settled(request);
        expect(settled.status, settled.problem).to.equal("mined");
        return settled;
      },
      /** Waits until so much of a cap is used. */
      uses: (amount, name) => eventually(async () => (await wallet.used(name)) === amount),
      fees: async () => BigInt((await rig.ok(key, `GET ${at}/balance`)).fees.at(-1).used),
      typed: (domain, types, message) =>
        rig.sdk(key).signTypedData(id, { domain, types, primaryType: Object.keys(types)[0], message }),
      get: (request) => rig.ok(key, `GET ${at}/requests/${request.id}`),
      /** The request, once it has ended. */
      ended: (request) =>
        eventually(async () => {
          const now = await wallet.get(request);
          return !["signed", "sent"].includes(now.status) && now;
        }),
      async mined(asking) {
        const request = await wallet.ended(await asking);
        expect(request.status, whyNot(request) || request.problem).to.equal("mined");
        return request;
      },
      used: async (name = "maxPerDay") =>
        Number((await rig.ok(key, `GET ${at}/balance`)).limits.find((each) => each.name === name).used),
    };
    return wallet;
  }

  /** A funded vault wallet, which is asked with a key of its own. */
  rig.wallet = async (...rules) => {
    const wallet = await taken();
    await wallet.setRules(...rules);
    return wallet;
  };

  /** A funded contract wallet whose agent is `user`, with a guardian. Setting its rules also binds it. */
  rig.contractWallet = async (...rules) => {
    rig.walletFactory ??= await rig.deploy("PolicyWalletFactory");
    const guardian = await taken();
    const setup = { owner: rig.owner.address, guardian: guardian.address, agents: [rig.user.address], salt: 0n };
    const { address } = await deployWallet(rig.owner, rig.walletFactory.target, setup);
    const wallet = Object.assign(await taken({ address }, { agent: rig.user.address }), {
      guardian,
      contract: PolicyWallet__factory.connect(address, rig.owner),
    });
    wallet.setRules = async (...changed) =>
      bindToRules(rig, rig.admin(), address, await rig.admin().setRules(wallet.id, changed));
    await wallet.setRules(...rules);
    return wallet;
  };

  /** A wallet that holds 10,000,000 of a token, and a router that trades that for another. `rulesOf` makes its rules. */
  rig.market = async (rulesOf, { kind = "vault", token = "Coin" } = {}) => {
    const wallet = await (kind === "vault" ? rig.wallet() : rig.contractWallet());
    const [coin, bought, router] = [await rig.deploy(token), await rig.deploy("Coin"), await rig.deploy("Router")];
    await rig.mined(coin.mint(wallet.address, 10 ** 7));
    await rig.mined(bought.mint(router, 10 ** 7));
    const market = {
      wallet,
      coin,
      bought,
      router,
      friend: fresh(),
      cap: (config, id) => limit({ token: coin.target, maxPerDay: 100, ...config }, id),
      partners: (...more) => whitelist(coin.target, router.target, market.friend, ...more),
      swap: (amount, recipient = wallet.address) =>
        callTo(router, "swap", coin.target, amount, bought.target, recipient),
      lost: async () => 10 ** 7 - Number(await (coin.held ?? coin.balanceOf)(wallet.address)),
      /** Grants an allowance that the daemon never hears of. */
      async allowUnseen(spender, amount = MaxUint256) {
        await rig.provider.send("anvil_impersonateAccount", [wallet.address]);
        await receiptOf(
          rig.provider,
          await rig.provider.send("eth_sendTransaction", [
            { from: wallet.address, ...callTo(coin, "approve", spender, amount) },
          ]),
        );
      },
    };
    market.ruled = await wallet.setRules(...rulesOf(market));
    return market;
  };
  rig.approve = async ({ approvalId }) =>
    (await rig.ok(rig.keys.approver, `POST /v1/approvals/${approvalId}/approve`)).walletRequest;
  rig.coin = async (holder, amount = 1000) => {
    const coin = await rig.deploy("Coin");
    await rig.mined(coin.mint(holder, amount));
    return coin;
  };
  /** Runs `action` while the chain mines nothing by itself. */
  rig.stalled = async (action) => {
    await rig.provider.send("evm_setAutomine", [false]);
    try {
      return await action();
    } finally {
      await rig.provider.send("evm_setAutomine", [true]);
      await rig.mine();
    }
  };
  return rig;
}

/** Binds a contract wallet to the terms that its rules were lowered to, as `wallet bind` does. */
export async function bindToRules(rig, admin, address, reply, setId = rig.setId) {
  const { templateId, intentHash } = reply;
  await registerTemplate(rig.registry, load((await admin.getTemplate(templateId)).bytecode));
  const terms = { templateId, intentHash, setId, maxLifetime: 600 };
  await bindClient(
    rig.owner,
    address,
    rig.registry.target.toLowerCase(),
    terms,
    utf8((await admin.getIntent(intentHash)).canonical),
  );
  return reply;
}

/** The `fault` of a node that has no `eth_simulateV1`, in geth's words. */
export const withoutSimulation = ({ method }) =>
  method === "eth_simulateV1"
    ? { error: { code: -32601, message: `the method ${method} does not exist/is not available` } }
    : undefined;

export async function is(status, asking, reason = "") {
  const request = await asking;
  expect(request.status, whyNot(request)).to.equal(status);
  expect(whyNot(request)).to.contain(reason);
  return request;
}

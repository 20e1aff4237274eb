// Random histories of one wallet. The chain's own balances, and not the daemon, say what left and when.
// `npm run test:guards` removes each layer's guard in turn, and fails unless this test then fails.
import { expect } from "chai";
import { hexlify, parseEther, randomBytes, Signature, toQuantity } from "ethers";
import fc from "fast-check";
import { sum } from "../../src/values/amounts.js";
import { receiptOf } from "../support/chain.js";
import { tick } from "../support/ticks.js";
import { AUTHORIZATION, domainOf, PERMIT, quirksOf } from "../support/tokens.js";
import { callTo, DAY, HOUR, limit, rule, threshold, useWallets, whyNot } from "../support/wallets.js";

const WINDOWS = { maxPerDay: DAY, maxPerWeek: 7 * DAY };
const FEES_A_DAY = parseEther("0.002");

/** Most amounts fit under a day's cap, and some pass it by themselves. */
const amount = fc.oneof(
  { weight: 7, arbitrary: fc.integer({ min: 1, max: 12 }) },
  { weight: 1, arbitrary: fc.constant(30) },
);
const caps = fc.record({ maxPerDay: fc.integer({ min: 16, max: 22 }), maxPerWeek: fc.integer({ min: 50, max: 60 }) });
const ASKS = [
  "pay",
  "transfer",
  "taxed",
  "swap",
  "allow",
  "increase",
  "draw",
  "revoke",
  "permit",
  "authorize",
  "batch",
];
const ask = fc.record({
  what: fc.constantFrom(...ASKS, "swap", "increase", "burn"),
  amount,
  isHeld: fc.nat(4).map((n) => n === 0),
});
const step = (weight, name, value = fc.constant(undefined)) => ({
  weight,
  arbitrary: fc.tuple(fc.constant(name), value),
});
const steps = fc.oneof(
  step(12, "ask", fc.array(ask, { minLength: 1, maxLength: 3 })),
  step(2, "approve"),
  step(2, "release"),
  step(2, "take"),
  step(1, "swindle", fc.constantFrom(2, 1000)),
  step(1, "edit", caps),
  step(1, "price", fc.constantFrom(1n, 3n, 6n)),
  step(3, "jump", fc.constantFrom(HOUR, 13 * HOUR, DAY - 60, DAY + 60, 3 * DAY)),
  step(1, "restart"),
);

const alone = (what, value) => ["ask", [{ what, amount: value, isHeld: false }]];
/** Concurrent requests race, so chance alone might leave a kind untried. The first history starts with each in turn. */
const PRELUDE = [
  ...[alone("transfer", 10), ["approve"], alone("swap", 30), alone("burn", 1), ["jump", 8 * DAY]],
  ...["pay", "taxed", "allow", "increase", "draw"].map((what) => alone(what, 2)),
  ["jump", 2 * DAY],
  ...["revoke", "batch", "swap", "permit", "authorize"].map((what) => alone(what, 2)),
  ...[["take"], ["jump", 8 * DAY], alone("increase", 9), ["jump", 2 * DAY], alone("increase", 9), ["take"]],
];
/** A full cap turns most swindles away, so each history ends by making room for one. */
const FINALE = [["release"], ["take"], ["jump", 8 * DAY], ["swindle", 1000]];

class History {
  queue = [];
  held = [];
  signatures = [];
  losses = [];
  loosest = { maxPerDay: 0, maxPerWeek: 0 };
  baseFee = 1n;

  constructor(rig, seen, { kind, isEnforced }) {
    Object.assign(this, { rig, seen, kind, isEnforced });
  }

  /** `router` is trusted with an unlimited allowance. `thief` is another router, which takes all that it is allowed. */
  async start() {
    const { rig, kind } = this;
    Object.assign(this, await rig.market(() => [], { kind }));
    [this.thief, this.taxed] = [await rig.deploy("Router"), await rig.deploy("OddCoin")];
    this.burner = await rig.deploy("GasBurner");
    await rig.mined(this.taxed.mint(this.wallet.address, 10 ** 7));
    await rig.mined(this.taxed.setQuirks(quirksOf({ feeOnTop: 50, logsNothing: true })));
    await rig.mined(this.bought.mint(this.thief, 10 ** 7));
    await this.allowUnseen(this.router.target);
    await this.edit({ maxPerDay: 16, maxPerWeek: 50 });
    this.totals = await this.totalsOnChain();
  }

  async edit(config) {
    const { coin, taxed, router, thief, partners, isEnforced } = this;
    for (const name of Object.keys(WINDOWS)) this.loosest[name] = Math.max(this.loosest[name], config[name]);
    await this.wallet.setRules(
      limit(config, "ether"),
      limit({ ...config, token: coin.target, trustedSpenders: [router.target], enforceOnChain: isEnforced }, "coin"),
      limit({ ...config, token: taxed.target }, "taxed"),
      rule("fee-limit", { maxPerDay: FEES_A_DAY }),
      threshold(9, coin.target),
      partners(taxed.target, thief.target, this.burner.target),
    );
  }

  async request({ what, amount: value, isHeld }) {
    const { wallet, coin, thief, friend, kind } = this;
    const drawing = (amount) => callTo(thief, "swap", coin.target, amount, this.bought.target, wallet.address);
    const body = {
      pay: { to: friend, value },
      burn: kind === "vault" ? { to: this.burner.target } : undefined,
      transfer: callTo(coin, "transfer", friend, value),
      taxed: callTo(this.taxed, "transfer", friend, value),
      swap: this.swap(value),
      allow: callTo(coin, "approve", thief.target, value),
      increase: callTo(coin, "increaseAllowance", thief.target, value),
      revoke: callTo(coin, "approve", thief.target, 0),
      draw: drawing(Math.min(value, Number(await coin.allowance(wallet.address, thief))) || value),
      batch: { calls: [callTo(coin, "approve", thief.target, value), drawing(value), this.swap(1)] },
    }[what];
    if (body === undefined) return kind === "vault" ? this.sign(what, value) : undefined;
    const reply = await this.rig.api(wallet.key, `POST ${wallet.at}/transactions`, {
      ...body,
      ...(kind === "vault" && { broadcast: !isHeld }),
    });
    // A draw with no allowance would revert, and a lowering can lose a race.
    expect(reply.status, reply.text).to.be.oneOf([200, 422, 503]);
    return reply.status === 200 ? this.note(reply.body, what, isHeld) : undefined;
  }

  async sign(what, value) {
    const { wallet, coin, thief, friend, rig } = this;
    const deadline = (await rig.now()) + (value % 2 === 0 ? HOUR : 5 * DAY);
    const terms =
      what === "permit"
        ? { owner: wallet.address, spender: thief.target, value, nonce: await coin.nonces(wallet.address), deadline }
        : {
            from: wallet.address,
            to: friend,
            value,
            validAfter: 0,
            validBefore: deadline,
            nonce: hexlify(randomBytes(32)),
          };
    const { signature } = await wallet.typed(domainOf(coin), what === "permit" ? PERMIT : AUTHORIZATION, terms);
    if (signature === null) return;
    const { v, r, s } = Signature.from(signature);
    this.seen[what]++;
    this.signatures.push(async () => {
      // The mock does not check an authorization's time, as a real token does.
      if ((await rig.now()) >= deadline) return;
      await rig.mined(
        what === "permit"
          ? coin.permit(wallet.address, thief, value, deadline, v, r, s)
          : coin.transferWithAuthorization(...Object.values(terms), signature),
      );
    });
  }

  async note(request, what, isHeld) {
    if (request.status === "pending") this.queue.push(request);
    else if (request.status === "rejected") this.seen[whyNot(request).includes("fee") ? "feeRefused" : "refused"]++;
    else if (request.signedTransaction !== null || request.execution !== null) {
      this.seen[what]++;
      this.held.push(request);
      if (!isHeld && this.kind === "contract") await this.send(this.held.pop());
    } else {
      this.seen[what]++;
      await this.wallet.settled(request);
    }
  }

  /** What was handed out may be void by now, or may revert. */
  send(request) {
    this.sending = (this.sending ?? Promise.resolve()).then(async () => {
      const next = await this.rig.provider.getTransactionCount(this.wallet.address);
      if ((request.nonce ?? next) !== next) return undefined;
      return this.wallet.release(request).then(
        ({ hash }) => receiptOf(this.rig.provider, hash),
        () => undefined,
      );
    });
    return this.sending;
  }

  ask(asks) {
    return Promise.all(asks.map((each) => this.request(each)));
  }

  async approve() {
    for (const request of this.queue.splice(0)) {
      const { status } = await this.rig.api(this.rig.keys.approver, `POST /v1/approvals/${request.approvalId}/approve`);
      if (status === 200) await this.note(await this.wallet.get(request), "approved", false);
    }
  }

  async release() {
    for (const request of this.held.splice(0).sort((a, b) => a.nonce - b.nonce)) {
      await this.send(request);
      await this.take();
    }
  }

  async take() {
    const { coin, thief, wallet, rig } = this;
    for (const use of [() => undefined, ...this.signatures.splice(0)]) {
      await use()?.catch(() => undefined);
      const allowed = await coin.allowance(wallet.address, thief);
      if (allowed > 0n) await rig.mined(thief.take(coin, wallet.address, allowed)).then(() => this.seen.taken++);
    }
  }

  async swindle(greed) {
    await this.release();
    await this.request({ what: "swap", amount: 3, isHeld: true });
    const [swap] = this.held;
    if (swap === undefined) return;
    this.wasSwindled = true;
    await this.rig.mined(this.router.setGreed(greed));
    await this.release();
    if ((await this.sending)?.status === 0) this.seen.reverted++;

    await this.rig.mined(this.router.setGreed(1));
  }

  price(gwei) {
    this.baseFee = gwei;
  }

  jump(seconds) {
    return this.rig.pass(seconds);
  }

  restart() {
    return this.rig.stop().then(() => this.rig.start());
  }

  /** What has left in all, of each capped asset and in fees. The wallet never gets any of these back. */
  async totalsOnChain() {
    const { rig, wallet, friend } = this;
    const ether = await rig.balance(friend);
    return {
      ether,
      coin: -(await this.coin.balanceOf(wallet.address)),
      taxed: -(await this.taxed.held(wallet.address)),
      fees: -(await rig.balance(wallet.address)) - ether,
    };
  }

  /** Gives false once an overrun has ended the history. */
  async check() {
    const { rig, wallet, seen } = this;
    // A contract wallet's transaction is settled one round after the follower has seen it.
    for (let round = 0; round < 2; round++) await tick();
    const [totals, time] = [await this.totalsOnChain(), await rig.now()];
    for (const [asset, total] of Object.entries(totals))
      this.losses.push({ asset, time, amount: total - this.totals[asset] });
    this.totals = totals;
    const lostIn = (asset, window) =>
      sum(this.losses.filter((loss) => loss.asset === asset && loss.time >= time - window).map((loss) => loss.amount));

    const [{ limits }, isFrozen] = [await rig.ok(wallet.key, `GET ${wallet.at}/balance`), await wallet.isFrozen()];
    expect(
      !isFrozen || (this.wasSwindled && !this.isEnforced),
      "it is frozen only by a loss that no bound could stop",
    ).to.equal(true);
    for (const { ruleId, name, used } of limits) {
      const [lost, cap] = [Number(lostIn(ruleId, WINDOWS[name])), this.loosest[name]];
      if (!isFrozen) expect(lost, `${name} of ${ruleId} on chain`).to.be.at.most(cap);
      expect(Number(used), `${name} of ${ruleId} as it is counted`).to.be.at.least(lost);
      if (cap - lost < 4) seen.nearCap++;
    }
    expect(lostIn("fees", DAY), "a day's fees").to.be.at.most(FEES_A_DAY);
    if (isFrozen) seen.frozen++;
    return !isFrozen;
  }

  async run(history) {
    await this.start();
    for (const [name, value] of history) {
      await this.rig.provider.send("anvil_setNextBlockBaseFeePerGas", [toQuantity(this.baseFee * 10n ** 9n)]);
      await this.rig.mine();
      this.wasSwindled = false;
      await this[name](value);
      if (!(await this.check())) return;
    }
  }
}

describe("a wallet's caps, under any history @deep", function () {
  this.timeout(300_000);
  const rig = useWallets();

  const OUTCOMES = ["approved", "refused", "feeRefused", "taken", "reverted", "frozen", "nearCap"];
  const seen = Object.fromEntries([...ASKS, ...OUTCOMES].map((name) => [name, 0]));

  it("are never passed by what leaves on chain, except by the overrun that freezes it", async () => {
    const histories = fc.sample(fc.array(steps, { minLength: 40, maxLength: 40 }), {
      seed: Number(process.env.MODEL_SEED ?? 17),
      numRuns: 6,
    });
    for (const [index, history] of histories.entries())
      await new History(rig, seen, { kind: index < 4 ? "vault" : "contract", isEnforced: index % 2 === 0 }).run([
        ...(index === 0 ? PRELUDE : []),
        ...history,
        ...FINALE,
      ]);
  });

  it("were tried with each kind of request and each outcome", () => {
    for (const [what, count] of Object.entries(seen)) expect(count, what).to.be.above(0);
  });
});

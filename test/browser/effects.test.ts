import { expect } from "chai";
import { parseEther, parseUnits } from "ethers";
import { button, card, faultsOf, openSignedIn, useBrowser } from "../support/browser.js";
import { eventually } from "../support/ticks.js";
import { callTo, fresh, is, limit, threshold, useWallets, whitelist } from "../support/wallets.js";

const dollars = (amount) => parseUnits(amount, 6);

describe("a wallet's effects in the dashboard", () => {
  const rig = useWallets({ timers: true, wallClock: true });
  const open = useBrowser();
  const signedIn = (key, path, options) => openSignedIn(open, rig.url, key, path, options);

  async function shopper(config, ...others) {
    const dollar = await rig.deploy("ExampleDollar");
    const router = await rig.deploy("ExampleRouter", dollar, 5n * 10n ** 8n, { value: parseEther("1") });
    const wallet = await rig.wallet(
      limit({ token: dollar.target, maxPerDay: dollars("10"), ...config }, "budget"),
      whitelist(dollar.target, router.target, ...others),
      threshold(dollars("3"), dollar.target),
    );
    await rig.mined(dollar.mint(wallet.address, dollars("100")));
    return { wallet, dollar, router };
  }

  it("shows an approver what a batch sends and brings back, in token units", async () => {
    const { wallet, dollar, router } = await shopper({ enforceOnChain: true });
    const calls = [
      callTo(dollar, "approve", router.target, dollars("4.5")),
      callTo(router, "swap", dollars("4.5"), wallet.address),
    ];
    const request = await is("pending", wallet.ask({ calls }));
    const page = await signedIn(rig.keys.approver, "/approvals", { viewport: { width: 375, height: 700 } });
    const entry = card(page, "Make 2 calls in one transaction");
    await entry.getByText("0.00225 ETH").waitFor();
    expect(await entry.innerText()).to.match(
      /Leaves\s+4\.5 \w+ of 0x[^]*Comes back\s+0\.00225 ETH[^]*Bound on chain\s+4\.5 /,
    );
    expect(await faultsOf(page)).to.deep.equal([]);
    await button(entry, "Approve").click();
    await wallet.mined(eventually(async () => (await wallet.get(request)).status !== "pending" && request));
    expect(await dollar.balanceOf(wallet.address)).to.equal(dollars("95.5"));
  });

  it("revokes a frozen wallet's allowance, and warns of a limit until it is enforced on chain", async () => {
    const spender = fresh();
    const { wallet, dollar } = await shopper({}, spender);
    await wallet.run(wallet.call(dollar, "approve", spender, dollars("2")));
    await rig.admin().freezeWallet(wallet.id);
    const page = await signedIn(rig.keys.admin, `/wallets/${wallet.id}`);
    await card(page, "Allowances").getByText("It counts toward the token's limits").waitFor();
    const warning = page.getByText("is not enforced on chain");
    await warning.waitFor();
    expect(await faultsOf(page)).to.deep.equal([]);

    await page.getByRole("button", { name: /^Revoke/ }).click();
    await button(page, "Revoke it?").click();
    await page.getByText("It has no allowance that the daemon can find.").waitFor();
    expect(await dollar.allowance(wallet.address, spender)).to.equal(0n);

    await button(page, "Edit budget").click();
    await page.getByLabel("Enforce on chain").check();
    await button(page, "Save").click();
    await warning.waitFor({ state: "detached" });
    expect((await rig.admin().getRules(wallet.id)).rules[0].config.enforceOnChain).to.equal(true);
  });
});

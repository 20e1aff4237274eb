import { readFileSync } from "node:fs";
import { expect } from "chai";
import { parse } from "csv-parse/sync";
import { getAddress, Interface, MaxUint256, parseEther } from "ethers";
import { compile } from "../../src/index.js";
import { LOOPBACK_RANGES } from "../../src/net/address-guard.js";
import { button, card, openSignedIn, settled, tabTo, useBrowser } from "../support/browser.js";
import { listen } from "../support/listen.js";
import { useQuorum } from "../support/quorum.js";
import { eventually } from "../support/ticks.js";
import { fresh, useWallets } from "../support/wallets.js";

const REFUSED = /status of 40[0134]/;

describe("the dashboard", () => {
  const rig = useWallets({ webhookRanges: LOOPBACK_RANGES, timers: true, wallClock: true });
  const open = useBrowser();
  const signedIn = (key, path, options) => openSignedIn(open, rig.url, key, path, options);

  let made = 0;
  async function walletWith(rules, name = "An agent") {
    const [admin, id] = [rig.admin(), `w${++made}`];
    const { address } = await admin.createWallet({ id, name });
    await rig.provider.send("anvil_setBalance", [address, `0x${parseEther("100").toString(16)}`]);
    await admin.setRules(id, rules);
    const agent = rig.sdk((await admin.createWalletKey(id, { owner: name })).secret);
    return { id, agent, pay: (to, ether) => agent.sendTransaction(id, { to, value: parseEther(ether) }) };
  }
  const BUDGET = { id: "budget", type: "spending-limit", config: { maxPerDay: parseEther("5") } };
  const ASK = { id: "ask-first", type: "auto-approve-threshold", config: { threshold: parseEther("0.5") } };

  it("signs in by the keyboard, keeps the key from scripts, and signs out when the key is revoked", async () => {
    const { id, secret } = await rig.admin().createKey({ owner: "Ann", role: "admin" });
    const page = await open(rig.url, { expected: REFUSED });
    await tabTo(page, page.getByLabel("API key"));
    await page.keyboard.type("wrong\n");
    await page.getByText("API key: the key is wrong").waitFor();
    expect(await page.getByLabel("API key").inputValue()).to.equal("wrong");
    await page.getByLabel("API key").fill(secret);
    await page.keyboard.press("Enter");
    await page.getByRole("heading", { name: "Overview" }).waitFor();

    const [cookie] = await page.context().cookies();
    expect(cookie).to.include({ httpOnly: true, sameSite: "Strict" });
    const kept = await page.evaluate(() =>
      JSON.stringify([document.cookie, { ...localStorage }, { ...sessionStorage }]),
    );
    expect(kept).to.equal('["",{},{}]');
    await page.reload();
    await page.getByText("Ann", { exact: true }).waitFor();
    await rig.admin().revokeKey(id);
    await page.getByRole("heading", { name: "Sign in" }).waitFor();
  });

  it("shows a decision as it arrives, filters the log, and explains one", async () => {
    const client = await rig.client();
    const page = await signedIn(rig.keys.admin, "/decisions");
    await page.getByText("No decision yet").waitFor();
    const [passed] = [await client.ask(60), await client.ask(70)];
    // Sooner than the page would read it again by itself.
    await page.locator("tbody tr").nth(1).waitFor({ timeout: 10_000 });

    await page.getByText("Filters").click();
    await page.getByLabel("Sender").fill("0x12");
    await button(page, "Apply").click();
    await page.getByText("Sender: expected an address").waitFor();
    await page.getByLabel("Sender").fill(rig.user.address);
    await page.getByLabel("Decision", { exact: true }).selectOption("pass");
    await button(page, "Apply").click();
    await eventually(async () => (await page.locator("tbody tr").count()) === 1);

    await page.locator("tbody a").click();
    const constraints = card(page, "Constraints");
    await constraints.waitFor();
    expect(await constraints.innerText())
      .to.contain("evidence.paid = 0")
      .and.contain("intent.cap = 100");
    expect(await card(page, "Argument").innerText()).to.match(/pay[^]*amount\s+uint256\s+60/);
    const { hash } = await client.spend(passed);
    await page.getByText(hash).waitFor();
    const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download the receipt").click()]);
    expect(readFileSync(await download.path(), "utf8")).to.equal(await rig.admin().getReceipt(passed.id));
  });

  it("approves a payment on a phone and shows it mined, and denies another by the keyboard", async () => {
    const [wallet, to] = [await walletWith([BUDGET, ASK]), fresh()];
    const page = await signedIn(rig.keys.approver, "/approvals", { viewport: { width: 375, height: 700 } });
    await page.getByText("Nothing waits for review").waitFor();
    await wallet.pay(to, "1.000000000000000001");
    const entry = card(page, "Pay 1.000000000000000001 ETH to");
    await entry.getByText("0.5 ETH").waitFor();
    expect((await entry.innerText()).toLowerCase())
      .to.contain(to.toLowerCase())
      .and.contain("ask-first: it is above the threshold");
    await entry.getByLabel("Note").fill("Invoice 17");
    await button(entry, "Approve").click();
    await page.locator("tr", { hasText: "Invoice 17" }).getByText("mined").waitFor();
    expect(await rig.balance(to)).to.equal(10n ** 18n + 1n);

    const { approvalId } = await wallet.pay(to, "2");
    await tabTo(page, page.getByLabel("Note"));
    await page.keyboard.type("Too\nmuch");
    await tabTo(page, button(page, "Deny"));
    await page.keyboard.press("Enter");
    await page.locator("tr", { hasText: "Too much" }).getByText("denied").waitFor();
    expect((await rig.admin().getApproval(approvalId)).status).to.equal("denied");
  });

  it("says so when the policy refuses what was approved, in units that a later edit does not change", async () => {
    const wallet = await walletWith([BUDGET, ASK]);
    const [first] = [await wallet.pay(fresh(), "3"), await wallet.pay(fresh(), "4")];
    await rig.admin().approve(first.approvalId);
    const page = await signedIn(rig.keys.approver, "/approvals");
    await card(page, "Pay 4 ETH").getByText("3 ETH of 5 ETH").waitFor();
    await button(page, "Approve").click();
    await page
      .getByRole("alert")
      .filter({ hasText: /still refused[^]*24 hours, 5 ETH/ })
      .waitFor();
    const token = await rig.deploy("GatedToken", "Dollar", "USD", rig.owner.address, 1);
    await rig.admin().setRules(wallet.id, [{ ...BUDGET, config: { ...BUDGET.config, token: token.target } }]);
    await page.reload();
    await page.locator("tr", { hasText: /by the policy, though approved by[^]*24 hours, 5 ETH/ }).waitFor();
  });

  it("says in the title what a token's call or a signature gives away", async () => {
    const wallet = await walletWith([{ id: "any", type: "spending-limit", config: { maxPerDay: parseEther("5") } }]);
    const { target: to } = await rig.deploy("GatedToken", "Dollar", "USD", rig.owner.address, 1);
    const [x, y] = [fresh(), fresh()].map((address) => getAddress(address));
    const TITLES = [
      ["setApprovalForAll(address,bool)", [x, true], `Let ${x} take all of ${to}`],
      ["setApprovalForAll(address,bool)", [x, false], `Stop ${x} from taking all of ${to}`],
      ["approve(address,uint256)", [x, MaxUint256], `Let ${x} take an unlimited amount of ${to}`],
      ["increaseAllowance(address,uint256)", [x, parseEther("1")], `Let ${x} take 1 USD more`],
      ["transferFrom(address,address,uint256)", [y, x, parseEther("1")], `Transfer 1 USD from ${y} to ${x}`],
      ["safeTransferFrom(address,address,uint256)", [y, x, 7], `Transfer NFT 7 of ${to} from ${y} to ${x}`],
      [
        "transfer(address,uint256)",
        [x, parseEther("2")],
        `Transfer 2 USD to ${x}, and pay 3 ETH to ${to}`,
        parseEther("3"),
      ],
    ];
    const queued = [];
    for (const [signature, args, , value] of TITLES) {
      const data = new Interface([`function ${signature}`]).encodeFunctionData(signature, args);
      queued.push(await wallet.agent.sendTransaction(wallet.id, { to, data, value }));
    }
    const types = { Permit: [{ name: "spender", type: "address" }] };
    const typedData = { domain: { verifyingContract: to }, types, primaryType: "Permit", message: { spender: x } };
    queued.push(await wallet.agent.signTypedData(wallet.id, typedData));
    const page = await signedIn(rig.keys.approver, "/approvals");
    for (const [, , name] of TITLES) await page.getByRole("heading", { name, exact: true }).waitFor();
    await card(page, `Sign a Permit for ${to}, which may give away assets`).getByText("good on every chain").waitFor();
    for (const { approvalId } of queued) await rig.admin().deny(approvalId);
  });

  it("edits a rule exactly, names a wrong field, and leaves the other rules as they were", async () => {
    const source =
      "name big intent { most: int } evidence { t: int from now.seconds } requires { evidence.t <= intent.most }";
    const { id: templateId } = await rig.admin().uploadTemplate({ source });
    const own = { id: "own", type: "template", config: { templateId, intent: { most: 2n ** 62n + 1n } } };
    const wallet = await walletWith([BUDGET, own]);
    const page = await signedIn(rig.keys.admin, `/wallets/${wallet.id}`, { expected: REFUSED });
    await button(page, "Remove budget").dblclick();
    await button(page, "Remove it?").waitFor();
    await button(page, "Edit budget").click();
    const [day, each] = [
      page.getByLabel("In 24 hours", { exact: true }),
      page.getByLabel("Each transaction", { exact: true }),
    ];
    expect(await day.inputValue()).to.equal("5");
    await day.fill("");
    await button(page, "Save").click();
    await page.getByText("it would allow any amount").waitFor();
    await page.getByLabel("Chain ID").fill("3133");
    await button(page, "Save").click();
    await page.getByText("Chain ID: this daemon serves no such chain").waitFor();
    await page.getByLabel("Chain ID").fill("");
    await each.fill("0.1");
    for (const [typed, fault] of [
      ["1,5", "no comma"],
      ["0.0000000000000000001", "has 18 decimal places"],
      ["9".repeat(70), "2^256-1"],
    ]) {
      await day.fill(typed);
      await button(page, "Save").click();
      await page.getByRole("alert").filter({ hasText: "In 24 hours: " }).filter({ hasText: fault }).waitFor();
      expect([await day.inputValue(), await each.inputValue()]).to.deep.equal([typed, "0.1"]);
    }
    await day.fill("0.300000000000000007");
    await button(page, "Save").click();
    await page.getByText("0 ETH of 0.300000000000000007 ETH").first().waitFor();
    const { text } = await rig.api(rig.keys.admin, `GET /v1/wallets/${wallet.id}/rules`);
    expect(text)
      .to.contain('{"maxPerDay":"300000000000000007","maxPerTx":"100000000000000000"}')
      .and.contain('"most":4611686018427387905');
    expect((await wallet.pay(fresh(), "0.11")).status).to.equal("rejected");
    await wallet.pay(fresh(), "0.1");
    await eventually(async () => (await page.getByRole("progressbar").first().getAttribute("value")) === "333");
  });

  it("makes a wallet, and a rule of each type", async () => {
    const [token, to] = [await rig.deploy("GatedToken", "Dollar", "USD", rig.owner.address, 1), fresh()];
    const { id: templateId } = await rig
      .admin()
      .uploadTemplate({ source: "name any evidence { v: uint from call.value } requires { evidence.v >= 0 }" });
    const page = await signedIn(rig.keys.admin, "/wallets");
    await page.getByLabel("ID").fill("shop:1@eu");
    await button(page, "Make the wallet").click();
    await page.getByText("No rule yet").waitFor();
    const RULES = [
      [
        "spending-limit",
        { "In 7 days": "12.5", Token: token.target, "Trusted spenders": to },
        { maxPerWeek: "12500000000000000000", token: token.target, trustedSpenders: [to] },
      ],
      ["fee-limit", { "In 24 hours": "0.01" }, { maxPerDay: "10000000000000000" }],
      [
        "signing",
        { "Typed data": `Order ${to}\nLogin`, "Sign-in domains": "app.example.com" },
        {
          typedData: [{ primaryType: "Order", verifyingContract: to }, { primaryType: "Login" }],
          signIn: ["app.example.com"],
        },
      ],
      ["auto-approve-threshold", { "A person approves above": ".25" }, { threshold: "250000000000000000" }],
      [
        "approved-addresses",
        { Addresses: `${to},\n${token.target}` },
        { mode: "whitelist", addresses: [to, token.target] },
      ],
      ["rate-limit", { "Requests in an hour": "3" }, { maxTxPerHour: 3 }],
      [
        "time-window",
        { "Hours, in UTC": "9-17, 22 - 6" },
        {
          allowedHours: [
            { start: 9, end: 17 },
            { start: 22, end: 6 },
          ],
          allowedDays: [],
        },
      ],
      ["template", { "Template ID": templateId, "Only for calls to": to }, { templateId, intent: {}, to: [to] }],
    ];
    for (const [type, typed] of RULES) {
      await page.getByLabel("Add a rule").selectOption(type);
      for (const [label, text] of Object.entries({ Name: type, ...typed }))
        await page.getByLabel(label, { exact: true }).fill(text);
      await button(page, "Save").click();
      await button(page, `Edit ${type}`).waitFor();
    }
    // Saving a form that was not touched changes nothing.
    for (const [type] of RULES) {
      await button(page, `Edit ${type}`).click();
      await button(page, "Save").click();
      await button(page, "Save").waitFor({ state: "detached" });
    }
    const { rules } = await rig.ok(rig.keys.admin, "GET /v1/wallets/shop:1@eu/rules");
    expect(rules).to.deep.equal(RULES.map(([type, , config]) => ({ id: type, type, enabled: true, config })));
    await page.getByText("0 USD of 12.5 USD").waitFor();
  });

  it("freezes a wallet at one press, which only an admin undoes", async () => {
    const wallet = await walletWith([BUDGET], "A runaway");
    const page = await signedIn(rig.keys.approver, "/wallets");
    await button(card(page, "A runaway"), "Freeze").click();
    await card(page, "A runaway").getByText("frozen").waitFor();
    expect((await wallet.pay(fresh(), "0.1")).results[0].reason).to.contain("frozen");
    expect(await button(page, "Unfreeze").count()).to.equal(0);

    const admins = await signedIn(rig.keys.admin, `/wallets/${wallet.id}`);
    await button(admins, "Unfreeze").click();
    await button(admins, "Let it spend again?").click();
    await button(admins, "Freeze").waitFor();
    expect((await wallet.pay(fresh(), "0.1")).status).to.be.oneOf(["signed", "sent"]);
  });

  it("marks an error in the playground, and decides as it is mended, with no request", async () => {
    const page = await signedIn(rig.keys.requester, "/playground");
    const [policy, evidence] = ["Policy", "Evidence"].map((name) => page.getByRole("textbox", { name }));
    const outcome = (text) => card(page, "Template ID").getByRole("status").getByText(text).waitFor();
    await outcome("pass");
    const replace = (editor, text) => editor.press("Control+A").then(() => page.keyboard.insertText(text));
    const posts = [];
    page.on("request", (sent) => sent.method() === "GET" || posts.push(sent.url()));

    const source = "name cap evidence { amount: uint } requires { evidence.amount <= 100 }";
    await replace(page.getByRole("textbox", { name: "Intent" }), "{}");
    await replace(evidence, '{"amount": 101}');
    await replace(policy, source.replace("evidence.amount", "evidence.amont"));
    await page.getByRole("alert").getByText("did you mean `amount`").waitFor();
    expect(await page.locator(".cm-lintRange-error").allInnerTexts()).to.deep.equal(["amont"]);
    await policy.press("Control+End");
    for (let left = "nt <= 100 }".length; left > 0; left--) await page.keyboard.press("ArrowLeft");
    await page.keyboard.type("u");
    await outcome("fail");
    await page.getByText("evidence.amount = 101").waitFor();
    await page.getByText(compile(source).id).waitFor();
    expect(await page.locator(".tok-keyword").allInnerTexts()).to.include("requires");
    await replace(evidence, '{"amount": 100}');
    await outcome("pass");

    await button(page, "Rego").click();
    await replace(policy, "package p\nallow if input.value <");
    await page.locator(".cm-lintRange-error").waitFor();
    const rego = 'package p\nallow if regex.match("^2", sprintf("%d", [input.value]))';
    await replace(policy, rego);
    await replace(evidence, '{"value": 25}');
    await page.getByText(compile(rego).id).waitFor();
    await outcome("pass");
    expect(posts).to.deep.equal([]);
  });

  it("manages keys, webhooks and identity records", async () => {
    const receiver = await listen((_request, _body, response) => response.writeHead(500).end());
    try {
      const page = await signedIn(rig.keys.admin, "/settings", { expected: REFUSED });
      await page.getByText("New key").click();
      await page.getByLabel("Owner").fill("Bea");
      await page.getByLabel("Speaks for").fill("nobody");
      await button(page, "Make the key").click();
      await page.getByText("Speaks for: expected an address").waitFor();
      await page.getByLabel("Speaks for").fill("");
      await button(page, "Make the key").click();
      const secret = await page.locator(".secret code").innerText();
      expect((await rig.sdk(secret).me()).key).to.include({ owner: "Bea", role: "approver" });
      await button(page, "Revoke Bea").click();
      await button(page, "Revoke for good?").click();
      await eventually(async () => (await rig.api(secret, "GET /v1/me")).status === 401);

      await page.getByText("New webhook").click();
      await page.getByLabel("URL").fill(receiver.url);
      await button(page, "Add the webhook").click();
      await button(page, "Deliveries").waitFor();
      await (await rig.client()).ask(1);
      await button(page, "Deliveries").click();
      await page.locator("tr", { hasText: "decision.passed" }).getByText("500").waitFor();

      const csv = `\ufeffcaller,status\r\n${rig.user.address},approved\r\n`;
      await page
        .getByLabel("CSV file")
        .setInputFiles({ name: "kyc.csv", mimeType: "text/csv", buffer: Buffer.from(csv, "utf16le") });
      await button(page, "Import").click();
      await page.getByText("1 record is imported").waitFor();
      await page.getByLabel("Address", { exact: true }).fill(rig.user.address);
      await button(page, "Look it up").click();
      await button(page, "Erase these records").click();
      await button(page, "Erase for good?").click();
      await page.getByText("The records are erased").waitFor();
      expect((await rig.api(rig.keys.admin, `GET /v1/identities/${rig.user.address}`)).status).to.equal(404);
    } finally {
      receiver.close();
    }
  });

  it("keeps markup in a name or a reason as text, and a formula as text in the CSV", async () => {
    const markup = "=1+1<img src=x onerror=alert(1)>";
    const wallet = await walletWith([{ ...ASK, id: markup }], markup);
    await wallet.pay(fresh(), "1");
    const client = await rig.client({
      source: `package p\nallow if count(deny) == 0\ndeny contains "${markup}"`,
      intent: {},
    });
    const { id } = await client.ask(1);
    const page = await signedIn(rig.keys.admin, "/overview");
    for (const path of [
      "/overview",
      "/approvals",
      "/wallets",
      `/wallets/${wallet.id}`,
      `/decisions/${id}`,
      "/settings",
      "/decisions",
    ]) {
      await page.goto(`${rig.url}/#${path}`);
      await settled(page);
      await page.getByText(markup).first().waitFor();
      expect(await page.locator("img").count(), path).to.equal(0);
    }
    const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Export CSV").click()]);
    const [denied, queued] = parse(readFileSync(await download.path()), { columns: true, bom: true });
    expect([denied.reasons, queued.requester, queued.client_name]).to.deep.equal(Array(3).fill(`'${markup}`));
  });

  it("shows each role only what it may do", async () => {
    const wallet = await walletWith([BUDGET, ASK]);
    await wallet.pay(fresh(), "1");
    const VIEWS = {
      admin: ["Overview Decisions Approvals Wallets Policies Playground Settings", "Approve", "Freeze", "Edit budget"],
      approver: ["Approvals Wallets Playground", "Approve", "Freeze"],
      evidence: ["Decisions Approvals Wallets Playground Settings"],
      requester: ["Decisions Approvals Wallets Playground"],
    };
    for (const [role, [pages, ...buttons]] of Object.entries(VIEWS)) {
      const page = await signedIn(rig.keys[role], "/");
      const links = (await page.locator("nav a").allInnerTexts()).map((text) => /\w+/.exec(text)[0]);
      expect(links.join(" ")).to.equal(pages);
      const seen = new Set();
      // A request that the daemon refused would be a console error.
      for (const path of [...VIEWS.admin[0].toLowerCase().split(" "), `wallets/${wallet.id}`]) {
        await page.goto(`${rig.url}/#/${path}`);
        await settled(page);
        const isClosed = (await page.locator("h1").innerText()) === "Not here";
        expect(isClosed, `${role} ${path}`).to.equal(!pages.toLowerCase().includes(path.split("/")[0]));
        for (const name of VIEWS.admin.slice(1)) if ((await button(page, name).count()) > 0) seen.add(name);
      }
      expect([...seen], role).to.deep.equal(buttons);
    }
  });

  it("says that the daemon is unreachable, keeps what was typed, and recovers", async () => {
    const client = await rig.client();
    const page = await signedIn(rig.keys.admin, "/wallets", { expected: /net::ERR_|status of 503/ });
    await page.getByLabel("ID").fill("later");
    const port = Number(new URL(rig.url).port);
    await rig.stop();
    await page.locator(".outage").getByText("cannot be reached").waitFor();
    await button(page, "Make the wallet").click();
    await page.locator("form").getByText("cannot be reached").waitFor();
    await rig.start({ port });
    await page.locator(".outage").waitFor({ state: "detached" });
    expect(await page.getByLabel("ID").inputValue()).to.equal("later");
    await page.getByRole("link", { name: "Decisions" }).click();
    await settled(page);
    await page.locator(`a[href$="${(await client.ask(1)).id}"]`).waitFor({ timeout: 10_000 });
  });

  it("runs no script that is put into the page, and takes no change from another port's page", async () => {
    const wallet = await walletWith([BUDGET]);
    const page = await signedIn(rig.keys.admin, "/wallets", {
      expected: /Content Security Policy|CORS|net::ERR_|status of 40/,
    });
    await page.evaluate(() =>
      document.body.append(Object.assign(document.createElement("script"), { text: "window.ran = 1" })),
    );
    expect(await page.evaluate("window.ran")).to.equal(undefined);

    const other = await listen((_request, _body, response) =>
      response.writeHead(200, { "content-type": "text/html" }).end("<p>"),
    );
    await page.goto(other.url).finally(() => other.close());
    const target = `${rig.url}/v1/wallets/${wallet.id}/freeze`;
    await page.evaluate(
      `fetch("${target}", { method: "POST", credentials: "include", mode: "no-cors" }).catch(() => 0)`,
    );
    await page.evaluate(
      `fetch("${target}", { method: "POST", credentials: "include", headers: { "x-requested-by": "dashboard" } }).catch(() => 0)`,
    );
    expect(rig.logs.filter((line) => line.includes("/freeze") && line.includes('"status":403'))).to.have.length(1);
    expect((await rig.admin().getWallet(wallet.id)).frozen).to.equal(false);
  });
});

describe("the dashboard of a quorum", () => {
  const { rig, members, client } = useQuorum(["ann", "bob", "cy"], { timers: true, wallClock: true });
  const [ann, , cy] = members;
  const open = useBrowser();

  it("approves with the browser's wallet, and says so if there is none", async () => {
    const gated = await client(members, 2, { intent: { cap: 100, soft: 10 } });
    const { approvalId } = (await gated.via(ann, 20)).body;
    const link = `${ann.server.url}/#key=${ann.keys.approver}`;
    const bare = await open(link);
    await button(bare, "Sign and approve").click();
    await bare.getByText("this browser has no wallet").waitFor();

    let chainId = "0x1";
    const wallet = ({ method, params = [] }) => {
      if (method === "wallet_switchEthereumChain") return void (chainId = params[0].chainId);
      if (method === "eth_chainId") return chainId;
      if (method.includes("ccounts")) return [rig.owner.address];
      expect([method, chainId]).to.deep.equal(["eth_signTypedData_v4", "0x7a69"]);
      return rig.provider.send(method, params);
    };
    const page = await open(link, { wallet });
    await button(page, "Sign and approve").click();
    await page.locator("tr").getByText("approved").waitFor();
    await gated.spend((await ann.admin.getApproval(approvalId)).result);
    await page.locator("tr").getByText("spent").waitFor();
  });

  it("shows which peer is down", async () => {
    cy.fault = "dead";
    const page = await open(`${ann.server.url}/#key=${ann.keys.admin}`);
    await page.locator("li", { hasText: "Peer cy" }).getByText("down", { exact: true }).waitFor();
    await page.locator("li", { hasText: "Peer bob" }).getByText("up", { exact: true }).waitFor();
  });
});

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { rotateAttester } from "../../src/tenancy/rotation.js";
import { workspace } from "../support/cli.js";
import { skipAhead } from "../support/clock.js";
import { MASTER_SECRET, useDaemon } from "../support/daemon.js";
import { startNode } from "../support/node.js";
import { PROFILES } from "../support/node-profiles.js";
import { startWeb3Signer } from "../support/signer.js";

describe("doctor", () => {
  const rig = useDaemon({ wallClock: true, profile: PROFILES.geth });
  const { cli, list, path } = workspace({ POLICY_ENGINE_MASTER_SECRET: MASTER_SECRET });
  let client;

  /** Gives each finding that is not ok, as one line with its remedy. */
  async function complaints(flags = "", options = undefined) {
    const defaults = Object.entries({ "--database": rig.database, "--rpc-url": rig.proxyUrl }).filter(
      ([flag]) => !flags.includes(flag),
    );
    const { code, stdout, stderr } = await cli(`doctor --json ${defaults.flat().join(" ")} ${flags}`, options);
    expect(stderr).to.equal("");
    const found = JSON.parse(stdout).findings.filter(({ level }) => level !== "ok");
    expect([code, found.every(({ remedy }) => remedy.length > 10)]).to.deep.equal([
      Number(found.some(({ level }) => level === "fault")),
      true,
    ]);
    return found.map(({ level, subject, text, remedy }) => `${level} ${subject}: ${text}; ${remedy}`);
  }
  const finds = async (pattern, ...args) => {
    const found = await complaints(...args);
    expect(
      found.filter((line) => pattern.test(line)),
      found.join("\n"),
    ).to.have.length(1);
    return found;
  };

  before(async () => {
    client = await rig.client();
    await rig.node.skip(20_000);
  });
  afterEach(() => (rig.node.profile = PROFILES.geth));

  it("finds nothing on geth, Besu or an OP-stack node, although each prunes its state", async () => {
    for (const name of ["geth", "besu", "op-stack"]) {
      rig.node.profile = PROFILES[name];
      expect(await complaints("--confirmations finalized")).to.deep.equal([]);
    }
    const { stdout } = await cli(`doctor --database ${rig.database} --rpc-url ${rig.proxyUrl}`);
    expect(stdout)
      .to.contain("state history: it has the state of the last 128 blocks")
      .and.to.match(/\nclean=true\nfaults=0\nwarnings=0\n$/);
  });

  const BROKEN = {
    "pruned logs": [PROFILES.reth, /^warning .*log history: .* keeps those of 10064 blocks; .*upload/],
    "a range of ten blocks": [
      { ...PROFILES.provider, backendLags: undefined },
      /^warning .*log range: it serves logs 10 blocks at a time/,
    ],
    "a head that goes backwards": [
      { ...PROFILES.geth, backendLags: [0, 0, 0, 1] },
      /^warning .*lag: its head went back/,
    ],
    "a rate limit": [{ ...PROFILES.provider, backendLags: undefined, throttlesEvery: 40 }, /^warning .*rate limit/],
    "too little state": [
      { ...PROFILES.geth, keptStates: 8 },
      /^warning .*state history: it has the state of the last 8 blocks/,
    ],
    "no simulation": [
      { ...PROFILES.geth, lacks: ["eth_simulateV1"] },
      /^warning .*simulation: it has no eth_simulateV1/,
    ],
    "no eth_call": [{ ...PROFILES.geth, lacks: ["eth_call"] }, /^fault .*methods: failed to call eth_call/],
    "no way to send": [
      { ...PROFILES.geth, lacks: ["eth_sendRawTransaction", "eth_estimateGas"] },
      /^warning .*methods: it refuses eth_estimateGas, eth_sendRawTransaction/,
    ],

    "no logs": [{ ...PROFILES.geth, lacks: ["eth_getLogs"] }, /^fault .*log range: .*eth_getLogs does not exist/],
  };
  for (const [name, [profile, pattern]] of Object.entries(BROKEN)) {
    it(`names a node with ${name}`, async () => {
      rig.node.profile = profile;
      await finds(pattern);
    });
  }

  it("names a node that gives no logs, and no error, for a block that has some", async () => {
    await rig.bind(client.contract);
    rig.fault = ({ method }) => method === "eth_getLogs" && { result: [] };
    await finds(/^fault .*log history: it gives no logs for block/);
  });

  it("names a default tenant's key that serve would refuse, and a delegate that is not there", async () => {
    await finds(/^fault .*default tenant's key is shorter/, "", { env: { POLICY_ENGINE_DEFAULT_TENANT_KEY: "short" } });
    const config = join(rig.folder, "attester.json");
    writeFileSync(config, JSON.stringify({ chains: [{ rpcUrl: rig.proxyUrl, walletDelegate: rig.user.address }] }));
    await finds(/^fault .*wallet delegate .*WalletDelegate is not there/, `--config ${config}`);
    writeFileSync(config, JSON.stringify({ chains: ["https://node.example.com/secret"] }));
    expect((await cli(`doctor --config ${config}`)).stderr)
      .to.contain("rpcUrl")
      .and.not.contain("secret");
  });

  it("names a node that is down, on another chain, stale or without a finalized block, and never its URL's path", async () => {
    const other = await startNode({ url: rig.rpcUrl, provider: rig.provider });
    const both = `--rpc-url ${rig.proxyUrl},${other.url}/secret`;
    other.fault = ({ method }) => method === "eth_chainId" && { result: "0x1" };
    await finds(/^fault chain 31337, node 2 .*it is on chain 1/, both);
    other.close();
    expect((await finds(/^fault .*node 2 .*the connection was refused/, both)).join()).not.to.contain("secret");
    await finds(/^fault chain 8453, node 1 .*is on chain 31337/, "--chain-id 8453");
    rig.fault = ({ params }) => params[0] === "finalized" && { error: { code: -39001, message: "Unknown block" } };
    await finds(/^fault .*finality: it has no finalized block/, "--confirmations finalized");
    skipAhead(600);
    await finds(/^fault .*lag: its latest block, \d+, is 6\d\d s old/);
  });

  it("names a missing database and a wrong secret, makes no file, and still checks the nodes", async () => {
    rig.node.profile = PROFILES.reth;
    expect((await finds(/^fault database: there is no file/, `--database ${path("none.db")}`)).join()).to.contain(
      "log history",
    );
    await finds(/^fault master secret: .*is not the one/, "", {
      env: { POLICY_ENGINE_MASTER_SECRET: "another secret for tests" },
    });
    await finds(/^fault master secret: no master secret/, "", { env: { POLICY_ENGINE_MASTER_SECRET: "" } });
    expect(list()).to.deep.equal(["examples"]);
  });

  it("names a registry that is missing or is something else, and fails on a warning only if it is strict", async () => {
    await finds(/^fault .*registry .*there is no contract/, `--registry ${rig.user.address}`);
    await finds(/^fault .*registry .*is not a PolicyRegistry/, `--registry ${client.address}`);
    rig.node.profile = PROFILES.reth;
    expect((await cli(`doctor --strict --database ${rig.database} --rpc-url ${rig.proxyUrl}`)).code).to.equal(1);
  });

  it("names a signer that is down, and a client that cannot be served", async () => {
    const signer = await startWeb3Signer();
    await rotateAttester(rig.server.daemon.store, rig.tenantId, { address: signer.address, url: signer.url });
    expect(await complaints()).to.deep.equal([]);
    signer.close();
    await rig.bind(client.contract, { intent: { cap: 5 }, secret: true });
    expect((await finds(/^fault tenant first: signer .*failed to sign/)).join()).to.match(
      /fault tenant first: client .* is not published; an admin uploads it/,
    );
  });
});

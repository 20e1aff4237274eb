// A daemon on a local chain, with a tenant, a key of each role and the example clients. Nothing of it outlasts it.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Wallet, type JsonRpcProvider } from "ethers";
import type { Role } from "../../api/types.js";
import { fromChain } from "../../chains/evm/attester-sets.js";
import { startLocalChain } from "../../chains/evm/local-chain.js";
import { connect } from "../../chains/evm/rpc.js";
import { deployWalletFactory } from "../../chains/evm/wallets.js";
import { DEFAULT_SETTINGS, type Settings } from "../../daemon/settings.js";
import { DIALECTS } from "../../dialects/all.js";
import { LOOPBACK_RANGES } from "../../net/address-guard.js";
import { AttesterClient } from "../../sdk/client.js";
import { startServer } from "../../server/server.js";
import { PRESET_TENANT, presetAdminKey } from "../../tenancy/preset-key.js";
import { createTenant } from "../../tenancy/tenants.js";
import { checksummed } from "../../values/address.js";
import { randomHash } from "../../values/hex.js";
import { deployExamples } from "./examples.js";
import type { PeerInfo, SandboxInfo } from "./info.js";
import { deployWalletContracts } from "./market.js";
import { introduce, startPeer, type Member } from "./peers.js";
import { seed } from "./seed.js";

export interface Sandbox {
  readonly info: SandboxInfo;
  readonly provider: JsonRpcProvider;
  stop(): Promise<void>;
}

/** Blocks keep coming while nothing is sent, so that expired attestations give their shares back. */
const BLOCK_TIME = 2;

const ANVIL_PHRASE = `${"test ".repeat(11)}junk`;
const FAUCET = 100n * 10n ** 18n;

export interface SandboxOptions {
  readonly chainId?: bigint | undefined;
  /** One more admin key. The tenant is then named as a daemon's that has such a key. */
  readonly adminKey?: string | undefined;
  readonly seed?: boolean | undefined;
  readonly quorum?: { readonly attesters: number; readonly threshold: number } | undefined;
}

export async function startSandbox(
  changes: Partial<Settings>,
  rpcPort: number,
  options: SandboxOptions = {},
): Promise<Sandbox> {
  const undo: (() => unknown)[] = [];
  const stop = async (): Promise<void> => {
    for (const step of undo.splice(0).reverse()) await step();
  };
  try {
    const folder = mkdtempSync(join(tmpdir(), "policy-engine-dev-"));
    undo.push((): void => rmSync(folder, { recursive: true, force: true }));
    const chain = await startLocalChain({ port: rpcPort, blockTime: BLOCK_TIME, chainId: options.chainId });
    undo.push((): Promise<void> => chain.stop());
    const provider = await connect(chain.url);
    undo.push((): void => provider.destroy());

    const [database, masterSecret] = [join(folder, "dev.db"), randomHash().slice(2)];
    // The last of Anvil's accounts deploys these, so the addresses of the first one's contracts do not depend on them.
    const { walletDelegate, market } = await deployWalletContracts(await provider.getSigner(9));
    const chains = [
      { rpcUrl: chain.url, confirmations: 0, pollMs: 250, allowRewind: true, faucet: FAUCET, walletDelegate },
    ];
    const settings = {
      ...DEFAULT_SETTINGS,
      webhookRanges: LOOPBACK_RANGES,
      oracle: { hosts: ["*", "127.0.0.1", "localhost"] },
      ...changes,
      database,
      chains,
    };
    const server = await startServer(settings, masterSecret, { dialects: DIALECTS });
    undo.push((): Promise<void> => server.close());

    const { url } = server;
    const { store } = server.daemon;
    const { tenant, admin: adminKey } = await createTenant(
      store,
      options.adminKey === undefined ? "dev" : PRESET_TENANT,
      "admin",
    );
    if (options.adminKey !== undefined) await presetAdminKey(store, options.adminKey);
    const { attesters = 1, threshold = 1 } = options.quorum ?? {};
    const own = { name: "attester1", url, store, database, tenantId: tenant.id, pid: process.pid };
    const members: Member[] = [{ ...own, attester: tenant.attester.address, adminKey: adminKey.secret }];
    while (members.length < attesters)
      members.push(await startPeer(`attester${members.length + 1}`, { folder, masterSecret, settings, undo }));
    const owner = await provider.getSigner(0);
    if (attesters > 1) await introduce(members, fromChain(owner.address));
    const { registry, setId, addresses: examples } = await deployExamples(owner, members.map(adminOf), threshold);
    const [{ keys }, ...peers] = (await Promise.all(members.map(infoOf))) as [PeerInfo, ...PeerInfo[]];
    const chainId = Number((await provider.getNetwork()).chainId);
    const attester = checksummed(tenant.attester.address);
    const info = {
      url,
      dashboard: `${url}/#key=${keys.admin}`,
      rpcUrl: chain.url,
      chainId,
      registry,
      walletFactory: checksummed((await deployWalletFactory(owner)).address),
      walletDelegate: checksummed(walletDelegate),
      market,
      ownerKey: Wallet.fromPhrase(ANVIL_PHRASE).privateKey,
      tenantId: tenant.id,
      attester,
      setId,
      threshold,
      keys,
      peers,
      examples,
      database,
      masterSecret,
    };
    if (options.seed === true) await seed(info, provider);
    return { info, provider, stop };
  } catch (error: unknown) {
    await stop();
    throw error;
  }
}

function adminOf({ url, adminKey }: Member): AttesterClient {
  return new AttesterClient({ url, apiKey: adminKey });
}

/** It makes a key of each role. */
async function infoOf(member: Member): Promise<PeerInfo> {
  const { name, url, attester, adminKey, database, pid } = member;
  const key = async (role: Role): Promise<string> =>
    (await adminOf(member).createKey({ owner: role, role, callers: "all" })).secret;
  const keys = {
    admin: adminKey,
    requester: await key("requester"),
    evidence: await key("evidence"),
    approver: await key("approver"),
  };
  return { name, url, attester: checksummed(attester), keys, database, pid };
}

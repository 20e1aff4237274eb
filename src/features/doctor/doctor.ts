// Checks a daemon's configuration before it guards money. One check's fault does not hide the next one's.
import { describeRange } from "../../chains/blocks.js";
import { Chain } from "../../chains/chain.js";
import { EVM } from "../../chains/evm/family.js";
import { standardRegistryAddress } from "../../chains/evm/registry.js";
import { splitUrls, type ChainSettings } from "../../chains/settings.js";
import { PolicyEngineError } from "../../error.js";
import { recentGap } from "../../ledger/chain-state.js";
import type { Db } from "../../store/schema.js";
import { openStore, type Store } from "../../store/store.js";
import type { Address } from "../../values/address.js";
import { checkChain, checkDelegate, checkRegistry } from "./chain-checks.js";
import { checkDatabase } from "./database-checks.js";
import { check, fault, ok, warning, type Diagnosis, type Finding } from "./finding.js";
import { checkTenants } from "./tenant-checks.js";

export interface Examination {
  readonly database: string;
  readonly chains: readonly ChainSettings[];
  /** It throws if there is no secret. */
  readonly masterSecret: () => Promise<string>;
  /** It throws if the default tenant's key is set to something that `serve` refuses. */
  readonly defaultKey?: () => Promise<string | undefined>;
  /** A registry that the operator named. */
  readonly registry: Address | undefined;
}

async function unlocked(
  { database, masterSecret }: Examination,
  isReady: boolean,
): Promise<[Finding, Store | undefined]> {
  let store: Store | undefined;
  const finding = await check(
    "master secret",
    "set POLICY_ENGINE_MASTER_SECRET to the secret that the database was made with",
    async (): Promise<Diagnosis> => {
      const secret = await masterSecret();
      if (isReady) store = await openStore(database, secret, { create: false });
      return ok(isReady ? "it opens the database" : "it is set");
    },
  );
  return [finding, store];
}

async function checkLedger(db: Db, { chainId }: Chain): Promise<Finding[]> {
  const gap = await recentGap(db, String(chainId));
  if (gap === undefined) return [];
  const text = `the node had pruned ${describeRange(gap)} before the ledger read them, so what was spent there has no transaction`;
  return [
    {
      subject: `chain ${chainId}: ledger`,
      ...warning(text, "run `policy-engine audit` with a node that has those blocks"),
    },
  ];
}

async function checkRegistries(chain: Chain, named: ReadonlySet<Address>): Promise<Finding[]> {
  if (named.size === 0) return [await checkRegistry(chain, standardRegistryAddress(), false)];
  return Promise.all([...named].map((address: Address): Promise<Finding> => checkRegistry(chain, address, true)));
}

export async function examine(examination: Examination): Promise<Finding[]> {
  const [ofDatabase, isReady] = await checkDatabase(examination.database);
  const [ofSecret, store] = await unlocked(examination, isReady);
  const [findings, chains]: [Finding[], Chain[]] = [[...ofDatabase, ofSecret], []];
  try {
    const ofKey = await check("default tenant", "set a longer key, or none", async (): Promise<Diagnosis> => {
      await examination.defaultKey?.();
      return ok("its key is usable");
    });
    if (ofKey.level !== "ok") findings.push(ofKey);
    if (examination.chains.length === 0)
      findings.push({
        subject: "chains",
        ...fault("none is configured", "pass --rpc-url, set RPC_URL, or list chains in a config file"),
      });
    for (const [place, settings] of examination.chains.entries()) {
      const [ofNodes, usable] = await checkChain(settings, place);
      findings.push(...ofNodes);
      if (usable === undefined) continue;
      const opened = await check(
        `chain ${String(usable.chainId)}`,
        "list each chain once, with nodes that answer",
        async (): Promise<Diagnosis> => {
          if (chains.some(({ chainId }: Chain): boolean => chainId === usable.chainId))
            throw new PolicyEngineError("it is configured twice");
          chains.push(await Chain.open(EVM, usable));
          return ok(`${splitUrls(usable.rpcUrl).length} of its ${splitUrls(settings.rpcUrl).length} nodes can be used`);
        },
      );
      findings.push(opened);
    }
    const bound: [string, Address][] = [];
    const ofTenants =
      store === undefined
        ? []
        : await checkTenants(store, chains, (...named: [string, Address]): void => void bound.push(named));
    for (const chain of chains) {
      const named = bound.flatMap(([chainId, registry]: [string, Address]): Address | [] =>
        chainId === String(chain.chainId) ? registry : [],
      );
      findings.push(...(await checkRegistries(chain, new Set([examination.registry ?? [], named].flat()))));
      if (chain.sending.walletDelegate !== undefined)
        findings.push(await checkDelegate(chain, chain.sending.walletDelegate));
      if (store !== undefined) findings.push(...(await checkLedger(store.db, chain)));
    }
    return [...findings, ...ofTenants];
  } finally {
    for (const chain of chains) chain.close();
    await store?.db.destroy();
  }
}

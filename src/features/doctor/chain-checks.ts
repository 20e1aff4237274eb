// Checks a chain's nodes one by one, and then the registries on it.
import type { BlockHeader } from "../../chains/blocks.js";
import { Chain, type ChainView } from "../../chains/chain.js";
import { isFarAhead } from "../../chains/endpoints.js";
import { EVM, evmProvider } from "../../chains/evm/family.js";
import { isRegistryCode, openRegistry } from "../../chains/evm/registry.js";
import { codeAt } from "../../chains/evm/token-reads.js";
import { isDelegateCode } from "../../chains/evm/wallets.js";
import { splitUrls, type ChainSettings } from "../../chains/settings.js";
import { checksummed, type Address } from "../../values/address.js";
import { check, fault, ok, warning, type Diagnosis, type Finding } from "./finding.js";
import { NodeChecks } from "./node-checks.js";

/** One node, which has answered. */
interface Reached {
  readonly name: string;
  readonly url: string;
  readonly chain: Chain;
  readonly view: ChainView;
}

async function reach(settings: ChainSettings, url: string, name: string): Promise<Reached | Finding> {
  let reached: Reached | undefined;
  const finding = await check(name, "check the URL, its key and the chain's chainId", async (): Promise<Diagnosis> => {
    const chain = await Chain.open(EVM, { ...settings, rpcUrl: url });
    const view = await chain.look().catch((error: unknown): never => {
      chain.close();
      throw error;
    });
    reached = { name, url, chain, view };
    return ok("it answers");
  });
  return reached ?? finding;
}

/** The nodes' heads are read at one moment, so that they can be compared. */
async function checkNodes(nodes: readonly Reached[], chainId: bigint, isGiven: boolean): Promise<Finding[]> {
  const findings: Finding[] = [];
  const heads = nodes
    .filter(({ chain }: Reached): boolean => chain.chainId === chainId)
    .map(({ view }: Reached): BlockHeader => view.head);
  for (const { name, chain, view } of nodes) {
    const subject = `${name}: chain ID`;
    if (chain.chainId !== chainId) {
      findings.push({
        subject,
        ...fault(
          `it is on chain ${chain.chainId}, and the first node is on ${chainId}`,
          "list only nodes of one chain together",
        ),
      });
      continue;
    }
    const unpinned = isGiven ? "" : "; with chainId set, the daemon would start even while its nodes are down";
    findings.push({ subject, ...ok(`it is on chain ${chainId}${unpinned}`) });
    const ahead = heads.find((other: BlockHeader): boolean => isFarAhead(other, view.head));
    if (ahead !== undefined)
      findings.push({
        subject: `${name}: lag`,
        ...warning(
          `it is ${ahead.number - view.head.number} blocks behind another node, so it is passed over`,
          "let it catch up",
        ),
      });
    findings.push(...(await new NodeChecks(chain, await chain.look().catch((): ChainView => view)).run(name)));
  }
  return findings;
}

/** Gives the findings, and the settings of the nodes that can be used, if there are any. */
export async function checkChain(
  settings: ChainSettings,
  place: number,
): Promise<[Finding[], ChainSettings | undefined]> {
  const label = settings.chainId === undefined ? `chains[${place}]` : `chain ${settings.chainId}`;
  const tried = await Promise.all(
    splitUrls(settings.rpcUrl).map((url: string, index: number): ReturnType<typeof reach> =>
      reach(settings, url, `${label}, node ${index + 1} (${new URL(url).host})`),
    ),
  );
  const unreached = tried.filter((each: Reached | Finding): each is Finding => "level" in each);
  const reached = tried.filter((each: Reached | Finding): each is Reached => "chain" in each);
  const chainId = reached[0]?.chain.chainId;
  if (chainId === undefined) return [unreached, undefined];
  try {
    const named = reached.map((each: Reached): Reached => ({
      ...each,
      name: each.name.replace(label, `chain ${chainId}`),
    }));
    const usable = reached.filter(({ chain }: Reached): boolean => chain.chainId === chainId);
    const rpcUrl = usable.map(({ url }: Reached): string => url);
    return [
      [...unreached, ...(await checkNodes(named, chainId, settings.chainId !== undefined))],
      { ...settings, chainId, rpcUrl },
    ];
  } finally {
    for (const { chain } of reached) chain.close();
  }
}

/** @param isNeeded Whether a client or the operator names it. A daemon that has only vault wallets needs no registry. */
export function checkRegistry(chain: Chain, address: Address, isNeeded: boolean): Promise<Finding> {
  return check(
    `chain ${chain.chainId}: registry ${checksummed(address)}`,
    "check the chain's nodes",
    async (): Promise<Diagnosis> => {
      const view = await chain.look();
      const code = await codeAt(view, address, view.head.number);
      if (isRegistryCode(code)) return ok("its code is this release's PolicyRegistry");
      if (code !== "0x") {
        const answers = await openRegistry(evmProvider(view.node), address).then(
          (): boolean => true,
          (): boolean => false,
        );
        const remedy = "deploy the registry with `policy-engine deploy`, and bind the clients to that";
        return answers
          ? warning("it answers as a registry, and its code is not this release's PolicyRegistry", remedy)
          : fault("the contract there is not a PolicyRegistry", remedy);
      }
      return (isNeeded ? fault : warning)(
        "there is no contract at that address",
        "deploy the registry with `policy-engine deploy`, or give its address with --registry",
      );
    },
  );
}

export function checkDelegate(chain: Chain, address: Address): Promise<Finding> {
  return check(
    `chain ${chain.chainId}: wallet delegate ${checksummed(address)}`,
    "check the chain's nodes",
    async (): Promise<Diagnosis> => {
      const view = await chain.look();
      return isDelegateCode(await codeAt(view, address, view.head.number))
        ? ok("its code is this release's WalletDelegate")
        : fault(
            "WalletDelegate is not there",
            "deploy it with `policy-engine wallet deploy-delegate`, and set walletDelegate to its address",
          );
    },
  );
}

// Making wallets, and setting their rules.
import { toQuantity } from "ethers";
import { Refusal } from "../../api/refusal.js";
import type { NewKey } from "../../api/types.js";
import type { WalletInfo, WalletRule, WalletRules } from "../../api/wallets.js";
import { unixNow } from "../../async/clock.js";
import { addClient, updateClient } from "../../catalog/clients.js";
import { findTemplate } from "../../catalog/templates.js";
import { chainFor } from "../../chains/chain.js";
import { onChain } from "../../chains/evm/errors.js";
import { evmProvider } from "../../chains/evm/family.js";
import { demandPolicyWallet, takesBatches } from "../../chains/evm/wallets.js";
import type { Pipeline } from "../../pipeline/pipeline.js";
import { warningsOfIntent } from "../../policy/hashes.js";
import type { TemplateId } from "../../policy/template-id.js";
import { DamagedError } from "../../store/keyring.js";
import type { WalletRow } from "../../store/schema.js";
import type { Store } from "../../store/store.js";
import { createKey } from "../../tenancy/keys.js";
import { withTenant, type Locked } from "../../tenancy/lock.js";
import { checksummed, type Address } from "../../values/address.js";
import { refuse } from "../../values/shape.js";
import { readAllowancesNow } from "./requests.js";
import { lower } from "./rules/lowering.js";
import { findRuleSet, isSameTerms, termsOf } from "./rules/rule-sets.js";
import { enabledOf, ruleName } from "./rules/rules.js";
import { lowerFor, putRules, replaceRules } from "./rules/store-rules.js";
import { unboundedBy } from "./rules/warnings.js";
import type { WalletServices } from "./services.js";
import { newVaultKey } from "./vault/keys.js";
import { walletInfo } from "./wallets.js";

export interface NewWalletOptions {
  readonly id: string;
  readonly name?: string | undefined;
  readonly platformId?: string | undefined;
  readonly address?: Address | undefined;
  readonly chainId?: bigint | undefined;
}

/** Creates a wallet. It starts with no rules, and so refuses every request. */
export async function createWallet(
  { store, chains }: Pipeline,
  tenantId: string,
  order: NewWalletOptions,
): Promise<WalletInfo> {
  const { id, name = id, address } = order;
  if (address === undefined && order.chainId !== undefined)
    refuse("chainId", "a vault wallet is on every chain; leave it out, or give a PolicyWallet's address");
  const chain = address && chainFor(chains, order.chainId, "chainId");
  const view = await chain?.look();
  if (address !== undefined && view !== undefined) await demandPolicyWallet(evmProvider(view.node), address);
  const holder = { tenant_id: tenantId, id };
  const key = address === undefined ? newVaultKey(store.keyring, holder) : { address, sealed_key: null };
  const chain_id = chain === undefined ? null : String(chain.chainId);

  const row = await withTenant(store, tenantId, async ({ db }: Locked): Promise<WalletRow> => {
    const others = db.selectFrom("wallets").select("id").where("tenant_id", "=", tenantId);
    if ((await others.where("id", "=", id).executeTakeFirst()) !== undefined)
      throw new Refusal("conflict", `there is a wallet ${id} already`);
    const twin = await others.where("address", "=", key.address).where("chain_id", "=", chain_id).executeTakeFirst();
    if (twin !== undefined)
      throw new Refusal("conflict", `${checksummed(key.address)} is the wallet ${twin.id} already`);
    if (chain !== undefined && view !== undefined) {
      const client = await addClient(db, tenantId, {
        chainId: chain.chainId,
        address: key.address,
        name,
        abi: undefined,
        block: view.head.number,
      });
      await updateClient(db, client.id, { wallet_id: id });
    }
    const terms = await putRules(
      { ...store, db },
      holder,
      [],
      lower([], [], chain === undefined ? "vault" : "contract"),
    );
    const fields = {
      ...holder,
      ...key,
      ...terms,
      name,
      platform_id: order.platformId ?? null,
      chain_id,
      frozen: 0,
      upgraded: 1,
      created_at: unixNow(),
    } as const;
    await db.insertInto("wallets").values(fields).execute();
    return fields;
  });
  for (const each of chain === undefined ? chains : [chain]) {
    if (each.faucet === undefined) continue;
    const [provider, wei] = [evmProvider((await each.look()).node), toQuantity(each.faucet)];
    await onChain("fund the new wallet", (): Promise<unknown> => provider.send("anvil_setBalance", [row.address, wei]));
  }
  return walletInfo(row);
}

export async function rulesOf({ store, chains, bindings }: Pipeline, wallet: WalletRow): Promise<WalletRules> {
  const terms = termsOf(wallet);
  const set = await findRuleSet(store, wallet, terms);
  if (set === undefined) throw new DamagedError(`the rules of the wallet ${wallet.id} are gone`);
  const described = { rules: set.rules, ...terms, warnings: unboundedBy(set.rules, walletInfo(wallet).kind) };
  if (wallet.chain_id === null) return { ...described, pending: false };
  const chain = chainFor(chains, wallet.chain_id, "chainId");
  const view = await chain.look();
  const bound = await bindings.bound(chain, view, wallet.address);
  const isEnforced = enabledOf(set.rules, "spending-limit").some(
    ({ config }: WalletRule<"spending-limit">): boolean => config.enforceOnChain === true,
  );
  if (isEnforced && !(await takesBatches(view, wallet.address)))
    described.warnings.push(
      "this PolicyWallet is older than executeWithin, so under enforceOnChain it can send nothing; deploy a new one",
    );
  return { ...described, pending: !isSameTerms(terms, bound?.binding) };
}

/** Replaces all of a wallet's rules, or none if one is not valid. What was spent under the old rules still counts. */
export async function setRules(
  services: WalletServices,
  wallet: WalletRow,
  rules: readonly WalletRule[],
): Promise<WalletRules> {
  const { store } = services;
  for (const { id, config } of enabledOf(rules, "template")) {
    const known = await findTemplate(store.db, wallet.tenant_id, config.templateId as TemplateId);
    if (known?.uploaded !== true || known.revoked)
      refuse(`${ruleName(id)}.config.templateId`, "no such template is uploaded");
  }
  const lowered = await lowerFor(services, wallet, rules);
  const changed = await withTenant(store, wallet.tenant_id, ({ db }: Locked): Promise<WalletRow> =>
    replaceRules({ ...store, db }, wallet, rules, lowered),
  );
  // Whether an allowance counts depends on whether its spender is trusted.
  await readAllowancesNow(services, changed);
  const reply = await rulesOf(services, changed);
  return { ...reply, warnings: [...(reply.warnings ?? []), ...warningsOfIntent(lowered.policy, lowered.intent)] };
}

/** Creates a key that can ask only for this wallet, and can neither change a rule nor approve. */
export function createWalletKey(
  store: Store,
  wallet: WalletRow,
  { owner, agent }: { owner?: string | undefined; agent?: Address | undefined },
): Promise<NewKey> {
  if ((agent === undefined) === (wallet.sealed_key === null))
    refuse(
      "agent",
      agent === undefined ? "missing; expected the address that will call `execute`" : "a vault wallet has none",
    );
  return createKey(store, wallet.tenant_id, {
    owner: owner ?? wallet.id,
    role: "requester",
    clients: [wallet.address],
    callers: [agent ?? wallet.address],
  });
}

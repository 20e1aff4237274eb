// What an operator, or the owner of a contract wallet, does on chain with their own key.
import { Option, type Usage } from "clipanion";
import type { TransactionResponse } from "ethers";
import { readSetId } from "../../attestation/binding.js";
import { fetchAttesterSet } from "../../chains/evm/attester-sets.js";
import { bindClient, fetchClient } from "../../chains/evm/clients.js";
import { registerTemplate } from "../../chains/evm/templates.js";
import { mine } from "../../chains/evm/transaction.js";
import { PolicyWallet__factory } from "../../chains/evm/typechain/factories/contracts/PolicyWallet__factory.js";
import { deployWallet, deployWalletDelegate, deployWalletFactory } from "../../chains/evm/wallets.js";
import { PolicyEngineError } from "../../error.js";
import { encodeIntent } from "../../policy/hashes.js";
import { load } from "../../policy/policy.js";
import { checksummed, type Address } from "../../values/address.js";
import { parseJson } from "../../values/json-parser.js";
import { optional, readAddress, unsigned } from "../../values/shape.js";
import { clientFor } from "../api-command.js";
import { registryAddress, registryFor, registryOption, SendingCommand, transactionResults } from "../chain-command.js";
import { fromEnvironment } from "../environment.js";
import { readLifetime, splitList } from "../flags.js";
import { publishedBytes } from "../inputs.js";
import { OwnerCommand } from "./owner-command.js";

const FACTORY_VARIABLE = "POLICY_ENGINE_WALLET_FACTORY";

export class DeployWalletCommand extends SendingCommand {
  static override paths = [["wallet", "deploy"]];
  static override usage: Usage = {
    category: "Wallets",
    description: "Make a PolicyWallet on chain, and first its factory if there is none",
    examples: [["Make one", "$0 wallet deploy --agent $AGENT --guardian $GUARDIAN"]],
  };

  agents = Option.Array("--agent", [], { description: "An address that may call `execute`" });
  guardian = Option.String("--guardian", { description: "An address that may pause it, such as a vault wallet's" });
  owner = Option.String("--owner", { description: "Default: the sender" });
  salt = Option.String("--salt", "0", {
    description: "A number, for another wallet with the same owner, guardian and agents",
  });
  factory = Option.String("--factory", { description: `Default: $${FACTORY_VARIABLE}, or the standard address` });

  protected async perform(): Promise<boolean> {
    const agents = splitList(this.agents).map((agent: string): Address => readAddress(agent, "--agent"));
    const [guardian, salt] = [optional(readAddress)(this.guardian, "--guardian"), unsigned(256)(this.salt, "--salt")];
    const given = optional(readAddress)(this.factory ?? fromEnvironment(FACTORY_VARIABLE), "--factory");
    const sender = await this.sender();
    const owner = readAddress(this.owner ?? sender.address, "--owner");
    const factory = given ?? (await deployWalletFactory(sender)).address;
    const { address, receipt } = await deployWallet(sender, factory, { owner, guardian, agents, salt });
    if (receipt === undefined) this.note("That wallet is there already. Another --salt makes a new one.");
    this.report({ address: checksummed(address), factory: checksummed(factory), ...transactionResults(receipt) });
    return true;
  }
}

export class DeployDelegateCommand extends SendingCommand {
  static override paths = [["wallet", "deploy-delegate"]];
  static override usage: Usage = {
    category: "Wallets",
    description: "Deploy the contract that enforces vault wallets' bounds on a chain",
    details: "It has no owner, and one serves every wallet on the chain. Nothing is sent if it is there already.",
    examples: [["Deploy it", "$0 wallet deploy-delegate"]],
  };

  protected async perform(): Promise<boolean> {
    const { address, standard, receipt } = await deployWalletDelegate(await this.sender());
    if (!standard)
      this.note(
        `This chain has no CreateX, so set the chain's walletDelegate to ${checksummed(address)} in the daemon's config.`,
      );
    this.report({ delegate: checksummed(address), ...transactionResults(receipt) });
    return true;
  }
}

export class BindWalletCommand extends OwnerCommand {
  static override paths = [["wallet", "bind"]];
  static override usage: Usage = {
    category: "Wallets",
    description: "Bind a contract wallet to its latest rules, as its owner",
    details: "It takes an admin's API key. Binding voids the wallet's outstanding attestations.",
    examples: [["Bind one", "$0 wallet bind treasury --set 1"]],
  };

  set = Option.String("--set", { description: "The ID of the attester set. Default: the one that it is bound to" });
  private = Option.Boolean("--private", false, { description: "Keep the amounts and addresses off the chain" });
  maxLifetime = Option.String("--max-lifetime", "10m", {
    description: "The longest life of an attestation. Default: 10m",
  });
  registry = registryOption();

  protected async perform(): Promise<boolean> {
    const [api, maxLifetime] = [clientFor(this.url), readLifetime(this.maxLifetime, "--max-lifetime")];
    const [{ address }, owner] = await this.owned();
    const setId =
      optional(readSetId)(this.set, "--set") ?? (await fetchClient(await this.provider(), address))?.binding.setId;
    if (setId === undefined) throw new PolicyEngineError("the wallet was never bound, so it needs --set");
    const registry = await registryFor(owner, this.registry);
    const { attester } = await api.me();
    if (!(await fetchAttesterSet(registry, setId)).members.includes(attester))
      throw new PolicyEngineError(
        `attester set ${setId} does not hold the daemon's attester, ${checksummed(attester)}`,
      );

    const { templateId, intentHash } = await api.getRules(this.id);
    const policy = load((await api.getTemplate(templateId)).bytecode);
    const { hash, bytes } = encodeIntent(policy, parseJson((await api.getIntent(intentHash)).canonical));
    const published = publishedBytes(bytes, this.private);
    await registerTemplate(registry, policy);
    const terms = { templateId: policy.id, intentHash: hash, setId, maxLifetime };
    const receipt = await bindClient(owner, address, registryAddress(this.registry), terms, published);
    this.report({
      address: checksummed(address),
      policy_template_id: policy.id,
      intent_hash: hash,
      ...transactionResults(receipt),
    });
    return true;
  }
}

export class UnpauseCommand extends OwnerCommand {
  static override paths = [["wallet", "unpause"]];
  static override usage: Usage = {
    category: "Wallets",
    description: "Let a paused contract wallet make calls again, as its owner",
    examples: [["Unpause one", "$0 wallet unpause treasury"]],
  };

  protected async perform(): Promise<boolean> {
    const [{ address }, owner] = await this.owned();
    const contract = PolicyWallet__factory.connect(address, owner);
    const receipt = await mine("unpause the wallet", (): Promise<TransactionResponse> => contract.unpause());
    this.report({ address: checksummed(address), ...transactionResults(receipt) });
    return true;
  }
}

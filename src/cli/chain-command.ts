import { Option } from "clipanion";
import { Wallet, type ContractRunner, type JsonRpcProvider, type TransactionReceipt } from "ethers";
import { CommandProvider } from "../chains/evm/provider.js";
import { openRegistry, standardRegistryAddress } from "../chains/evm/registry.js";
import { connect } from "../chains/evm/rpc.js";
import type { PolicyRegistry } from "../chains/evm/typechain/contracts/PolicyRegistry.js";
import { PolicyEngineError } from "../error.js";
import type { Address } from "../values/address.js";
import { readAddress } from "../values/shape.js";
import { BaseCommand, type Results } from "./command.js";
import { fromEnvironment, MissingSettingError } from "./environment.js";
import { KEY_VARIABLE, readKeys } from "./keys.js";

const REGISTRY_VARIABLE = "POLICY_ENGINE_REGISTRY";

export function registryOption(): string | undefined {
  return Option.String("--registry", {
    description: `The registry's address. Default: $${REGISTRY_VARIABLE}, or the standard address`,
  });
}

export function registryAddress(flag: string | undefined): Address {
  if (flag !== undefined) return readAddress(flag, "--registry");
  const variable = fromEnvironment(REGISTRY_VARIABLE);
  return variable === undefined ? standardRegistryAddress() : readAddress(variable.trim(), REGISTRY_VARIABLE);
}

export function registryFor(runner: ContractRunner, flag: string | undefined): Promise<PolicyRegistry> {
  return openRegistry(runner, registryAddress(flag));
}

export function transactionResults(receipt: TransactionReceipt | undefined): Results {
  return { transaction: receipt?.hash, gas_used: receipt && Number(receipt.gasUsed) };
}

/** A command that can talk to a node. */
export abstract class ChainCommand extends BaseCommand {
  rpcUrl = Option.String("--rpc-url", {
    description: "The node's URL, or several with commas between. Default: $RPC_URL",
  });

  private connection: JsonRpcProvider | undefined;

  override async execute(): Promise<number> {
    try {
      return await super.execute();
    } finally {
      this.connection?.destroy();
    }
  }

  protected givenRpcUrl(): string | undefined {
    return this.rpcUrl ?? fromEnvironment("RPC_URL");
  }

  protected async provider(): Promise<JsonRpcProvider> {
    const url = this.givenRpcUrl();
    if (url === undefined) throw new MissingSettingError("no RPC URL: pass --rpc-url, or set RPC_URL");
    return (this.connection ??= await connect(url, CommandProvider));
  }
}

/** A command that sends a transaction. */
export abstract class SendingCommand extends ChainCommand {
  keystore = Option.String("--keystore", { description: "The keystore of the account that sends the transaction" });
  keyEnv = Option.String("--key-env", {
    description: `The variable that holds that account's key. Default: ${KEY_VARIABLE}`,
  });

  protected async sender(): Promise<Wallet> {
    const provider = await this.provider();
    const given = (flag: string | undefined): string[] => (flag === undefined ? [] : [flag]);
    const [key, ...others] = await readKeys(given(this.keystore), given(this.keyEnv));
    if (key === undefined || others.length > 0) throw new PolicyEngineError("pass --keystore or --key-env, not both");
    return new Wallet(key, provider);
  }
}

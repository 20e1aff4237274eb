// What `dev` deploys for agents' wallets: their delegate, a token to pay with, and a router that buys the token.
import { parseEther, type Signer } from "ethers";
import { ExampleDollar__factory } from "../../chains/evm/typechain/factories/contracts/examples/ExampleDollar__factory.js";
import { ExampleRouter__factory } from "../../chains/evm/typechain/factories/contracts/examples/ExampleRouter__factory.js";
import { deployWalletDelegate } from "../../chains/evm/wallets.js";
import type { Address } from "../../values/address.js";
import type { SandboxInfo } from "./info.js";

export interface WalletContracts {
  readonly walletDelegate: Address;
  readonly market: SandboxInfo["market"];
}

/** The router pays 0.0005 ETH for a dollar, which has six decimals. */
const PRICE = parseEther("0.0005") / 10n ** 6n;

export async function deployWalletContracts(deployer: Signer): Promise<WalletContracts> {
  const { address: walletDelegate } = await deployWalletDelegate(deployer);
  const dollar = await (await new ExampleDollar__factory(deployer).deploy()).waitForDeployment();
  const router = await (
    await new ExampleRouter__factory(deployer).deploy(dollar, PRICE, { value: parseEther("1000") })
  ).waitForDeployment();
  return { walletDelegate, market: { dollar: await dollar.getAddress(), router: await router.getAddress() } };
}

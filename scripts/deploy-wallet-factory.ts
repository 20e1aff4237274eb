// npx hardhat run scripts/deploy-wallet-factory.ts --network remote
import { PolicyWalletFactory__factory } from "../src/index.js";
import { deployEverywhere } from "./deploy-everywhere.js";
import Wallets from "./ignition/modules/Wallets.js";

await deployEverywhere("factory", Wallets, PolicyWalletFactory__factory.bytecode);

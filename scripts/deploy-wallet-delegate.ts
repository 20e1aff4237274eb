// npx hardhat run scripts/deploy-wallet-delegate.ts --network remote
import { WalletDelegate__factory } from "../src/index.js";
import { deployEverywhere } from "./deploy-everywhere.js";
import Delegate from "./ignition/modules/Delegate.js";

await deployEverywhere("delegate", Delegate, WalletDelegate__factory.bytecode);

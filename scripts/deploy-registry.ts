// npx hardhat run scripts/deploy-registry.ts --network remote
import { PolicyRegistry__factory } from "../src/index.js";
import { deployEverywhere } from "./deploy-everywhere.js";
import Registry from "./ignition/modules/Registry.js";

await deployEverywhere("registry", Registry, PolicyRegistry__factory.bytecode);

// npx hardhat run scripts/deploy-registry.ts --network remote
import { network } from "hardhat";
import { CREATE_X, hasCode, standardRegistryAddress } from "../src/chain/registry.js";
import { checksummed } from "../src/values/address.js";
import { deployedAddress } from "./deployed-address.js";
import Registry from "./ignition/modules/Registry.js";

const { ethers, ignition, networkConfig } = await network.create();

if (await hasCode(ethers.provider, standardRegistryAddress())) {
  console.log(`registry=${checksummed(standardRegistryAddress())}`);
} else {
  // Ignition puts CreateX on Hardhat's own network, and expects to find it on any other.
  const standard = networkConfig.type === "edr-simulated" || (await hasCode(ethers.provider, CREATE_X));
  if (!standard) console.error("This chain has no CreateX, so the registry gets an ordinary address.");
  const { registry } = await ignition.deploy(Registry, { strategy: standard ? "create2" : "basic" });
  console.log(`registry=${await deployedAddress(registry)}`);
}

// npx hardhat run scripts/deploy-examples.ts --network remote
import { network } from "hardhat";
import { deployedAddress } from "./deployed-address.js";
import Examples from "./ignition/modules/Examples.js";

const { ethers, ignition } = await network.create();

// Ignition keeps one strategy for each deployment, and the registry's is create2.
const { chainId } = await ethers.provider.getNetwork();
const { token, vault } = await ignition.deploy(Examples, { deploymentId: `chain-${chainId}-examples` });
console.log(`token=${await deployedAddress(token)}\nvault=${await deployedAddress(vault)}`);

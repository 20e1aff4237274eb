import {
  buildModule,
  type IgnitionModuleBuilder,
  type NamedArtifactContractDeploymentFuture,
} from "@nomicfoundation/ignition-core";

/** Deploy it with the `create2` strategy to get the standard address. */
export default buildModule(
  "Delegate",
  (m: IgnitionModuleBuilder): { delegate: NamedArtifactContractDeploymentFuture<"WalletDelegate"> } => ({
    delegate: m.contract("WalletDelegate"),
  }),
);

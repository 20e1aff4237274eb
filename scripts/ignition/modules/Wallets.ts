import {
  buildModule,
  type IgnitionModuleBuilder,
  type NamedArtifactContractDeploymentFuture,
} from "@nomicfoundation/ignition-core";

/** Deploy it with the `create2` strategy to get the standard address. */
export default buildModule(
  "Wallets",
  (m: IgnitionModuleBuilder): { factory: NamedArtifactContractDeploymentFuture<"PolicyWalletFactory"> } => ({
    factory: m.contract("PolicyWalletFactory"),
  }),
);

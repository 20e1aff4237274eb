import {
  buildModule,
  type IgnitionModuleBuilder,
  type NamedArtifactContractDeploymentFuture,
} from "@nomicfoundation/ignition-core";

/** Deploy it with the `create2` strategy to get the standard address. */
export default buildModule(
  "Registry",
  (m: IgnitionModuleBuilder): { registry: NamedArtifactContractDeploymentFuture<"PolicyRegistry"> } => ({
    registry: m.contract("PolicyRegistry"),
  }),
);

// The public API. What is exported here stays.
export { PolicyEngineError } from "./error.js";
export { CompileError } from "./values/diagnostic.js";
export { parseJson } from "./values/json-parser.js";
export type { Semantics } from "./values/semantics.js";
export type { Address } from "./values/address.js";
export type { Hash, Hex } from "./values/hex.js";

export { compile, load, print, type CompileOptions, type Policy } from "./policy/policy.js";
export type { BundleFiles } from "./policy/bundle/files.js";
export { evaluate, type Inputs } from "./policy/evaluate.js";
export {
  reasons,
  type ConstraintResult,
  type Decision,
  type Finding,
  type Outcome,
  type Status,
} from "./policy/decision.js";
export { encodeIntent, type EncodedIntent, type IntentOptions } from "./policy/hashes.js";
export { templateIdFromBytes32, templateIdToBytes32, type TemplateId } from "./policy/template-id.js";

export { attest, type AttestRequest, type AttestResult } from "./attester/attest.js";
export type { OracleOptions } from "./sources/oracle/local.js";
export { remoteSigner } from "./attester/remote-signer.js";
export { verify, type Verification, type VerifyOptions } from "./attester/verify.js";
export type { ChainStanding } from "./attester/verify-on-chain.js";
export type { Approval } from "./attestation/approval.js";
export type { CheckedMandate } from "./attestation/mandate.js";
export type { Attestation } from "./attestation/attestation.js";
export type { Binding, BindingInput } from "./attestation/binding.js";
export type { Call, CallInput } from "./attestation/call.js";
export type { TypedData } from "./attestation/eip712.js";
export type { Signer } from "./attestation/signer.js";

export { describeRevert } from "./chains/evm/errors.js";
export { standardRegistryAddress } from "./chains/evm/registry.js";
export type { PolicyRegistry } from "./chains/evm/typechain/contracts/PolicyRegistry.js";
export type { OwnedPolicyClient } from "./chains/evm/typechain/contracts/OwnedPolicyClient.js";
export type { GatedToken } from "./chains/evm/typechain/contracts/examples/GatedToken.js";
export type { GatedVault } from "./chains/evm/typechain/contracts/examples/GatedVault.js";
/**
 * The typed ethers binding of the registry, which holds templates, attester sets and bindings.
 *
 * @example
 * const registry = PolicyRegistry__factory.connect(standardRegistryAddress(), signer);
 * await registry.registerTemplate(policy.bytecode);
 */
export { PolicyRegistry__factory } from "./chains/evm/typechain/factories/contracts/PolicyRegistry__factory.js";
/**
 * The typed ethers binding of any client whose owner chooses its policy.
 *
 * @example
 * const owner = await OwnedPolicyClient__factory.connect(client, provider).owner();
 */
export { OwnedPolicyClient__factory } from "./chains/evm/typechain/factories/contracts/OwnedPolicyClient__factory.js";
/**
 * The typed ethers binding of the example token, whose transfers need an attestation.
 *
 * @example
 * const token = await new GatedToken__factory(signer).deploy("Example", "EXM", from, 1_000_000n);
 */
export { GatedToken__factory } from "./chains/evm/typechain/factories/contracts/examples/GatedToken__factory.js";
/**
 * The typed ethers binding of the example vault, whose deposits need an attestation.
 *
 * @example
 * const vault = GatedVault__factory.connect(client, signer);
 */
export { GatedVault__factory } from "./chains/evm/typechain/factories/contracts/examples/GatedVault__factory.js";
export type { GatedPurse } from "./chains/evm/typechain/contracts/examples/GatedPurse.js";
/**
 * The typed ethers binding of the example purse, which an agent spends from under a mandate.
 *
 * @example
 * const purse = GatedPurse__factory.connect(client, signer);
 */
export { GatedPurse__factory } from "./chains/evm/typechain/factories/contracts/examples/GatedPurse__factory.js";
export type { PolicyWallet } from "./chains/evm/typechain/contracts/PolicyWallet.js";
export type { PolicyWalletFactory } from "./chains/evm/typechain/contracts/PolicyWalletFactory.js";
/**
 * The typed ethers binding of an agent's contract wallet.
 *
 * @example
 * const isPaused = await PolicyWallet__factory.connect(client, provider).paused();
 */
export { PolicyWallet__factory } from "./chains/evm/typechain/factories/contracts/PolicyWallet__factory.js";
/**
 * The typed ethers binding of the factory that deploys contract wallets.
 *
 * @example
 * const factory = await new PolicyWalletFactory__factory(signer).deploy();
 */
export { PolicyWalletFactory__factory } from "./chains/evm/typechain/factories/contracts/PolicyWalletFactory__factory.js";

export type { WalletDelegate } from "./chains/evm/typechain/contracts/WalletDelegate.js";
/**
 * The typed ethers binding of the code that a vault wallet delegates to by EIP-7702.
 *
 * @example
 * const delegate = await new WalletDelegate__factory(signer).deploy();
 */
export { WalletDelegate__factory } from "./chains/evm/typechain/factories/contracts/WalletDelegate__factory.js";

import { AbiCoder, concat, Contract, type Provider } from "ethers";
import type { Address } from "../../values/address.js";
import type { Hash, Hex } from "../../values/hex.js";
import { isMissingFunction, onChain, revertData } from "./errors.js";
import { SignatureProbe__factory } from "./typechain/factories/contracts/SignatureProbe__factory.js";

const ABI = ["function isValidSignature(bytes32, bytes) view returns (bytes4)"];
const ACCEPTED = "0x1626ba7e";

/** A signature that ends in this is wrapped by ERC-6492, with the call that would deploy its account. */
const WRAPPED = "6492".repeat(16);

/** Gives what an account would answer once it was deployed, or undefined if the wrapper is malformed. */
async function answerOfUndeployed(provider: Provider, signer: Address, digest: Hash, wrapped: Hex): Promise<unknown> {
  const [coder, probe] = [AbiCoder.defaultAbiCoder(), SignatureProbe__factory.createInterface()];
  let parts: unknown[];
  try {
    parts = coder.decode(["address", "bytes", "bytes"], wrapped.slice(0, -WRAPPED.length)).toArray();
  } catch {
    return undefined;
  }
  const data = concat([SignatureProbe__factory.bytecode, probe.encodeDeploy([signer, digest, ...parts])]);
  return provider.call({ data }).catch((error: unknown): unknown => {
    const reverted = revertData(error) ?? "0x";
    if (reverted.length < 10) throw error;
    return probe.parseError(reverted)?.args[0];
  });
}

/**
 * Whether the contract at `signer` accepts a signature, by ERC-1271. An account without code accepts none, unless the signature
 * says how to deploy it.
 */
export function contractAccepts(provider: Provider, signer: Address, digest: Hash, signature: Hex): Promise<boolean> {
  return onChain("check a contract's signature", async (): Promise<boolean> => {
    // Read as a whole word, so that a precompile that echoes its input does not pass for a signer.
    const contract = new Contract(signer, ABI, provider);
    try {
      const answer = signature.endsWith(WRAPPED)
        ? await answerOfUndeployed(provider, signer, digest, signature)
        : await provider.call(await contract.getFunction("isValidSignature").populateTransaction(digest, signature));
      return answer === ACCEPTED.padEnd(66, "0");
    } catch (error: unknown) {
      if (isMissingFunction(error)) return false;
      throw error;
    }
  });
}

// Deposits so much ETH, if the policy allows it.
import { Contract, parseEther } from "ethers";
import { PolicyEngineError } from "policy-engine/sdk";
import { attester, setting, signer } from "./connect.mjs";

const contract = new Contract(setting("VAULT"), ["function deposit(bytes attestation) payable"], signer);
try {
  const value = parseEther(process.argv[2] ?? "0.1");
  // The sender signs the request, so the API key need not speak for it.
  const { receipt } = await attester.send({ contract, method: "deposit", value, signRequest: true });
  console.log(`mined=${receipt.hash}`);
} catch (error) {
  if (!(error instanceof PolicyEngineError)) throw error;
  console.log(error.message);
  process.exitCode = 1;
}

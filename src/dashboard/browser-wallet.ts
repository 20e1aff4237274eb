import { BrowserProvider, toQuantity, type Eip1193Provider, type Signer } from "ethers";
import { PolicyEngineError } from "../error.js";

/** A wallet signs typed data only for the chain that it is on, so it is asked to go there first. */
export async function browserWallet(chainId: string): Promise<Signer> {
  const { ethereum } = window as { ethereum?: Eip1193Provider };
  if (ethereum === undefined)
    throw new PolicyEngineError(
      "this approval needs a wallet's signature, and this browser has no wallet; open the page in your wallet's browser, or use `policy-engine approvals approve`",
    );
  await ethereum.request({ method: "eth_requestAccounts" });
  if (BigInt((await ethereum.request({ method: "eth_chainId" })) as string) !== BigInt(chainId))
    await ethereum.request({ method: "wallet_switchEthereumChain", params: [{ chainId: toQuantity(chainId) }] });
  return new BrowserProvider(ethereum).getSigner();
}

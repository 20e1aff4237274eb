import type { JsonRpcProvider } from "ethers";
import { PolicyEngineError } from "../../error.js";
import { Endpoints } from "../endpoints.js";
import { splitUrls } from "../settings.js";
import { EVM_PROTOCOL } from "./protocol.js";
import { NodeProvider } from "./provider.js";

/** Gives a provider for the nodes of one chain, of which at least one has answered. Several URLs are parted by commas. */
export async function connect(urls: string, Provider: typeof NodeProvider = NodeProvider): Promise<JsonRpcProvider> {
  const listed = splitUrls(urls);
  if (!listed.every((url: string): boolean => /^https?:\/\//i.test(url) && URL.canParse(url))) {
    throw new PolicyEngineError(
      "the RPC URL is not valid: it must start with http:// or https://, as in http://127.0.0.1:8545",
    );
  }
  return new Provider(await Endpoints.open(listed, EVM_PROTOCOL));
}

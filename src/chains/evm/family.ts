// The chain family of Ethereum and of the chains that run its virtual machine.
import type { JsonRpcProvider } from "ethers";
import type { Binding } from "../../attestation/binding.js";
import { PolicyEngineError } from "../../error.js";
import type { Policy } from "../../policy/policy.js";
import type { Address } from "../../values/address.js";
import type { Hash, Hex } from "../../values/hex.js";
import { readAddress } from "../../values/shape.js";
import type { BlockHeader } from "../blocks.js";
import type { Endpoints } from "../endpoints.js";
import type { ChainFamily, ChainNode, ClientBinding, IntentStanding, NonceEventPage, NonceFilter } from "../family.js";
import { fetchHeader } from "./blocks.js";
import { decodeCalldata } from "./calldata.js";
import { fetchClient, intentStanding, isStillBound, type BoundClient } from "./clients.js";
import { isMissingFunction, onChain } from "./errors.js";
import { knownChain } from "./known-chains.js";
import { nonceEvents } from "./nonce-events.js";
import { EVM_PROTOCOL } from "./protocol.js";
import { NodeProvider } from "./provider.js";
import { contractAccepts } from "./signatures.js";
import { fetchTemplate } from "./templates.js";
import { PolicyRegistry__factory } from "./typechain/factories/contracts/PolicyRegistry__factory.js";

class EvmBinding implements ClientBinding {
  readonly binding: Binding;

  constructor(readonly bound: BoundClient) {
    this.binding = bound.binding;
  }

  fetchTemplate(): Promise<Policy> {
    return fetchTemplate(this.bound.registry, this.binding.templateId);
  }

  fetchIntent(): Promise<IntentStanding> {
    return intentStanding(this.bound);
  }
}

class EvmNode implements ChainNode {
  readonly chainId: bigint;

  constructor(readonly provider: NodeProvider) {
    this.chainId = provider.endpoints.chainId;
  }

  at({ number }: BlockHeader): ChainNode {
    return new EvmNode(new NodeProvider(this.provider.endpoints, number));
  }

  fetchHeader(block: number | "latest" | "finalized"): Promise<BlockHeader> {
    return fetchHeader(this.provider, block);
  }

  async readBinding(client: Address, before?: ClientBinding): Promise<ClientBinding | undefined> {
    const { provider } = this;
    const known =
      before instanceof EvmBinding ? { ...before.bound, registry: before.bound.registry.connect(provider) } : undefined;
    const bound =
      known !== undefined && (await isStillBound(provider, known)) ? known : await fetchClient(provider, client);
    return bound && new EvmBinding(bound);
  }

  nonceEvents(filter: NonceFilter): AsyncIterable<NonceEventPage> {
    return nonceEvents(this.provider, filter);
  }

  isNonceUsed(registry: Address, client: Address, nonce: bigint, block: number): Promise<boolean | undefined> {
    return onChain("read a nonce", async (): Promise<boolean | undefined> => {
      try {
        return await PolicyRegistry__factory.connect(registry, this.provider).isNonceUsed(client, nonce, {
          blockTag: block,
        });
      } catch (error: unknown) {
        if (isMissingFunction(error)) return undefined;
        throw error;
      }
    });
  }

  isMandateRevoked(registry: Address, signer: Address, nonce: bigint): Promise<boolean> {
    return onChain("read whether the mandate is revoked", (): Promise<boolean> =>
      PolicyRegistry__factory.connect(registry, this.provider).isMandateRevoked(signer, nonce),
    );
  }

  acceptsSignature(signer: Address, digest: Hash, signature: Hex): Promise<boolean> {
    return contractAccepts(this.provider, signer, digest, signature);
  }
}

export const EVM: ChainFamily = {
  ownsAddress: (address: Address): boolean => address.startsWith("0x"),
  parseAddress: readAddress,
  decodeCall: decodeCalldata,
  factsOf: knownChain,
  protocol: EVM_PROTOCOL,
  nodeOn: (endpoints: Endpoints): ChainNode => new EvmNode(new NodeProvider(endpoints)),
};

/** The ethers provider behind a node, for the features that exist only on EVM chains, such as wallets. */
export function evmProvider(node: ChainNode): JsonRpcProvider {
  if (node instanceof EvmNode) return node.provider;
  throw new PolicyEngineError(`chain ${node.chainId} is not an EVM chain, and this works only on those`);
}

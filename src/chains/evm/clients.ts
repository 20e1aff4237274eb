import {
  getBytes,
  ZeroAddress,
  ZeroHash,
  type ContractRunner,
  type Provider,
  type Signer,
  type TransactionReceipt,
  type TransactionResponse,
} from "ethers";
import type { Binding } from "../../attestation/binding.js";
import { PolicyEngineError, withContext } from "../../error.js";
import { templateIdFromBytes32, templateIdToBytes32 } from "../../policy/template-id.js";
import { checksummed, type Address } from "../../values/address.js";
import type { Hash } from "../../values/hex.js";
import { canonicalJson, type Json } from "../../values/json.js";
import { parseJson } from "../../values/json-parser.js";
import { decodeText } from "../../values/text.js";
import type { IntentStanding } from "../family.js";
import { fetchAttesterSet, fromChain, unlessZero, type AttesterSet } from "./attester-sets.js";
import { hasCode } from "./deployment.js";
import { describeRevert, isMissingFunction, onChain } from "./errors.js";
import { findEvent, type Event } from "./events.js";
import { openRegistry } from "./registry.js";
import { mine } from "./transaction.js";
import type { BindingStructOutput, BoundEvent, PolicyRegistry } from "./typechain/contracts/PolicyRegistry.js";
import { OwnedPolicyClient__factory } from "./typechain/factories/contracts/OwnedPolicyClient__factory.js";
import { PolicyClient__factory } from "./typechain/factories/contracts/PolicyClient__factory.js";

/** The part of a binding that the client chooses. */
export type Terms = Pick<Binding, "templateId" | "intentHash" | "intentSigner" | "setId" | "maxLifetime">;

export interface BoundClient {
  readonly address: Address;
  readonly chainId: bigint;
  readonly registry: PolicyRegistry;
  readonly binding: Binding;
  readonly set: AttesterSet;
  readonly boundBlock: number;
}

export function termsFromChain(stored: BindingStructOutput): Terms {
  const intentSigner = unlessZero(stored.intentSigner);
  return {
    templateId: templateIdFromBytes32(stored.templateId),
    ...(intentSigner === undefined ? { intentHash: stored.intentHash as Hash } : { intentSigner }),
    maxLifetime: Number(stored.maxLifetime),
    setId: Number(stored.setId),
  };
}

/** The registry that a client names, or undefined before it has one. */
export function fetchRegistryOf(runner: ContractRunner, client: Address): Promise<Address | undefined> {
  return onChain("read the client", async (): Promise<Address | undefined> => {
    if (!(await hasCode(runner, client)))
      throw new PolicyEngineError(`there is no contract at ${checksummed(client)} on this chain`);
    try {
      return unlessZero(await PolicyClient__factory.connect(client, runner).policyRegistry());
    } catch (cause: unknown) {
      if (!isMissingFunction(cause)) throw cause;
      throw new PolicyEngineError(
        `the contract at ${checksummed(client)} is not a policy client: it has no policyRegistry()`,
        { cause },
      );
    }
  });
}

/** What a client is bound to now, or undefined if it is not bound. */
export function fetchClient(provider: Provider, address: Address): Promise<BoundClient | undefined> {
  return onChain("read the client's binding", async (): Promise<BoundClient | undefined> => {
    const registryAddress = await fetchRegistryOf(provider, address);
    if (registryAddress === undefined) return undefined;
    const registry = await openRegistry(provider, registryAddress);
    const { binding: stored, epoch, boundBlock } = await registry.bindingOf(address);
    if (epoch === 0n) return undefined;
    const terms = termsFromChain(stored);
    const set = await fetchAttesterSet(registry, terms.setId);
    const { version: setVersion, threshold, members } = set;
    const binding = { registry: registryAddress, ...terms, epoch: Number(epoch), setVersion, threshold, members };
    return {
      address,
      chainId: (await provider.getNetwork()).chainId,
      registry,
      binding,
      set,
      boundBlock: Number(boundBlock),
    };
  });
}

/** Whether a client is still bound as it was. It takes one round trip, where reading it afresh takes six. */
export function isStillBound(provider: Provider, { address, registry, binding }: BoundClient): Promise<boolean> {
  return onChain("read the client's binding", async (): Promise<boolean> => {
    try {
      const [named, now, set] = await Promise.all([
        PolicyClient__factory.connect(address, provider).policyRegistry(),
        registry.bindingOf(address),
        registry.attesterSet(binding.setId),
      ]);
      // A reorganisation can give the same epoch or version to other terms, so the terms are compared too.
      const { version, threshold, members } = set;
      const current = {
        registry: unlessZero(named),
        ...termsFromChain(now.binding),
        epoch: Number(now.epoch),
        setVersion: Number(version),
        threshold: Number(threshold),
        members: Array.from(members, fromChain),
      };
      return canonicalJson(current as Json) === canonicalJson(binding as unknown as Json);
    } catch (error: unknown) {
      if (isMissingFunction(error)) return false;
      throw error;
    }
  });
}

/** The `Bound` event that set the terms of `epoch`. Voiding attestations starts an epoch without one. */
export function findBound(
  registry: PolicyRegistry,
  client: Address,
  epoch: number,
  stored?: number,
): Promise<BoundEvent.OutputObject | undefined> {
  const inForce = ({ args }: Event<BoundEvent.OutputObject>): BoundEvent.OutputObject | undefined =>
    args.epoch <= epoch ? args : undefined;
  return findEvent(registry, registry.filters.Bound(client), inForce, stored);
}

/** Gives the intent that a client published when it bound itself. It is undefined if it published none, and null if the node no longer has the event. */
export async function fetchIntentText({
  registry,
  address,
  binding,
  boundBlock,
}: BoundClient): Promise<string | undefined | null> {
  const bound = await onChain("fetch the intent", (): ReturnType<typeof findBound> =>
    findBound(registry, address, binding.epoch, boundBlock),
  );
  if (bound === undefined) return null;
  if (bound.intent === "0x") return undefined;
  return withContext("failed to read the published intent", (): string => decodeText(getBytes(bound.intent)));
}

/** Binds an `OwnedPolicyClient` as its owner. `intent` is the canonical JSON to publish, or empty. */
export async function bindClient(
  owner: Signer,
  client: Address,
  registry: Address,
  terms: Terms,
  intent: Uint8Array,
): Promise<TransactionReceipt> {
  await fetchRegistryOf(owner, client);
  const binding = {
    templateId: templateIdToBytes32(terms.templateId),
    intentHash: terms.intentHash ?? ZeroHash,
    intentSigner: terms.intentSigner ?? ZeroAddress,
    setId: terms.setId,
    maxLifetime: terms.maxLifetime,
  };
  const contract = OwnedPolicyClient__factory.connect(client, owner);
  return mine("bind the client", async (): Promise<TransactionResponse> => {
    try {
      return await contract.bindPolicy(registry, binding, intent);
    } catch (cause: unknown) {
      if (!isMissingFunction(cause) || describeRevert(cause) !== undefined) throw cause;
      throw new PolicyEngineError(
        `the client at ${checksummed(client)} refused bindPolicy(…); is it an OwnedPolicyClient?`,
        { cause },
      );
    }
  });
}

export async function intentStanding(bound: BoundClient): Promise<IntentStanding> {
  const text = await fetchIntentText(bound);
  if (typeof text !== "string") return { standing: text === null ? "unknown" : "private" };
  return {
    standing: "published",
    json: withContext("failed to parse the published intent", (): unknown => parseJson(text)),
  };
}

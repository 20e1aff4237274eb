// All that the pipeline and the ledger know of a kind of chain. What only one kind can do, such as sending a wallet's
// transaction, is not here.
import type { Binding } from "../attestation/binding.js";
import type { Policy } from "../policy/policy.js";
import type { CallDeclaration } from "../template/tree.js";
import type { Address } from "../values/address.js";
import type { Hash, Hex } from "../values/hex.js";
import type { BlockHeader, BlockRange } from "./blocks.js";
import type { RpcProtocol } from "./endpoint.js";
import type { Endpoints } from "./endpoints.js";

/** Calldata, read by one of a policy's declarations. */
export interface DecodedCalldata {
  readonly declaration: CallDeclaration;
  readonly values: readonly unknown[];
}

/** What a client did with its intent when it bound itself. It is `unknown` if the node no longer has the event. */
export type IntentStanding =
  { readonly standing: "published"; readonly json: unknown } | { readonly standing: "private" | "unknown" };

/** A client's binding as it was read from the chain, and the way to what the binding names. */
export interface ClientBinding {
  /** It is the same object for as long as the client is bound in the same way. */
  readonly binding: Binding;
  fetchTemplate(): Promise<Policy>;
  fetchIntent(): Promise<IntentStanding>;
}

/** A registry's announcement that a nonce was spent or cancelled. */
export interface NonceEvent {
  readonly registry: Address;
  readonly client: Address;
  readonly nonce: bigint;
  /** The digest of the attestation that was spent. It is undefined if the nonce was cancelled. */
  readonly digest: Hash | undefined;
  readonly block: number;
  readonly transaction: string;
}

export interface NonceFilter extends BlockRange {
  readonly registries: readonly Address[];
  readonly clients: readonly Address[];
}

/** The events of a range of blocks, and the range's last block as it stood before the events were read. */
export interface NonceEventPage {
  readonly events: readonly NonceEvent[];
  /** It is undefined if the node no longer has the blocks. */
  readonly end: BlockHeader | undefined;
  readonly range: BlockRange;
}

/** A connection to a node. Each method throws an `UnavailableError` if the node fails. */
export interface ChainNode {
  readonly chainId: bigint;
  /** The same node, reading all state at one block. */
  at(head: BlockHeader): ChainNode;
  /** Throws a `MissingBlockError` if the node does not have the block. */
  fetchHeader(block: number | "latest" | "finalized"): Promise<BlockHeader>;
  /**
   * Gives undefined if the client is not bound to a policy.
   * @param before What this gave at an earlier block. Checking that costs less than reading the binding afresh.
   */
  readBinding(client: Address, before?: ClientBinding): Promise<ClientBinding | undefined>;
  /** Gives the events a range of blocks at a time, oldest first. */
  nonceEvents(filter: NonceFilter): AsyncIterable<NonceEventPage>;
  /** Gives undefined if what the client names as its registry does not answer the question. */
  isNonceUsed(registry: Address, client: Address, nonce: bigint, block: number): Promise<boolean | undefined>;
  isMandateRevoked(registry: Address, signer: Address, nonce: bigint): Promise<boolean>;
  /** Whether an account that is a contract, and so has no key, accepts a signature as its own. */
  acceptsSignature(signer: Address, digest: Hash, signature: Hex): Promise<boolean>;
}

/** What is known of a chain before any node is asked. */
export interface ChainFacts {
  /** The names that a request may give in place of the chain ID. */
  readonly names: readonly string[];
  /** The defaults of the settings that have these names. */
  readonly confirmations: number | "finalized";
  readonly feeBudget: bigint;
  readonly maxGas: bigint;
}

export interface ChainFamily {
  /** Whether an address that has been parsed has this family's form. */
  ownsAddress(address: Address): boolean;
  /** Gives an address in its one spelling, or throws a `FieldError` under `name`. */
  parseAddress(value: unknown, name: string): Address;
  /** Throws a `PolicyEngineError` unless the data is exactly a call of one of the declarations. */
  decodeCall(declarations: readonly CallDeclaration[], data: Hex): DecodedCalldata;
  factsOf(chainId: bigint): ChainFacts;
  readonly protocol: RpcProtocol;
  nodeOn(endpoints: Endpoints): ChainNode;
}

import type { TransactionReceipt, TransactionResponse } from "ethers";
import { PolicyEngineError, withContext } from "../../error.js";
import { load, type Policy } from "../../policy/policy.js";
import { templateIdToBytes32, type TemplateId } from "../../policy/template-id.js";
import { MAX_DATA_BYTES } from "../../values/limits.js";
import { onChain } from "./errors.js";
import { findEvent, type Event } from "./events.js";
import { mine } from "./transaction.js";
import type { PolicyRegistry, TemplateRegisteredEvent } from "./typechain/contracts/PolicyRegistry.js";

/** Registers a policy. Gives undefined, and sends nothing, if it is registered already. */
export async function registerTemplate(
  registry: PolicyRegistry,
  policy: Policy,
): Promise<TransactionReceipt | undefined> {
  const doing = "register the template";
  const block = await onChain(doing, (): Promise<bigint> => registry.templateBlock(templateIdToBytes32(policy.id)));
  if (block === 0n && policy.bytecode.length > MAX_DATA_BYTES) {
    throw new PolicyEngineError(
      `the bytecode is ${policy.bytecode.length} bytes, and nodes take no transaction with more than ${MAX_DATA_BYTES}; move long lists into a private intent or a private list`,
    );
  }
  return block === 0n
    ? mine(doing, (): Promise<TransactionResponse> => registry.registerTemplate(policy.bytecode))
    : undefined;
}

/** Learns a policy from the event that registered it. The node is not trusted: the bytecode must hash to the ID. */
export async function fetchTemplate(registry: PolicyRegistry, id: TemplateId): Promise<Policy> {
  const hash = templateIdToBytes32(id);
  const bytecode = await onChain("fetch the template", async (): Promise<string | undefined> => {
    const stored = Number(await registry.templateBlock(hash));
    if (stored === 0) throw new PolicyEngineError(`template ${id} is not registered`);
    return findEvent(
      registry,
      registry.filters.TemplateRegistered(hash),
      (event: Event<TemplateRegisteredEvent.OutputObject>): string => event.args.bytecode,
      stored,
    );
  });
  if (bytecode === undefined)
    throw new PolicyEngineError(
      `the node no longer has the event that published template ${id}; supply its bytecode, which a daemon's admin does with \`policy-engine upload\``,
    );
  const policy = withContext(`template ${id}`, (): Policy => load(bytecode));
  if (policy.id !== id) throw new PolicyEngineError(`the node gave bytecode that does not hash to template ${id}`);
  return policy;
}

// The first steps of the pipeline: which binding, policy and intent a request is judged by.
import type { Provider } from "ethers";
import { readBinding, type Binding, type BindingInput } from "../attestation/binding.js";
import { fetchClient, intentStanding, type BoundClient } from "../chains/evm/clients.js";
import { fetchTemplate } from "../chains/evm/templates.js";
import { PolicyEngineError } from "../error.js";
import { intentHashOf } from "../policy/hashes.js";
import type { Policy } from "../policy/policy.js";
import { checksummed, type Address } from "../values/address.js";

export interface TermsRequest {
  /** Reads the binding, and what else is not given here, from the chain. */
  readonly provider?: Provider | undefined;
  /** In place of `provider`, to work offline. `policy` is then required. */
  readonly binding?: BindingInput | undefined;
  /** It must be the one that the binding names. */
  readonly policy?: Policy | undefined;
  /** It must be the one that the binding pins. Required offline, and where the client keeps it private. */
  readonly intent?: unknown;
}

export interface Terms {
  /** Undefined offline. */
  readonly chainId: bigint | undefined;
  readonly binding: Binding;
  readonly policy: Policy;
  readonly intent: unknown;
}

export async function resolveTerms(
  { provider, binding, policy, intent }: TermsRequest,
  client: Address,
): Promise<Terms> {
  if (provider === undefined) {
    if (binding === undefined || policy === undefined)
      throw new PolicyEngineError("give a `provider`, or a `binding` and a `policy` to work offline");
    return {
      chainId: undefined,
      binding: readBinding(binding, "binding"),
      policy,
      intent: intent === undefined ? {} : intent,
    };
  }
  if (binding !== undefined) throw new PolicyEngineError("give a `provider` or a `binding`, not both");

  const bound = await fetchClient(provider, client);
  if (bound === undefined) throw new PolicyEngineError(`the client ${checksummed(client)} is not bound to a policy`);
  return {
    chainId: bound.chainId,
    binding: bound.binding,
    policy: policy ?? (await fetchTemplate(bound.registry, bound.binding.templateId)),
    intent: intent === undefined ? await knownIntent(bound) : intent,
  };
}

async function knownIntent(bound: BoundClient): Promise<unknown> {
  const { intentHash } = bound.binding;
  if (intentHash === undefined || intentHash === intentHashOf({})) return {};
  const found = await intentStanding(bound);
  if (found.standing === "published") return found.json;
  const why =
    found.standing === "private"
      ? "the client's intent is not published"
      : "the node no longer has the event in which the client may have published its intent";
  throw new PolicyEngineError(`${why}, so it must be supplied, as --intent or \`intent\``);
}

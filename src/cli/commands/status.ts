import { Option, type Usage } from "clipanion";
import { dishonestTolerated, type Binding } from "../../attestation/binding.js";
import { fetchClient, fetchIntentText, type BoundClient } from "../../chains/evm/clients.js";
import { fetchTemplate } from "../../chains/evm/templates.js";
import { PolicyEngineError } from "../../error.js";
import { evaluatorOf } from "../../policy/policy.js";
import { printCall } from "../../template/printer.js";
import { checksummed } from "../../values/address.js";
import { formatDuration } from "../../values/duration.js";
import { readAddress } from "../../values/shape.js";
import { ChainCommand } from "../chain-command.js";

export class StatusCommand extends ChainCommand {
  static override paths = [["status"]];
  static override usage: Usage = {
    category: "On chain",
    description: "Say what a client is bound to",
    details: "It exits with 1 if the client is not bound.",
    examples: [["Look at a token", "$0 status $TOKEN --rpc-url http://127.0.0.1:8545"]],
  };

  client = Option.String();

  protected async perform(): Promise<boolean> {
    const address = readAddress(this.client, "client");
    const client = checksummed(address);
    const bound = await fetchClient(await this.provider(), address);
    if (bound === undefined) {
      this.report({
        summary: `${client} is not bound to a policy, so it refuses every gated call.`,
        client,
        bound: false,
      });
      return false;
    }
    const { binding, set } = bound;
    const policy = await this.unlessUnreadable(fetchTemplate(bound.registry, binding.templateId));
    const intent = await this.unlessUnreadable(fetchIntentText(bound));
    if (intent === null)
      this.note("The node no longer has the event in which the client may have published its intent.");
    this.report({
      summary: summarize(client, binding, policy?.name ?? binding.templateId, typeof intent === "string"),
      client,
      bound: true,
      chain_id: bound.chainId.toString(),
      registry: checksummed(binding.registry),
      policy_template_id: binding.templateId,
      template_name: policy?.name,
      function: policy && evaluatorOf(policy).calls.map(printCall),
      requires: policy && evaluatorOf(policy).constraints(),
      intent: intent ?? undefined,
      intent_hash: binding.intentHash,
      intent_signer: binding.intentSigner && checksummed(binding.intentSigner),
      epoch: binding.epoch,
      max_lifetime: binding.maxLifetime,
      set_id: binding.setId,
      set_version: binding.setVersion,
      threshold: binding.threshold,
      member: binding.members.map(checksummed),
      dishonest_tolerated: dishonestTolerated(binding) ?? "no usage caps",
      set_owner: checksummed(set.owner),
      offline_flags: offlineFlags(bound),
    });
    return true;
  }

  /** The binding is worth showing even when what it points to cannot be read. */
  private async unlessUnreadable<T>(reading: Promise<T>): Promise<T | undefined> {
    try {
      return await reading;
    } catch (error: unknown) {
      if (!(error instanceof PolicyEngineError)) throw error;
      this.note(error.message);
      return undefined;
    }
  }
}

function summarize(client: string, binding: Binding, template: string, published: boolean): string {
  const { intentSigner, threshold, members, setId, maxLifetime } = binding;
  const pinned = published ? "a public intent" : "a private intent";
  const intent = intentSigner === undefined ? pinned : `an intent that ${checksummed(intentSigner)} signs`;
  const signers = members.length === 1 ? "the one attester" : `${threshold} of the ${members.length} attesters`;
  return (
    `${client} runs a gated call only if it passes ${template} under ${intent}. ` +
    `It takes the word of ${signers} in set ${setId}, for up to ${formatDuration(maxLifetime)}.`
  );
}

/** What `attest` needs in place of a node. */
function offlineFlags({ chainId, binding }: BoundClient): string {
  return [
    `--chain-id ${chainId} --registry ${checksummed(binding.registry)} --epoch ${binding.epoch} --max-lifetime ${binding.maxLifetime}`,
    `--set ${binding.setId} --set-version ${binding.setVersion} --threshold ${binding.threshold}`,
    `--member ${binding.members.map(checksummed).join(",")}`,
  ].join(" ");
}

import type { FullCall } from "../../attestation/call.js";
import type { EvidenceField } from "../../policy/evaluator.js";
import { evaluatorOf } from "../../policy/policy.js";
import type { Address } from "../../values/address.js";
import { callsIn } from "../movement/call-batch.js";
import { gatherFor } from "../parts.js";
import { argumentInWhole, type PolicyTerms } from "../provenance.js";
import { declaredEffects, distinct } from "./declared.js";

/** Gives the assets that a policy asks `effect` about for a call, so that the simulation can measure their balances. */
export function assetsReadBy(terms: PolicyTerms, request: FullCall, time: number): Address[] {
  const asksForAmount = ({ source }: EvidenceField): boolean =>
    source?.kind === "effect" && (source.path[0] === "sent" || source.path[0] === "received");
  const fields = evaluatorOf(terms.policy).fields.filter(asksForAmount);
  if (fields.length === 0) return [];
  // Only the arguments are wanted here. Any fault is found again when the evidence is gathered in earnest.
  const effects = declaredEffects(request, "signature");
  const assets = callsIn(request).flatMap((call: FullCall): unknown[] => {
    const evidence = gatherFor(terms, { call, request, effects, time, supplied: {} }, [])?.evidence ?? {};
    return fields.map((field: EvidenceField): unknown =>
      argumentInWhole(terms, field, ({ name }: EvidenceField): unknown => evidence[name]),
    );
  });
  return distinct(
    assets.flatMap((asset: unknown): Address | [] =>
      typeof asset === "string" ? (asset.toLowerCase() as Address) : [],
    ),
  );
}

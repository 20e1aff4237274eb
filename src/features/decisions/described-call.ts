// A logged call in words that a person can check.
import type { DecodedCall, LoggedDecision } from "../../api/types.js";
import type { FullCall } from "../../attestation/call.js";
import { withDecimals } from "../../attestation/effects.js";
import { recordedAbi } from "../../attester/verify.js";
import { familyOf } from "../../chains/families.js";
import { PolicyEngineError } from "../../error.js";
import type { Entry } from "../../log/rows.js";
import { callsOf, type Policy } from "../../policy/policy.js";
import { spelled } from "../../sources/call/source.js";
import type { Parameter } from "../../template/tree.js";
import type { JsonObject } from "../../values/json.js";
import { batchView, movementView, shownCall } from "../wallets/request-rows.js";

/** Decodes a call by the policy's own ABI, and never by a guess from the selector. */
function decoded(call: FullCall, policy: Policy, evidence: JsonObject | undefined): DecodedCall | null {
  try {
    const { declaration, values } = familyOf(call).decodeCall(
      recordedAbi(policy, evidence) ?? callsOf(policy),
      call.data,
    );
    const described = declaration.parameters.map(
      ({ name, type }: Parameter, index: number): DecodedCall["arguments"][number] => {
        const value = spelled(values[index]);
        return { name, type, value: typeof value === "string" ? value : JSON.stringify(value) };
      },
    );
    return { function: declaration.name, arguments: described };
  } catch (error: unknown) {
    if (error instanceof PolicyEngineError) return null;
    throw error;
  }
}

export function describeCall(
  { call, effects }: Pick<Entry, "call" | "effects">,
  policy: Policy,
  evidence: JsonObject | undefined,
): Pick<LoggedDecision, "decoded" | "movement" | "batch" | "effects"> {
  if (call.whoOnly) return { decoded: null, movement: null, batch: null, effects: null };

  return {
    decoded: (call.signs ?? call.omittedData) === undefined ? decoded(shownCall(call), policy, evidence) : null,
    movement: movementView(call),
    batch: batchView(call),
    effects: effects === undefined ? null : withDecimals(effects),
  };
}

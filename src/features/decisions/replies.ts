// The shapes of the replies about the log, for the OpenAPI document.
import { ATTESTATION_STATES, type DecodedCall, type LoggedDecision } from "../../api/types.js";
import { BATCH, EFFECTS, MOVEMENT } from "../../http/replies.js";
import { named } from "../../http/route.js";
import { listOf, nullable, oneOf, readString, record } from "../../values/shape.js";
import { RESULT_FIELDS } from "../attestations/replies.js";

export const DECISION = named<LoggedDecision>("LoggedDecision", {
  ...RESULT_FIELDS,
  clientName: nullable(readString),
  decoded: nullable(
    named<DecodedCall>("DecodedCall", {
      function: readString,
      arguments: listOf(record({ name: readString, type: readString, value: readString })),
    }),
  ),
  movement: nullable(MOVEMENT),
  batch: nullable(BATCH),
  effects: nullable(EFFECTS),
  state: nullable(oneOf(...ATTESTATION_STATES)),
  transaction: nullable(readString),
});

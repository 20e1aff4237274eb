// policy-engine/sdk. What is exported here stays. Nothing that it imports needs Node.
export type { PageOptions, RequestOptions } from "./base-client.js";
export { AttesterClient } from "./client.js";
export type { DecisionQuery, IdentityUpload, IntentUpload, OracleUpload, SentCall, TemplateUpload } from "./client.js";
export { ApiError, DeniedError, RevertedError, ReviewRequiredError, WalletRequestError } from "./errors.js";
export type { StreamOptions } from "./event-stream.js";
export type { GatedCall } from "./gated-call.js";
export { signRequest } from "./sign-request.js";
export type { ClientOptions } from "./transport.js";

export type * from "../api/imports.js";
export type * from "../api/types.js";
export type * from "../api/wallets.js";
export type { CallInput } from "../attestation/call.js";
export type { CallerSignature } from "../attestation/caller-signature.js";
export type { Checkpoint } from "../attestation/checkpoint.js";
export type { SignedMandate } from "../attestation/mandate.js";
export { predicateAttestation, type PredicateAttestation } from "../dialects/predicate/attestation.js";
export { signMandate, type MandateRequest } from "../attester/sign-mandate.js";
export { describeRevert } from "../chains/evm/errors.js";
export { PolicyEngineError } from "../error.js";

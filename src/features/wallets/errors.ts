import { PolicyEngineError } from "../../error.js";

/** The rules would allow the transaction, but it cannot run. Nothing is signed or reserved for it. */
export class CannotSendError extends PolicyEngineError {}

/** The wallet cannot pay for a transaction. */
export class ShortOfFundsError extends CannotSendError {}

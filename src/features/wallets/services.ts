import type { Logger } from "pino";
import type { Pipeline } from "../../pipeline/pipeline.js";
import type { WalletWatch } from "./settlement/watch.js";

/** The parts of the daemon that wallets use. */
export interface WalletServices extends Pipeline {
  readonly walletWatch: WalletWatch;
  readonly log: Logger;
}

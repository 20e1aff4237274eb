// `wallet.NAME`: what a wallet has spent and asked for. The ledger keeps these totals whatever the wallet's rules are.
import { printSource } from "../../template/printer.js";
import { needsDaemon, type CountedSource } from "../source.js";

export const WALLET_SOURCE: CountedSource = {
  stage: "counted",
  isPersonal: false,
  identify: printSource,
  unmetNeed: needsDaemon,
};

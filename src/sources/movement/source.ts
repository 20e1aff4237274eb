// `movement.NAME`: what a call or a signature moves, and to whom.
import { printSource } from "../../template/printer.js";
import type { DerivedSource, RequestFacts } from "../source.js";
import { signInDomain, typedDataIn } from "./messages.js";
import { movementOf, type Movement } from "./movement.js";

export const MOVEMENT_SOURCE: DerivedSource = {
  stage: "derived",
  isPersonal: false,
  identify: printSource,
  derive([name]: readonly string[], { call, semantics }: RequestFacts): unknown {
    if (call.whoOnly) return undefined;
    if (name === "typed_data") return typedDataIn(call);
    return name === "sign_in" ? signInDomain(call) : movementOf(call, semantics)[name as keyof Movement];
  },
  readsWholeCall: (): boolean => true,
};
